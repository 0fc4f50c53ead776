"""The one operator, aperture and semblance, and the other kernels that several steps call."""

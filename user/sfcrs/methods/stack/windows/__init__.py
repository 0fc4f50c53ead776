"""Local means of a stack, for the adaptive aperture and for trust."""

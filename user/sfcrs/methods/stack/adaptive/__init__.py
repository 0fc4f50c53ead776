"""The adaptive aperture. Start with `adapt`."""

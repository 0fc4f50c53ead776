"""Event-consistent smoothing of the attributes, for lines and surveys."""

"""The plain CRS stack: the weighted mean over the Fresnel zone."""

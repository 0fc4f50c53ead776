"""Refraction statics: the near surface from the first breaks."""

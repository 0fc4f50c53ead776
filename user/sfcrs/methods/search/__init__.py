"""Finds the attributes: velocity, angle, conflicting dips, smoothing and optimisation."""

"""Smooth velocities in time, and the ways between their kinds and to depth."""

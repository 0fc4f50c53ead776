"""Depth migration: of a section by the `wave_equation`, and of a line by `kirchhoff`."""

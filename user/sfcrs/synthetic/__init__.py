"""Synthetic lines. Their traveltimes follow from Fermat's principle, not from the CRS operator."""

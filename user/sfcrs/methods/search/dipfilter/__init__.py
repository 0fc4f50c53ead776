"""The dip filter."""

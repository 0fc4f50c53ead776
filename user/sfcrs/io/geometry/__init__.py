"""Between trace headers and the positions of a line."""

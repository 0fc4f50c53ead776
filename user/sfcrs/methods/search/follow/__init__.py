"""Faint events, which show only when they are followed along the line."""

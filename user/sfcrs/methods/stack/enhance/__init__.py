"""Partial CRS stacks."""

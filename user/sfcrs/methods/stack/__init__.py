"""Stacks along the attributes: the section, partial stacks, and redatuming."""

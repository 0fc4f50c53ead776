"""Compiled loops on plain arrays. Methods call them through `compiled`."""

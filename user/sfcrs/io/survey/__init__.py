"""Puts the geometry of a survey into trace headers: from SPS, tables, or a regular spread."""

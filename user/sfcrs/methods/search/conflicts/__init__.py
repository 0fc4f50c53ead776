"""Further events at one sample: those that the CMP stack shows, and those that it hides."""

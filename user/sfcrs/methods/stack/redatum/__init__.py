"""From the floating datum to a flat level."""

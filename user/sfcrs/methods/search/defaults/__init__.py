"""What the user has left open, chosen from a `pilot_scan` of a few gathers."""

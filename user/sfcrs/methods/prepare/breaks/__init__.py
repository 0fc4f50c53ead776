"""First arrivals: where they are, their picks, and their mute."""

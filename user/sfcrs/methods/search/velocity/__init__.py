"""The automatic CMP stack, inside a range of velocities."""

"""Time migration."""

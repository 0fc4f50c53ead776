"""The search for the eight attributes of a 3-D survey. Start with `search`."""

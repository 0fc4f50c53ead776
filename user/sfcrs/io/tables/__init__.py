"""Text tables, and the table of trace headers."""

"""Surface-related multiple elimination: the traces predict their own multiples."""

"""Surface multiples, predicted from the traces or from their attributes."""

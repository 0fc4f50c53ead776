"""What a line needs before the search: filters, gain and a datum."""

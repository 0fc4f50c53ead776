"""Surface multiples from their CRS attributes, after Dümmong and Gajewski."""

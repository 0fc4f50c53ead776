"""The CRS stack of a 3-D survey, in the order of its flow."""

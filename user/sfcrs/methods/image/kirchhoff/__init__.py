"""The Kirchhoff summation of prestack traces, which the migrations in time and in depth share."""

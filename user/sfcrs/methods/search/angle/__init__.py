"""The emergence angle and K_N, from the CMP stack."""

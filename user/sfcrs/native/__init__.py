"""Compiles kernels, keeps their machine code, and loads it. No geophysics is here."""

"""Blocks of work that outlive a process or leave it: checkpoints, and a Dask cluster."""

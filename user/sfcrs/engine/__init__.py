"""How work is run: blocks, threads, access to traces, checkpoints and Dask."""

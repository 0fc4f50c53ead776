"""How work is run: tiles, threads, checkpoints and Dask. It knows no geophysics."""

from sfcrs.engine.tile import Block, Pair, Results, Square, Tile

__all__ = ["Block", "Pair", "Results", "Square", "Tile"]

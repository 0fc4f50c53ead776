"""How work is run: blocks, threads, access to traces, checkpoints and Dask."""

from sfcrs.common.threads import each
from sfcrs.engine.block import Block, Results
from sfcrs.engine.grid import SearchGrid
from sfcrs.engine.operators import Operators
from sfcrs.engine.runner import Runner
from sfcrs.engine.setup import Setup
from sfcrs.engine.traces import TraceReader

__all__ = ["Block", "Operators", "Results", "Runner", "SearchGrid", "Setup", "TraceReader", "each"]

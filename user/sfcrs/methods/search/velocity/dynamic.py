"""The dynamic velocity range, which rises with the strong events that it has found."""

from typing import Annotated

import numpy as np

from sfcrs.common import Array
from sfcrs.common.declare import BOOL, FLOAT, Par, group
from sfcrs.engine import Block
from sfcrs.methods.search.velocity import kernels

NEIGHBOURS = 12  # on each side, most of which have to confirm a bound

Dynamic = Annotated[bool, Par(BOOL, "raise the lowest velocity with each strong event")]
DynCoh = Annotated[
    float, Par(FLOAT, "semblance at which an event raises the bound", above=0, at_most=1)
]
Inversion = Annotated[
    float,
    Par(FLOAT, "how far velocity may fall below the last strong event's", "%", above=0, below=100),
]
Vrate = Annotated[
    float | None,
    Par(FLOAT, "how fast velocity may grow with time", "length/s per s", "no limit", at_least=0),
]


@group
class DynamicRange:
    """The options of the dynamic range."""

    dynamic: Dynamic = False
    dyncoh: DynCoh = 0.3
    inversion: Inversion = 8.0
    vrate: Vrate = None


def trace_bounds(
    velocity: Array, coh: Array, period: float, inversion: float, rate: float | None
) -> tuple[Array, Array]:
    """Each trace's own bounds, from picks whose `coh` is positive. Time is in samples."""
    low, high = np.zeros(velocity.shape), np.full(velocity.shape, np.inf)
    velocity, coh = np.array([velocity, coh], np.float64)
    limits = round(period), inversion / 100, np.inf if rate is None else rate
    kernels.chain(velocity, coh, *limits, np.zeros((len(low[0]), 3)), low, high)
    return low, high


def agreed(bound: Array, block: Block) -> Array:
    """The median of the outer midpoints' `bound` around each inner one."""
    padded = np.pad(bound, ((NEIGHBOURS, NEIGHBOURS), (0, 0)), "reflect")[block.first :]
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * NEIGHBOURS + 1, axis=0)
    return np.partition(windows[: block.size], NEIGHBOURS)[..., NEIGHBOURS]

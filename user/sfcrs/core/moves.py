"""Short pieces of events that are put down at new places, with attributes or samples."""

from collections.abc import Sequence

import numpy as np

from sfcrs.common import Array
from sfcrs.core.kernels.scatter import collect_moves, lay_patches

AT_ONCE = 4  # midpoints whose events are collected together


def moves_of(
    x: Array,
    t: Array,
    dip: Array,
    bend: Array,
    radius: Array,
    share: Array,
    values: Sequence[Array] = (),
) -> Array:
    """Pieces that go to the trace `x` and the sample `t`, and lie along a parabola there.

    Each reaches `radius` traces to both sides with the weight `share`, and carries `values`, of
    which the first is the semblance.
    """
    return np.stack([x, t, dip, bend, radius, share, *values], axis=-1, dtype=np.float64)


def listed(values: Array, kept: Array) -> Array:
    """The `kept` (event, midpoint, node) rows, by midpoint, so that no sum depends on the block."""
    return np.moveaxis(values, 0, 2)[np.moveaxis(kept, 0, 2)]


def empty_sums(nx: int, nt: int, events: int, values: int, panels: int) -> tuple[Array, Array]:
    """The `sums` and `out` of `kernels.scatter`. The moves' `values` go to the first `panels`."""
    sums = np.empty((AT_ONCE, nt, events + 1, 3 + values), np.float32)
    return sums, np.empty((2 + panels, events, nx, nt), np.float32)


def collected(
    moves: Array, part: slice, side: float, apart: Array, events: int, names: Sequence[str]
) -> tuple[Array, Array, dict[str, Array]]:
    """At each sample: how fully the moves cover it, their dips, and their named values."""
    sums, out = empty_sums(part.stop - part.start, len(apart), events, len(names), len(names))
    collect_moves(moves, part.start, float(side), apart, sums, out)
    cover, dips, *values = out
    return cover, dips, dict(zip(names, values, strict=True))


def laid(moves: Array, patches: Array, part: slice, dips: Array) -> Array:
    """The (event, midpoint, time) sum of moved patches. Each joins the nearest of the `dips`."""
    out = np.zeros_like(dips)
    lay_patches(moves, patches, part.start, dips, out)
    return out

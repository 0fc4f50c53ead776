"""The events at the nodes of a line's search grid, and their way to all samples.

`nodes` is (event, midpoint, node), of NODE. `moves` has a row for each of them, and `sums` and
`out` are those of `scatter.collect_moves`.
"""

import math
from typing import NamedTuple

from sfcrs.core.kernels.attributes import ground_at
from sfcrs.core.kernels.layout import Array, Events
from sfcrs.core.kernels.scatter import BEND, DIP, RADIUS, SHARE, VALUES, T, X, collect_moves
from sfcrs.model.formulas import attributes, parabola, seen_on_datum, signal_to_noise
from sfcrs.native.jit import inner, kernel

SOME_EVENT = 4.0  # the signal-to-noise ratio below which a node's dip means nothing
COVER, COH, ANGLE, KNIP, KN, FOLD = 0, 2, 3, 4, 5, 6  # rows of `out`

Arrays = tuple[Array, ...]


class NodePlaces(NamedTuple):
    """Where the nodes lie, and which midpoints are wanted."""

    midpoints: int  # on the whole line
    first_node: int  # the midpoint of the first nodes
    first_wanted: int
    samples: Array  # of each node in time
    steps: Array  # between the midpoints that have that node
    spacing: float  # samples between the nodes
    apart: Array  # at each sample, the difference in dip that parts two events


@kernel
def record_nodes(
    found: Arrays,
    chosen: Array,
    grounds: Arrays,
    times: Array,
    steps: tuple[float, float],
    nodes: Array,
) -> None:
    """Sets the `nodes` from the A, B, C, semblance and fold that were `found` for the `chosen`.

    If they hold fewer events, they get the most coherent ones, in order. `steps` are dx and dt.
    """
    (a, b, c, coh, fold), (dx, dt) = found, steps
    for ix in range(nodes.shape[1]):
        ground = ground_at(grounds, ix)
        for it, t0 in enumerate(times):
            for slot in range(len(nodes)):
                node = nodes[slot, ix, it]
                node["dip"], node["bend"], node["coh"], node["fold"] = math.nan, 0, 0, 0
                node["angle"], node["knip"], node["kn"] = 0, 0, 0
            for event in range(len(chosen)):
                if not chosen[event, ix, it]:
                    continue
                at, slot = (event, ix, it), event
                if len(nodes) < len(chosen):
                    slot = 0
                    for other in range(len(chosen)):
                        gap = coh[other, ix, it] - coh[at]
                        slot += chosen[other, ix, it] and (gap > 0 or (gap == 0 and other < event))
                if slot < len(nodes):
                    node, seen = nodes[slot, ix, it], seen_on_datum(a[at], b[at], c[at], t0, ground)
                    node["dip"], node["bend"] = parabola(seen[0], seen[1], t0, dx, dt)
                    values = attributes(a[at], b[at], c[at], t0, ground[0])
                    node["angle"], node["knip"], node["kn"] = values
                    node["coh"], node["fold"] = coh[at], fold[at]


@inner
def _as_moves(nodes: Array, grid: NodePlaces, moves: Array) -> int:
    """Lists a move of each event, with its step as radius and share. Returns their number."""
    count = 0
    for ix in range(nodes.shape[1]):
        for it in range(nodes.shape[2]):
            for event in range(len(nodes)):
                node = nodes[event, ix, it]
                if not math.isnan(node["dip"]):
                    move, count = moves[count], count + 1
                    move[X], move[T] = grid.first_node + ix, grid.samples[it]
                    move[DIP], move[BEND] = node["dip"], node["bend"]
                    move[RADIUS] = move[SHARE] = grid.steps[it]
                    own = move[VALUES - COH :]
                    own[COH], own[FOLD] = node["coh"], node["fold"]
                    own[ANGLE], own[KNIP], own[KN] = node["angle"], node["knip"], node["kn"]
    return count


@kernel
def interpolate_nodes(
    nodes: Array, grid: NodePlaces, moves: Array, sums: Array, out: Array
) -> None:
    """Lays the nodes along their events, and interpolates those of like dip."""
    moves = moves[: _as_moves(nodes, grid, moves)]
    for k in range(len(moves)):
        move = moves[k]
        beyond = abs(move[X] - (grid.midpoints - 1) // 2) % move[RADIUS]
        if beyond:  # an end of the line may be nearer than a step
            move[RADIUS] = move[SHARE] = beyond
        if signal_to_noise(move[VALUES], move[VALUES + FOLD - COH]) < SOME_EVENT:
            move[DIP] = move[BEND] = 0
    collect_moves(moves, grid.first_wanted, grid.spacing, grid.apart, sums, out)
    # Where one event gives way to another their covers add up to 1, and there is only one.
    for secondary in range(1, out.shape[1]):
        for ix in range(out.shape[2]):
            for it in range(out.shape[3]):
                cover, earlier = out[COVER, secondary, ix, it], 0.0
                for event in range(secondary if cover > 0.3 else 0):
                    earlier += out[COVER, event, ix, it]
                if cover <= 0.3 or earlier + cover <= secondary + 0.4:
                    out[COH, secondary, ix, it] = 0


@kernel
def line_up(
    nodes: Array,
    grid: NodePlaces,
    moves: Array,
    sums: Array,
    out: Array,
    radii: Array,
    support: float,
) -> int:
    """Averages each node along its event over `radii[time]` traces. Returns how many events occur.

    The semblance is 0 where nodes cover less than the share `support` of that stretch of the line.
    """
    moves, events = moves[: _as_moves(nodes, grid, moves)], 0
    for move in moves:
        move[RADIUS] = radii[int(move[T])]
    collect_moves(moves, grid.first_wanted, grid.spacing, grid.apart, sums, out)
    for event in range(out.shape[1]):
        for ix in range(out.shape[2]):
            place = grid.first_wanted + ix + 0.5
            for it in range(out.shape[3]):
                cover = out[COVER, event, ix, it]
                if cover > 0:
                    before = max(1 - place / radii[it], 0.0)
                    after = max(1 - (grid.midpoints - place) / radii[it], 0.0)
                    out[COH, event, ix, it] *= cover >= support * (1 - (before**2 + after**2) / 2)
                    events = event + 1
    return events


@kernel
def fall_back(events: Events, least: float, kept: tuple[bool, bool], out: Array) -> None:
    """Where all covers add up to less than `least`, leaves `out` only the first of the `events`.

    `kept` says whether that keeps its semblance, and its fold.
    """
    for ix in range(out.shape[2]):
        for it in range(out.shape[3]):
            cover = 0.0
            for event in range(out.shape[1]):
                cover += out[COVER, event, ix, it]
            if cover < least:
                for event in range(1, out.shape[1]):
                    out[COH, event, ix, it] = 0
                own, at = out[:, 0, ix, it], (0, ix, it)
                own[ANGLE], own[KNIP], own[KN] = events.angle[at], events.knip[at], events.kn[at]
                own[COH], own[FOLD] = events.coh[at] * kept[0], events.fold[at] * kept[1]

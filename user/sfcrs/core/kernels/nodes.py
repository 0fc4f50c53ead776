"""The events at the nodes of a line's search grid, and their way to all samples.

`nodes` is (event, midpoint, node), of NODE. The `grid` is the first of those midpoints, the
number that the line has, each node's sample, and the step between the midpoints that have it.
`room` and `out` are those of `scatter.collect_moves`, with room for a move of every node first.
"""

import math

from sfcrs.core.kernels.attributes import attributes, parabola, signal_to_noise
from sfcrs.core.kernels.layout import Array, Events
from sfcrs.core.kernels.scatter import BEND, DIP, RADIUS, SHARE, VALUES, T, X, collect_moves
from sfcrs.native.jit import inner, kernel

SOME_EVENT = 4.0  # the signal-to-noise ratio below which a node's dip means nothing
COVER, COH, ANGLE, KNIP, KN, FOLD = 0, 2, 3, 4, 5, 6  # rows of `out`

Grid = tuple[int, int, Array, Array]
Target = tuple[int, float, Array]  # the `first`, `side` and `apart` of `scatter.collect_moves`


@kernel
def on_grid(first: int, count: int, steps: Array, taken: Array) -> None:
    """Sets `taken` (midpoint, node), from the `first` of a line's `count` midpoints on."""
    for k in range(len(taken)):
        ix, there = first + k, False
        for node, step in enumerate(steps):
            if node == 0 or step != steps[node - 1]:
                there = (ix - (count - 1) // 2) % step == 0 or ix == 0 or ix == count - 1
            taken[k, node] = there


@kernel
def record_nodes(
    found: tuple[Array, ...],
    chosen: Array,
    ground: Array,
    t0: Array,
    dx: float,
    dt: float,
    nodes: Array,
) -> None:
    """Sets the `nodes` from the A, B, C, semblance and fold that were `found` for the `chosen`.

    If they have room for fewer events, they get the most coherent ones, in order.
    """
    a, b, c, coh, fold = found
    for ix in range(nodes.shape[1]):
        for it in range(nodes.shape[2]):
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
                    node, operator = nodes[slot, ix, it], (a[at], b[at], c[at])
                    node["dip"], node["bend"] = parabola(operator, t0[it], ground[ix], dx, dt)
                    values = attributes(operator, t0[it], ground[ix, 0])
                    node["angle"], node["knip"], node["kn"] = values
                    node["coh"], node["fold"] = coh[at], fold[at]


@inner
def _as_moves(nodes: Array, grid: Grid, room: Array) -> int:
    """Lists a move of each event, with its step as radius and share. Returns their number."""
    (first, _, samples, steps), count = grid, 0
    for ix in range(nodes.shape[1]):
        for it in range(nodes.shape[2]):
            for event in range(len(nodes)):
                node = nodes[event, ix, it]
                if not math.isnan(node["dip"]):
                    move, count = room[count], count + 1
                    move[X], move[T] = first + ix, samples[it]
                    move[DIP], move[BEND] = node["dip"], node["bend"]
                    move[RADIUS] = move[SHARE] = steps[it]
                    own = move[VALUES - COH :]
                    own[COH], own[FOLD] = node["coh"], node["fold"]
                    own[ANGLE], own[KNIP], own[KN] = node["angle"], node["knip"], node["kn"]
    return count


@kernel
def interpolate_nodes(
    nodes: Array, grid: Grid, target: Target, room: tuple[Array, Array], out: Array
) -> None:
    """Lays the nodes along their events, and interpolates those of like dip."""
    moves = room[0][: _as_moves(nodes, grid, room[0])]
    for k in range(len(moves)):
        move = moves[k]
        beyond = abs(move[X] - (grid[1] - 1) // 2) % move[RADIUS]
        if beyond:  # an end of the line may be nearer than a step
            move[RADIUS] = move[SHARE] = beyond
        if signal_to_noise(move[VALUES], move[VALUES + FOLD - COH]) < SOME_EVENT:
            move[DIP] = move[BEND] = 0
    collect_moves(moves, target[0], target[1], target[2], room[1], out)
    # Where one event gives way to another their covers add up to 1, and there is only one.
    for later in range(1, out.shape[1]):
        for ix in range(out.shape[2]):
            for it in range(out.shape[3]):
                cover, earlier = out[COVER, later, ix, it], 0.0
                for event in range(later if cover > 0.3 else 0):
                    earlier += out[COVER, event, ix, it]
                if cover <= 0.3 or earlier + cover <= later + 0.4:
                    out[COH, later, ix, it] = 0


@kernel
def line_up(
    nodes: Array,
    grid: Grid,
    target: Target,
    room: tuple[Array, Array],
    out: Array,
    radii: Array,
    support: float,
) -> int:
    """Averages each node along its event over `radii[time]` traces. Returns how many events occur.

    The semblance is 0 where nodes cover less than the share `support` of that stretch of the line.
    """
    moves, events = room[0][: _as_moves(nodes, grid, room[0])], 0
    for move in moves:
        move[RADIUS] = radii[int(move[T])]
    collect_moves(moves, target[0], target[1], target[2], room[1], out)
    for event in range(out.shape[1]):
        for ix in range(out.shape[2]):
            place = target[0] + ix + 0.5
            for it in range(out.shape[3]):
                cover = out[COVER, event, ix, it]
                if cover > 0:
                    before = max(1 - place / radii[it], 0.0)
                    after = max(1 - (grid[1] - place) / radii[it], 0.0)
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

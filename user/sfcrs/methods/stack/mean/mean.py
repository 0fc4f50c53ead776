"""The weighted mean of the traces along each operator, within its Fresnel zone.

A short patch is stacked at each node, together with two null stacks that hold only its noise. The
patches are then blended along their events.
"""

from functools import partial

import numpy as np

from sfcrs.common import Array
from sfcrs.common.threads import in_pieces
from sfcrs.core.events import by_coherence, distinct_terms, known_at, on_datum
from sfcrs.core.grid import NodeGrid
from sfcrs.core.patches import Patches
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Results, Tile
from sfcrs.methods.stack.mean import kernels
from sfcrs.methods.stack.mean.kernels import SHAPE, NodePatches, Spreading, Sums
from sfcrs.model import Cube, Cube3, formulas
from sfcrs.native.lanes import padded, strided

BLEND = 0.35  # of the aperture: how far along its event a patch reaches
WIDEST_BLEND = 6  # midpoints, where every one has its patch


def plain_mean(cube: Cube | Cube3, reader: Reader, setup: Setup) -> Results:
    """The cube's panels in a new order of events, with their `stack`, `coh` and `fold`.

    It also gives the two `nulls`, and of the first event the `dips` in samples per bin and the
    aperture's `width` in bins. Stacks keep the reader's gain.
    """
    grid, patches = setup.grid(), Patches(reader, setup.time)
    slots, radii = len(grid.nodes) + _most_secondary_events(cube, grid.nodes), 1.0 * grid.steps
    if setup.y.n == 1:  # a line has far fewer patches around a sample, so they overlap more
        widest = np.clip(BLEND * grid.apertures.plane / setup.size, 1, WIDEST_BLEND)
        radii[1] = np.where(radii[1] > 1, 2 * radii[1], widest)
    found = setup.run(partial(_stacked, grid, patches, slots), "stack", cube, reader)
    work, (y, x) = partial(_blended, grid, patches, radii), np.ceil(radii.max(axis=1)).astype(int)
    stacks, shapes = found["patches"], found["shapes"]
    return setup.run(work, "blending", cube, stacks, shapes, halo=(y - 1, x - 1), light=True)


def _stacked(
    grid: NodeGrid, patches: Patches, slots: int, tile: Tile, cube: Cube | Cube3, reader: Reader
) -> Results:
    """The `patches` (slot, stack, lane) of each bin, and the SHAPE of their events.

    Each node has a slot for its first event. The bin's secondary events follow, one by one.
    """
    (terms, _, present), t0 = known_at(cube, grid.nodes), grid.apertures.t0
    chosen = distinct_terms(terms, present & grid.taken(tile.x.inner, tile.y.inner), grid.apertures)
    operators, rows = grid.operators(reader, chosen, terms), np.empty(chosen.shape, np.int64)
    kernels.number_slots(chosen, slots, rows)
    stacks = patches.with_nulls(operators, operators.take(rows), chosen.shape[1] * slots)
    px, py, bxx, bxy, byy = formulas.zero_offset_terms(on_datum(cube, terms, t0))
    shapes, (dy, dx, dt) = np.empty(chosen.shape, SHAPE), (grid.y.d, grid.x.d, patches.time.d)
    shapes["dip"], shapes["bend"] = formulas.parabola(np.where(chosen, px, np.nan), bxx, t0, dx, dt)
    shapes["dip_y"], shapes["bend_y"] = formulas.parabola(py, byy, t0, dy, dt)
    shapes["twist"] = bxy * (dx * dy / (t0 * dt))
    shapes["coh"], shapes["fold"] = operators.panel("coh"), operators.panel("fold")
    return {"patches": stacks.reshape(1, *tile.shape, slots, 3, -1), "shapes": tile.on_grid(shapes)}


def _blended(
    grid: NodeGrid,
    patches: Patches,
    radii: Array,
    tile: Tile,
    cube: Cube | Cube3,
    stacks: Array,
    shapes: Array,
) -> Results:
    """What `plain_mean` gives. Each patch joins the event whose dip is nearest to its own."""
    area, cube = grid.area, tile.own(cube)
    terms, _, present = known_at(cube)
    px, py, *_ = formulas.zero_offset_terms(on_datum(cube, terms, area.apertures.t0))
    along_y, along_x = (np.float32(axis.d / area.time.d) for axis in (area.y, area.x))
    dips = np.where(distinct_terms(terms, present, area.apertures), px * along_x, np.nan)
    dips_y = py * along_y if area.y.n > 1 else None
    found, nulls = blend(patches, stacks[0], shapes, radii, grid.steps, tile, dips, dips_y)
    if isinstance(cube, Cube) and cube.events > 1:
        found = by_coherence(cube.of_events() | found | {"dips": dips})
        dips = found.pop("dips")
        terms = known_at(cube.with_events(found), events=1).terms
    found["dips"] = dips[:1] if dips_y is None else np.array([dips_y[0], dips[0]])
    found["width"] = area.apertures.half_width(terms[:, :1]) / area.size
    return {name: tile.on_grid(one) for name, one in (found | {"nulls": nulls}).items()}


def blend(
    patches: Patches,
    stacks: Array,
    shapes: Array,
    radii: Array,
    steps: Array,
    tile: Tile,
    dips: Array,
    dips_y: Array | None = None,
) -> tuple[Results, Array]:
    """The `stack`, `coh` and `fold` of the events that have these `dips`, and the null stacks.

    Each is (event, site, time). `radii` and `steps` are those of `Spreading`.
    """
    (events, sites, nt), count = dips.shape, shapes.size - np.count_nonzero(np.isnan(shapes["dip"]))
    length, nulls = patches.resampling.shape[1], stacks.shape[-2] - 1
    lags = np.arange(padded(length + 3), dtype=np.float32) - length // 2 - 2
    table, rows = (
        np.zeros((count, nulls + 1, len(lags) + 3), "f4"),
        np.empty(shapes.shape, np.int64),
    )
    kernels.list_patches(
        NodePatches(strided(stacks), strided(shapes), patches.resampling), rows, table
    )
    size, inside = nt + 3 * len(lags), np.s_[..., len(lags) : len(lags) + nt]
    both = np.zeros((1 + (dips_y is not None and events > 1), events, sites, size), np.float32)
    for padded_dips, own in zip(both, (dips, dips_y), strict=False):
        padded_dips[inside] = own
    stack, coh, fold, weight = np.zeros((4, events, sites, size), np.float32)
    sums = Sums(stack, coh, fold, weight, np.zeros((nulls, sites, size), "f4"))
    spreading = Spreading(patches.nodes + len(lags), radii, steps, lags)
    kernels.blend(table, rows, strided(shapes), spreading, (*tile.first, tile.x.size), both, sums)
    weights = sums.weight[inside] + np.float32(1e-30)
    found = {"coh": sums.coh[inside] / weights, "fold": sums.fold[inside] / weights}
    return found | {"stack": sums.stack[inside] / patches.cover}, sums.nulls[inside] / patches.cover


def _most_secondary_events(cube: Cube | Cube3, nodes: Array) -> int:
    """The most events, other than the first, that the nodes of one midpoint hold."""
    if isinstance(cube, Cube3):
        rows = ([one["coh"][iy][:, nodes] for one in cube.further] for iy in range(cube.bins.y.n))
        return max(np.count_nonzero(row, axis=(0, 2)).max() for row in rows) if cube.further else 0

    def most(rows: slice) -> int:
        return int((cube["coh"][1:, rows].take(nodes, axis=-1) > 0).sum(axis=(0, 2)).max())

    return max(in_pieces(most, cube["coh"].shape, "counting events"))

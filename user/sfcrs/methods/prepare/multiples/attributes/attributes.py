"""Models surface multiples along their CRS operators.

The primaries predict the multiples. Those that the traces confirm are stacked, laid back into the
gathers, fitted, and subtracted. A second round repeats this without the primaries in the way.
"""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.errors import quietly
from sfcrs.common.threads import in_pieces
from sfcrs.core.events import known_at
from sfcrs.core.operators import Operators
from sfcrs.core.patches import PADDING, Patches
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.core.shifting import live_samples
from sfcrs.engine import Block, Results
from sfcrs.engine.runner import blocks_of, run_by_trace
from sfcrs.methods.prepare.multiples.attributes.search import MultipleSearch
from sfcrs.methods.prepare.multiples.attributes.subtraction import NEIGHBOURS, matched
from sfcrs.methods.search.optim import optimise
from sfcrs.methods.search.velocity.constraints import Constraints
from sfcrs.methods.start import Steps, first_attributes
from sfcrs.model import Cube, Line

SPRAYED = 2  # midpoints over which an operator is laid into the gathers


def confirmed_multiples(line: Line, setup: Setup, steps: Steps, minsnr: float) -> Array | None:
    """Those of each trace, if there are any. They have to be slower than the primaries."""
    constraints = Constraints.of(line, steps)
    search = MultipleSearch(setup, setup.grid(), setup.reader(line).farthest, minsnr)
    clean, removed, rest = (storage.zeros(line.traces.shape) for _ in range(3))

    def copy(rows: slice) -> None:
        clean[rows] = rest[rows] = line.traces[rows]

    def subtract(rows: slice) -> None:
        np.subtract(line.traces[rows], removed[rows], out=clean[rows])

    in_pieces(copy, clean.shape, "reading")
    for again in False, True:
        without = replace(line, traces=clean)
        with quietly():
            cube = first_attributes(without, constraints, setup, steps)
            cube = optimise(cube, without, setup, steps)
        limits = search.least_moveouts(cube)
        if again:
            _subtract_primaries(search, cube, without, limits, line, rest)
        remainder = replace(line, traces=rest)
        found = search.found(cube, remainder, limits)
        if not found["coh"].any():
            return None
        _model_multiples(search, found, remainder, removed, adapt=again)
        if not again:
            in_pieces(subtract, clean.shape, "subtracting")
        del cube, found  # before the next round makes its own
    return removed


def _modelled(operators: Operators, wanted: Array) -> Array:
    """The reader's `wanted` traces, as the stacks along these operators give them. Mutes stay 0."""
    reader = operators.reader
    patches, near = Patches(reader, reader.time), SPRAYED * abs(reader.midpoints.d)
    stacks = patches.stacked(operators)[operators.where]
    fades = np.broadcast_to(np.pad(patches.fade, PADDING), stacks.shape)
    model = np.zeros((len(wanted), reader.time.n), np.float32)
    for slot in np.unique(operators.where[0]):
        own = (operators.where[0] == slot)[:, None]
        total, cover = (operators.modelled(one * own, near, wanted) for one in (stacks, fades))
        total /= np.maximum(cover, SPRAYED, out=cover)  # a whole cover is twice that
        model += total
    for part in storage.chunks(*model.shape):
        model[part] *= live_samples(reader.traces[reader.rows[wanted[part]]])
    return model


def _subtract_primaries(
    search: MultipleSearch, cube: Cube, clean: Line, limits: Array, line: Line, out: Array
) -> None:
    """Sets `out` to `line`, less the reliable events of `clean` with a moveout within `limits`."""
    reader, nodes = search.setup.reader(clean), search.grid.nodes

    def work(block: Block, cube: Cube, reader: Reader, limits: Array) -> Array:
        start, margin, _ = known_at(cube, nodes, None, search.minsnr)
        chosen = (margin >= 1) & (search.moveout(start[2]) < limits)
        return _modelled(search.operators(reader, chosen, start), reader.in_bins(block.inner))

    def keep(part: slice, primaries: Array) -> None:
        rows = reader.rows_in(part)
        out[rows] = line.traces[rows] - primaries

    blocks = blocks_of(line.midpoints.n, SPRAYED + 1, least=24)
    run_by_trace(work, "primaries", blocks, cube, reader, limits, keep=keep)


def _model_multiples(
    search: MultipleSearch, found: Results, line: Line, out: Array, *, adapt: bool
) -> None:
    """Sets `out` to the multiples of `line`. With `adapt` they are fitted to the traces."""
    reader = search.setup.reader(line)

    def work(block: Block, reader: Reader, terms: Array, coh: Array) -> Array:
        around = reader.in_bins(block.grown(NEIGHBOURS + 1).inner)
        model = _modelled(search.operators(reader, coh > 0, np.split(terms, 3)), around)
        own = np.flatnonzero(np.isin(around, reader.in_bins(block.inner)))
        return matched(model, around, own, reader) if adapt and model.any() else model[own]

    def keep(part: slice, multiples: Array) -> None:
        out[reader.rows_in(part)] = multiples

    blocks = blocks_of(line.midpoints.n, NEIGHBOURS + SPRAYED + 2, least=24)
    run_by_trace(work, "subtracting", blocks, reader, found["terms"], found["coh"], keep=keep)

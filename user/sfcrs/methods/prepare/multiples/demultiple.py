"""Removes surface multiples with their CRS attributes, after Dümmong and Gajewski.

The primaries predict the multiples. Those that the traces confirm are stacked, laid back into the
gathers, fitted, and subtracted. A second round repeats this without the primaries in the way.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, log, parameters as p, storage
from sfcrs.common.declare import group, takes
from sfcrs.common.errors import quietly
from sfcrs.common.threads import in_pieces
from sfcrs.core.events import known_at
from sfcrs.core.operators import Operators
from sfcrs.core.patches import PADDING, Patches
from sfcrs.core.reader import Reader
from sfcrs.core.shifting import live_samples
from sfcrs.engine import Block, Results
from sfcrs.engine.checkpoint import restartable
from sfcrs.engine.runner import blocks_of, run_by_trace
from sfcrs.methods.prepare.multiples.search import MultipleSearch
from sfcrs.methods.prepare.multiples.subtraction import NEIGHBOURS, matched
from sfcrs.methods.search.optim import optimise
from sfcrs.methods.search.velocity.constraints import Constraints
from sfcrs.methods.start import Searching, first_attributes, set_up
from sfcrs.model import Cube, Line
from sfcrs.model.attributes import (
    least_snr,
)

SPRAYED = 2  # midpoints over which an operator is laid into the gathers


class Demultipled(NamedTuple):
    """The line without its multiples, and a line of what was removed."""

    line: Line
    removed: Line


@group
class Demultiple(Searching):
    """The options of `crsdemultiple`."""

    minsnr: p.MinSnr = None
    checkpoint: p.Checkpoint = None


@takes(Demultiple)
@restartable
def crsdemultiple(line: Line, options: Demultiple) -> Demultipled:
    """The same traces in the same order, less the surface multiples that could be confirmed.

    A multiple has to be slower than the primaries at its time, so that its moveout differs.
    """
    binned, steps = options.binned(line), options.as_steps()
    steps = replace(steps, mix=steps.mix_for(binned), dynamic=True)
    constraints = Constraints.of(binned, steps)
    setup = set_up(binned, constraints, steps)
    minsnr = least_snr(line.frame, options.minsnr)
    search = MultipleSearch(setup, setup.grid(), setup.reader(binned).farthest, minsnr)
    clean, removed, rest = (storage.zeros(line.traces.shape) for _ in range(3))

    def copy(rows: slice) -> None:
        clean[rows] = rest[rows] = line.traces[rows]

    def subtract(rows: slice) -> None:
        np.subtract(line.traces[rows], removed[rows], out=clean[rows])

    in_pieces(copy, clean.shape, "reading")
    for again in False, True:
        without = replace(binned, traces=clean)
        with quietly():
            cube = first_attributes(without, constraints, setup, steps)
            cube = optimise(cube, without, setup, steps)
        limits = search.least_moveouts(cube)
        if again:
            _subtract_primaries(search, cube, without, limits, binned, rest)
        remainder = replace(binned, traces=rest)
        found = search.found(cube, remainder, limits)
        if not (any_found := found["coh"].any()):
            log.warning(
                "no multiple was found that is slower than the primaries; nothing is removed"
            )
        if again or any_found:
            _model_multiples(search, found, remainder, removed, adapt=again)
            in_pieces(subtract, clean.shape, "subtracting")
        if not any_found:
            break
        del cube, found  # before the next round makes its own
    return Demultipled(replace(line, traces=clean), replace(line, traces=removed))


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

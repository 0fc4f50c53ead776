"""What the stack of a single bin has, and the wide stack lacks."""

import math

import numpy as np

from sfcrs.common import Array
from sfcrs.core.events import known_at
from sfcrs.core.fill import Filler
from sfcrs.core.operators import Operators
from sfcrs.core.patches import Patches
from sfcrs.core.reader import Reader
from sfcrs.core.resample import Interpolation
from sfcrs.core.setup import Setup
from sfcrs.engine import Results, Tile
from sfcrs.methods.stack.adaptive import kernels
from sfcrs.methods.stack.adaptive.kernels import LAYERS, Differences
from sfcrs.methods.stack.estimate import Estimate
from sfcrs.methods.stack.windows.windows import Windows
from sfcrs.model import Cube, Cube3, formulas
from sfcrs.native.lanes import strided

NEAR = 0.5  # of the offset aperture: the offsets that keep diffractions and do not stretch
SHORTEST = 0.6  # of the longer side of a bin: the aperture still takes in the whole bin
RELIABLE = 100  # times as much as other neighbours count those whose C is reliable


def differences(wide: Estimate, cube: Cube | Cube3, reader: Reader, setup: Setup) -> Differences:
    """Stacks the first event in each bin alone: over all offsets, and over the NEAR ones."""
    grid, windows, patches = setup.grid(), Windows(setup), Patches(reader, setup.time)
    filler, longer = Filler(grid, scales=1), max(abs(setup.x.d), setup.y.d * (setup.y.n > 1))
    # A trace's weight falls to zero about one bin away.
    width = np.array(max(math.sqrt(setup.size * longer), SHORTEST * longer))
    reach = np.array([1, NEAR])[:, None, None] * grid.apertures.half_offset
    between = np.interp(np.arange(setup.time.n), grid.nodes, range(len(grid.nodes)))
    at_samples = Interpolation(between)

    def work(tile: Tile, wide: Estimate, cube: Cube | Cube3, reader: Reader) -> Results:
        terms, wide = _steady_terms(tile, cube, grid.nodes, filler), tile.own(wide)
        chosen = np.ones((2, *terms.shape[2:]), bool)
        operators = Operators(tile.own(reader), grid.times, chosen, terms, width, reach)
        pieces = patches.with_nulls(operators, operators.places, chosen.size)
        stacks = patches.joined(pieces.reshape(-1, len(grid.nodes), *pieces.shape[1:]))
        full, near = stacks.reshape(LAYERS - 1, 2, *tile.shape, -1).swapaxes(0, 1)
        detail, near_detail = out = np.empty((2, LAYERS, *full.shape[1:]), np.float32)
        np.subtract(full[0], wide.stack[0], out=detail[0])
        np.subtract(full[1:], wide.nulls, out=detail[1:-1])
        np.subtract(near, full, out=near_detail[:-1])
        out[:, -1] = tile.on_grid(at_samples(operators.panel("fold")))
        found = Differences(detail, near_detail, windows.cells(3, *tile.shape))
        kernels.compare_with_secondary(
            strided(wide.stack), windows.layout, windows.traces(2), found
        )
        return found._asdict()

    inputs = wide, cube, reader.binned()
    return Differences(**setup.run(work, "stacking each bin", *inputs, halo=filler.halo))


def _steady_terms(tile: Tile, cube: Cube | Cube3, nodes: Array, filler: Filler) -> Array:
    """The first event at the inner nodes, with the neighbours' C where it is not reliable.

    A C that was fitted to one gather's noise would stack that noise, and it would pass for detail.
    """
    terms, margin, _ = known_at(cube, nodes, events=1)
    terms = terms.reshape(len(terms), tile.y.outer.stop - tile.y.outer.start, -1, len(nodes))
    of_c = formulas.C_ON_LINE if len(terms) == 3 else formulas.C
    reliable = (margin - 1).clip(0, 1).reshape(1, *terms.shape[1:])
    weights, own = RELIABLE * reliable[0] + 1, np.array(tile.own(terms))
    around = filler.around(tile, weights * terms[of_c], weights, 0 * terms[of_c, 0, 0])
    own[of_c] = around + tile.own(reliable) * (own[of_c] - around)
    return own.reshape(len(own), 1, -1, len(nodes))

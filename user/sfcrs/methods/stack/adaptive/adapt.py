"""Narrows the aperture where the data hold detail that the Fresnel zone smears.

1. `single_bins` stacks each bin alone. Its difference from the wide stack holds the detail that
   the wide one lacks, and much noise. The near offsets add a second difference.
2. Each difference is split into parts by its width along the events: 1 bin, 2, 4 and so on.
3. The energy of each part is compared with that of the same part of the null stacks, in windows.
   A fault repeats from shot to shot, and stands out. Noise does not.
4. Each part is given back with its Wiener gain, and the wavelet's `stretch` is undone.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Results, Tile
from sfcrs.methods.stack.adaptive import kernels
from sfcrs.methods.stack.adaptive.kernels import (
    ENERGIES,
    LAYERS,
    LEADS,
    Differences,
    PartLimits,
    Parts,
)
from sfcrs.methods.stack.adaptive.single_bins import differences
from sfcrs.methods.stack.adaptive.stretch import Stretch
from sfcrs.methods.stack.estimate import Estimate
from sfcrs.methods.stack.windows.windows import Windows, along_events, reach_of, steps_of
from sfcrs.model import Cube, Cube3
from sfcrs.model.bounds import bounds_of
from sfcrs.native.lanes import strided

SMALLEST_SPAN = 1e-6  # of the angle range, in periods per trace
SHRINK = 4  # later events are told from detail in windows that are so many times smaller


class Measures(NamedTuple):
    """The cells of the parts, each (row and part, y, x, cell)."""

    lacking: Array  # the ENERGIES of what the wide stack lacks
    nearer: Array  # those of what the near offsets add
    leads: Array  # the LEADS of the first over the second
    bands: Array  # what the stretch is fitted from


class Splitter:
    """Splits the differences by width. The last part of each is all that is wider."""

    def __init__(self, area: Area) -> None:
        plane, self.windows = area.apertures.plane / area.size, Windows(area)
        self.widths = 2 ** np.arange(max(math.ceil(math.log2(plane.max() / 3)), 2))  # in bins
        self._steps = steps_of(area, self.widths.tolist())
        # The near offsets add only what is well within the aperture.
        narrow = self.widths[self.widths < plane.max() / 2, None]
        self.near_shares = np.zeros((len(narrow), self.windows.size), np.float32)
        self.near_shares[:, self.windows.inside] = np.clip(plane / narrow - 2, 0, 1)
        y, x = np.add(reach_of(self._steps), self.windows.halo_of(SHRINK)).tolist()
        self.halo = y, x

    def __call__(self, tile: Tile, wide: Estimate, single: Differences, dips: Array) -> list[Array]:
        """The parts (layer, part, y, x, time) of `lacking`, and those of `nearer`."""
        windows, reach = self.windows, reach_of(self._steps)
        around, found = tile.grown(reach), []
        *products, energy = windows.sums(around, single.with_later, SHRINK)
        stack, dips = strided(around.own(wide.stack)), windows.padded(around.own(dips))
        for difference, product, count in (
            (single.lacking, products[0], len(self.widths)),
            (single.nearer, products[1], len(self.near_shares)),
        ):
            layers = windows.padded(around.own(difference))
            kernels.subtract_later(
                stack, product, energy, windows.layout, windows.traces(3), layers[0]
            )
            found.append(windows.sections(LAYERS, count + 1, *tile.shape))
            along_events(layers, dips, self._steps[:count], tile.narrowed(reach), found[-1])
        return found


def adapted(
    wide: Estimate, dips: Array, cube: Cube | Cube3, reader: Reader, setup: Setup
) -> Estimate:
    """The `wide` stack with its detail. `dips` are the first event's, in samples per bin."""
    split, single = Splitter(setup), differences(wide, cube, reader, setup)
    stretch, least = Stretch(split.windows, setup.period), int(split.widths.sum())
    work, inputs = partial(_measured, split, stretch), (wide, single, dips)
    found = setup.run(work, "measuring detail", *inputs, halo=split.halo, least=least, light=True)
    y, x = np.maximum(split.halo, split.windows.halo_of()).tolist()
    restore, more = partial(_restored, split, stretch, setup), (Measures(**found), cube)
    found = setup.run(restore, "adapting", *inputs, *more, halo=(y, x), least=least, light=True)
    return Estimate(**found)


def _measured(
    split: Splitter, stretch: Stretch, tile: Tile, wide: Estimate, single: Differences, dips: Array
) -> Results:
    """The `Measures` of a tile."""
    windows, (lacking, nearer) = split.windows, split(tile, wide, single, dips)
    own, near = tile.own(wide), len(split.near_shares)
    found = {"leads": windows.cells(LEADS, near, *tile.shape)}
    kernels.measure_leads(lacking, nearer, windows.layout, windows.traces(1), found["leads"])
    for name, parts, count in ("lacking", lacking, lacking.shape[1]), ("nearer", nearer, near):
        found[name] = windows.cells(ENERGIES, count, *tile.shape)
        kernels.measure_energies(parts, windows.layout, found[name])
    found = {name: one.reshape(-1, *one.shape[2:]) for name, one in found.items()}
    null = tile.own(single.lacking)[1:2] + own.nulls[:1]  # that of the single bin
    return found | {"bands": stretch.cells(own.stack, null, nearer)}


def _restored(
    split: Splitter,
    stretch: Stretch,
    area: Area,
    tile: Tile,
    wide: Estimate,
    single: Differences,
    dips: Array,
    cells: Measures,
    cube: Cube | Cube3,
) -> Results:
    """The `Estimate` of a tile. Detail that is much steeper than the range of angles stays out."""
    windows, (lacking, nearer) = split.windows, split(tile, wide, single, dips)
    sums, bounds = Measures(*(windows.sums(tile, one) for one in cells)), bounds_of(tile.own(cube))
    span = (bounds.amax - bounds.amin) / 2 * area.size / area.apertures.period  # periods per bin
    widths = np.append(split.widths, 1 / SMALLEST_SPAN)
    limits = PartLimits(widths, strided(span.clip(SMALLEST_SPAN, 1)), split.near_shares)

    def by_part(values: Array, rows: int) -> Array:
        return values.reshape(rows, len(values) // rows, *values.shape[1:])

    parts = Parts(
        *(lacking, by_part(sums.lacking, ENERGIES)),
        *(nearer, by_part(sums.nearer, ENERGIES), by_part(sums.leads, LEADS)),
    )
    own = tile.own(wide)
    found = Estimate(windows.padded(own.stack), windows.padded(own.nulls), np.array(own.width))
    kernels.give_back(parts, limits, windows.layout, windows.traces(8), found)
    stretch.undo(found.stack, found.nulls, sums.bands)
    stack, nulls = found.stack[..., windows.inside], found.nulls[..., windows.inside]
    return {"stack": stack, "nulls": nulls, "width": found.width}

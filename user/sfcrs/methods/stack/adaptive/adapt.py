"""Adds back the lateral detail that a stack over the Fresnel zone has smeared.

That amounts to a narrower aperture, whose width is reported. Nothing is stacked again in it.

1. `single_bins` stacks each bin alone. Less the wide stack, that is the `detail`, with much noise.
   The stack of the bin's near offsets, less that of all offsets, is the `near_detail`.
2. Each is split into parts, which are bands of lateral scale: 1 bin, 2, 4 and so on. A part is what
   one more 1-2-1 mean along the dips takes away (`windows.along_events`).
3. The energy of each part is compared with that of the same part of the null stacks, in windows.
   A fault repeats from shot to shot, and stands out. Noise does not.
4. Each part is added with its Wiener gain, and the wavelet's `stretch` is undone.
5. In a survey, beside `edges`, the aperture becomes one-sided.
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
from sfcrs.methods.stack.adaptive.edges import one_sided
from sfcrs.methods.stack.adaptive.kernels import (
    ENERGY_ROWS,
    LAYERS,
    LEAD_ROWS,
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

SMALLEST_SPAN = 1e-6  # of the angle range, in periods per trace. The last part is its inverse wide
WIDEST_PART = 1 / 3  # of the Fresnel zone of a plane reflector; wider parts are the last
# Ground roll leaks into a bin's stack with the period of the shots, and dips more steeply there
# than any wave from below. So in parts narrower than these shares of half a wavelength, the null
# stack by offset counts as noise too: at the first share, so many times over.
NARROW, DOUBT = (0.5, 0.62), 10.0
SHRINK = 6  # windows that part detail from secondary events are so many times smaller


class Measures(NamedTuple):
    """The cells of the parts, each (row and part, y, x, cell)."""

    detail: Array  # the ENERGY_ROWS of the detail
    near_detail: Array  # those of the near detail
    leads: Array  # the LEAD_ROWS of the first over the second
    bands: Array  # what the stretch is fitted from


class Splitter:
    """Splits the differences by width. The last part of each is all that is wider."""

    def __init__(self, area: Area) -> None:
        plane, self.windows = area.apertures.plane / area.size, Windows(area)
        self.widths = 2 ** np.arange(
            max(math.ceil(math.log2(WIDEST_PART * plane.max())), 2)
        )  # in bins
        self._steps = steps_of(area, self.widths.tolist())
        # A part of the near offsets fades in as the aperture grows from 2 to 3 times its width.
        narrow = self.widths[self.widths < plane.max() / 2, None]
        self.near_shares = np.zeros((len(narrow), self.windows.size), np.float32)
        self.near_shares[:, self.windows.inside] = np.clip(plane / narrow - 2, 0, 1)
        y, x = np.add(reach_of(self._steps), self.windows.halo_of(SHRINK)).tolist()
        self.halo = y, x

    def __call__(self, tile: Tile, wide: Estimate, single: Differences, dips: Array) -> list[Array]:
        """The parts (layer, part, y, x, time) of `detail`, and those of `near_detail`."""
        windows, reach = self.windows, reach_of(self._steps)
        around, found = tile.grown(reach), []
        *products, energy = windows.sums(around, single.with_secondary, SHRINK)
        stack, dips = strided(around.own(wide.stack)), windows.padded(around.own(dips))
        for difference, product, count in (
            (single.detail, products[0], len(self.widths)),
            (single.near_detail, products[1], len(self.near_shares)),
        ):
            layers = windows.padded(around.own(difference))
            kernels.subtract_secondary(
                stack, product, energy, windows.layout, windows.traces(3), layers[0]
            )
            found.append(windows.sections(LAYERS, count + 1, *tile.shape))
            along_events(layers, dips, self._steps[:count], tile.narrowed(reach), found[-1])
        return found


def adapted(
    wide: Estimate, dips: Array, cube: Cube | Cube3, reader: Reader, setup: Setup
) -> tuple[Estimate, Array | None]:
    """The `wide` stack with its detail, and what sharpens its edges.

    `dips` are the first event's, in samples per bin.
    """
    split, single = Splitter(setup), differences(wide, cube, reader, setup)
    stretch, least = Stretch(split.windows, setup.period), int(split.widths.sum())
    work, inputs = partial(_measured, split, stretch), (wide, single, dips)
    found = setup.run(work, "measuring detail", *inputs, halo=split.halo, least=least, light=True)
    y, x = np.maximum(split.halo, split.windows.halo_of()).tolist()
    restore, more = partial(_restored, split, stretch, setup), (Measures(**found), cube)
    found = setup.run(restore, "adapting", *inputs, *more, halo=(y, x), least=least, light=True)
    edges = None if setup.y.n == 1 else one_sided(found["stack"], wide, single.detail, dips, setup)
    return Estimate(**found), edges


def _measured(
    split: Splitter, stretch: Stretch, tile: Tile, wide: Estimate, single: Differences, dips: Array
) -> Results:
    """The `Measures` of a tile."""
    windows, (detail, near_detail) = split.windows, split(tile, wide, single, dips)
    own, near = tile.own(wide), len(split.near_shares)
    found = {"leads": windows.cells(LEAD_ROWS, near, *tile.shape)}
    kernels.measure_leads(detail, near_detail, windows.layout, windows.traces(1), found["leads"])
    for name, parts, count in (
        ("detail", detail, detail.shape[1]),
        ("near_detail", near_detail, near),
    ):
        found[name] = windows.cells(ENERGY_ROWS, count, *tile.shape)
        kernels.measure_energies(parts, windows.layout, found[name])
    found = {name: one.reshape(-1, *one.shape[2:]) for name, one in found.items()}
    return found | {"bands": stretch.cells(own.stack, own.nulls[1:], near_detail)}


def _restored(
    split: Splitter,
    stretch: Stretch,
    area: Setup,
    tile: Tile,
    wide: Estimate,
    single: Differences,
    dips: Array,
    cells: Measures,
    cube: Cube | Cube3,
) -> Results:
    """The `Estimate` of a tile. Detail that is much steeper than the range of angles stays out."""
    windows, (detail, near_detail) = split.windows, split(tile, wide, single, dips)
    sums, bounds = Measures(*(windows.sums(tile, one) for one in cells)), bounds_of(tile.own(cube))
    span = (bounds.amax - bounds.amin) / 2 * area.size / area.apertures.period  # periods per bin
    widths = np.append(split.widths, 1 / SMALLEST_SPAN)
    half_wavelength = area.surface.v0.mean() * area.apertures.period / 2
    doubts = np.interp(widths * area.size / half_wavelength, NARROW, (DOUBT, 0))
    doubts *= area.settings.mute is not None  # or else the shots were seen to make no noise
    limits = PartLimits(widths, doubts, strided(span.clip(SMALLEST_SPAN, 1)), split.near_shares)

    def by_part(values: Array, rows: int) -> Array:
        return values.reshape(rows, len(values) // rows, *values.shape[1:])

    parts = Parts(
        *(detail, by_part(sums.detail, ENERGY_ROWS)),
        *(near_detail, by_part(sums.near_detail, ENERGY_ROWS), by_part(sums.leads, LEAD_ROWS)),
    )
    own = tile.own(wide)
    found = Estimate(windows.padded(own.stack), windows.padded(own.nulls), np.array(own.width))
    kernels.add_detail(parts, limits, windows.layout, windows.traces(8), found)
    stretch.undo(found.stack, found.nulls, sums.bands)
    stack, nulls = found.stack[..., windows.inside], found.nulls[..., windows.inside]
    return {"stack": stack, "nulls": nulls, "width": found.width}

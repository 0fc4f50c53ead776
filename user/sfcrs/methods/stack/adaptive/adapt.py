"""Narrows the aperture where the data hold detail that the Fresnel zone smears.

What the wide stack lacks is its difference from the stack of one midpoint. That difference is
split by its width along the events, and each part is given back as far as it is stronger than
the same part of the null stacks. A fault repeats from shot to shot and comes back; noise does not.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.core.area import Area
from sfcrs.core.operators import Points
from sfcrs.core.patches import Patches
from sfcrs.engine.tile import Results, Square, Tile, at
from sfcrs.methods.stack.adaptive import kernels
from sfcrs.methods.stack.adaptive.kernels import PartLimits, Parts
from sfcrs.methods.stack.adaptive.stretch import Stretch
from sfcrs.methods.stack.windows.windows import Windows, along_events, reach_of, steps_of
from sfcrs.native.lanes import strided

NEAR = 0.5  # of the offset aperture: the offsets that keep diffractions and do not stretch
SMALLEST_SPAN = 1e-6  # of the angle range, in periods per trace


class Estimate(NamedTuple):
    """A stack by event, its two null stacks, and its aperture's half-width in midpoints.

    Each is (event or null, y, x, time).
    """

    stack: Array
    nulls: Array
    width: Array

    def at(self, part: Square) -> "Estimate":
        """That of some bins."""
        return Estimate(*[strided(at(one, part)) for one in self])


def gather_stacks(patches: Patches, operators: Points, wide: Estimate, windows: Windows) -> Results:
    """What `adapted` needs of some bins, whose `wide` stack is given.

    The `operators` stack each bin alone, at every node: over all offsets, and over the NEAR ones.
    The `differences` are the first less the wide stack, and the second less the first. Each comes
    with its two null stacks and its fold. `later` has the cells of their products with the later
    events, and of those events' energy.
    """
    shape, room = wide.stack.shape[1:], windows.traces(2)
    out, later = np.empty((8, *shape), np.float32), windows.cells(3, *shape[:2])
    stacks = patches.with_nulls(operators)
    gathers = patches.joined(stacks.reshape(-1, *stacks.shape[2:])).reshape(3, 2, *shape)
    folds = operators.panel("fold").reshape(2, *shape[:2], -1)
    narrow = gathers, folds, patches.between_nodes.places
    kernels.differences(narrow, wide[:2], windows.frame, room, out, later)
    return {"differences": out, "later": later}


def adapted(
    wide: Estimate, narrow: Results, dips: Array, span: Callable[[Square], Array], area: Area
) -> Estimate:
    """The `wide` stack with the detail of the `narrow` ones, which `gather_stacks` has made.

    `dips` are the first event's, in samples per trace. `span` gives half of the range of dips, in
    periods per trace. Detail that is much steeper stays out.
    """
    windows, period = Windows(area), area.apertures.period / area.time.d
    plane = area.apertures.plane / area.size
    widths = [2**k for k in range(max(math.ceil(math.log2(plane.max() / 3)), 2))]
    steps = steps_of(area, widths)
    near_widths = [width for width in widths if width < plane.max() / 2]
    near_shares = np.zeros((len(near_widths), windows.size), np.float32)
    near_shares[:, windows.inside] = np.clip(plane / np.array(near_widths)[:, None] - 2, 0, 1)
    count, near = len(widths) + 1, len(near_widths)  # what is wider than all widths is a part too
    frame, stretch = windows.frame, Stretch(windows, period)
    all_widths = np.array([*widths, 1 / SMALLEST_SPAN])

    def split(part: Square) -> Array:
        """(layer, part, y, x, time): what the wide stack lacks, then what near offsets add to it.

        The parts of each go from the narrowest to the widest. The four layers are a stack, its
        two null stacks and their fold.
        """
        tile = area.around(part, reach_of(steps))
        given = [strided(at(one, tile.outer)) for one in (narrow["differences"], dips, wide.stack)]
        layers, room = windows.sections(8 + len(dips), *given[0].shape[1:3]), windows.traces(3)
        parts = windows.sections(4, count + near + 1, *tile.shape)
        sums = windows.sums(narrow["later"], tile.outer, shrink=4)
        kernels.less_later(tuple(given), sums, frame, room, layers)
        along_events(layers[:4], layers[8:], steps, tile.within, parts[:, :count])
        along_events(layers[4:8], layers[8:], steps[:near], tile.within, parts[:, count:])
        return parts

    def measure(tile: Tile) -> Results:
        (stack, nulls, _), lacking = wide.at(tile.inner), at(narrow["differences"], tile.inner)
        energies = windows.cells(5, count + near + 1, *tile.shape)
        leads = windows.cells(3, near, *tile.shape)
        room = windows.traces(1)
        parts = split(tile.inner)
        kernels.measure(parts, frame, room, energies, leads)
        return {
            "bands": stretch.cells(stack, (lacking[1:2], nulls[:1]), parts[:, count:]),
            "energies": energies.reshape(-1, *energies.shape[2:]),
            "leads": leads.reshape(-1, *leads.shape[2:]),
        }

    def restore(tile: Tile) -> Results:
        own, steepest = wide.at(tile.inner), np.atleast_2d(span(tile.inner)).clip(SMALLEST_SPAN, 1)
        sections = windows.sections(len(own.stack) + 2, *tile.shape)
        width = np.empty(own.width.shape, np.float32)
        limits, room = PartLimits(all_widths, strided(steepest), near_shares), windows.traces(8)
        bands, energies, leads = windows.sums_of_each(cells, tile.inner)
        sums = energies.reshape(5, -1, *bands.shape[1:]), leads.reshape(3, near, *bands.shape[1:])
        parts = Parts(split(tile.inner), *sums)
        kernels.give_back(own[:], parts, limits, frame, room, sections, width)
        stretch.undo(sections, bands)
        inside = sections[..., windows.inside]
        return {"stack": inside[:-2], "nulls": inside[-2:], "width": width}

    least = sum(widths)
    y, x = np.add(reach_of(steps), area.halo(windows.reach / 4)).tolist()
    measured = area.run(measure, "measuring detail", (y, x), least, light=True)
    cells = [measured[name] for name in ("bands", "energies", "leads")]
    y, x = np.maximum((y, x), windows.halo).tolist()
    return Estimate(**area.run(restore, "adapting the aperture", (y, x), least, light=True))

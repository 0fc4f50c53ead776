"""Narrows the aperture where the data hold detail that the Fresnel zone smears.

What the wide stack lacks is its difference from the stack of one midpoint. That difference is
split by its width along the events, and each part is given back as far as it is stronger than
the same part of the null stacks. A fault repeats from shot to shot and comes back; noise does not.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.engine.area import Area
from sfcrs.engine.block import Pair, Results, Square, Tile, at
from sfcrs.engine.operators import Points
from sfcrs.engine.patches import Patches
from sfcrs.engine.windows import (
    Interpolation,
    Windows,
    along_events,
    measurable,
    ramp,
    ratio,
    reach_of,
    steps_of,
)
from sfcrs.methods.stack.stretch import band_products, unstretched

CHANCE = 0.05, 0.3  # the shares of signal that noise often seems to have, and seldom
STEEP = 0.06, 0.2  # periods per step: the dips at which a part begins, and is at its strongest
NEAR = 0.5  # of the offset aperture: the offsets that keep diffractions and do not stretch
EARLIER = 0.1  # the correlation with the time derivative from which an event counts as faster
SMALLEST_SPAN = 1e-6  # of the angle range, in periods per trace
DIFFERENCES = ("lacking", "nearer")


class Estimate(NamedTuple):
    """A stack by event, its two null stacks, and its aperture's half-width in midpoints.

    Each is (event or null, y, x, time).
    """

    stack: Array
    nulls: Array
    width: Array

    def at(self, part: Square) -> "Estimate":
        """That of some bins."""
        return Estimate(*(at(one, part) for one in self))


class _Part(NamedTuple):
    """Detail of one width: a section with its two null stacks, and their fold."""

    sections: Array
    fold: Array


def gather_stacks(patches: Patches, operators: Points, wide: Estimate, windows: Windows) -> Results:
    """What `adapted` needs of some bins, whose `wide` stack is given.

    The `operators` stack each bin alone, at every node: over all offsets, and over the NEAR ones.
    `lacking` is the first less the wide stack, and `nearer` the second less the first. Each comes
    with its two null stacks and its fold. `later` has the cells of their products with the later
    events, and of those events' energy.
    """
    stacks, shape = patches.with_nulls(operators), wide.stack.shape[1:]
    joined = patches.joined(stacks.reshape(-1, *stacks.shape[2:]))
    full, near = joined.reshape(3, 2, *shape).swapaxes(0, 1)
    folds = operators.panel("fold").reshape(2, 1, *shape[:-1], -1)
    among_nodes = np.interp(np.arange(shape[-1]), patches.nodes, np.arange(folds.shape[-1]))
    fold = Interpolation(among_nodes)(folds)
    lacking = full - np.concatenate([wide.stack[:1], wide.nulls])
    later = windows.framed(wide.stack[1:].sum(axis=0))
    others = *windows.framed(np.array([lacking[0], near[0] - full[0]])), later
    return {
        "lacking": np.concatenate([lacking, fold[0]]),
        "nearer": np.concatenate([near - full, fold[1]]),
        "later": windows.cells([(one, later) for one in others], np.ones_like(later)),
    }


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
    near_steps = steps[: sum(width < plane.max() / 2 for width in widths)]

    def split(part: Square) -> tuple[list[_Part], list[_Part]]:
        """What the wide stack lacks, and what the near offsets add to that, by width."""
        tile = area.around(part, reach_of(steps))
        lacking, nearer = (windows.framed(at(narrow[name], tile.outer)) for name in DIFFERENCES)
        if (later := windows.framed(at(wide.stack[1:], tile.outer).sum(axis=0))).any():
            # The later events have their own stacks already.
            *both, alone = windows.sums(narrow["later"], tile.outer, shrink=4)
            shares = windows.at_samples(np.clip(ratio(np.array(both), alone), 0, 1))
            lacking[0] -= shares[0] * later
            nearer[0] -= shares[1] * later
        along = windows.framed(at(dips, tile.outer))
        return (
            _by_width(lacking, along, steps, tile.within),
            _by_width(nearer, along, near_steps, tile.within),
        )

    def measure(tile: Tile) -> Results:
        (parts, near_parts), own = split(tile.inner), wide.at(tile.inner)
        nearer, fold = sum(one.sections[0] for one in near_parts), near_parts[0].fold
        stack = windows.framed(own.stack.sum(axis=0))
        null = windows.framed(at(narrow["lacking"][1], tile.inner) + own.nulls[0])
        cells = {"bands": band_products(stack, np.asarray(nearer), null, fold, windows, period)}
        for k, part in enumerate(parts):
            cells[f"all {k}"] = _energies(part, windows)
        for k, more in enumerate(near_parts[:-1]):
            cells[f"near {k}"] = _energies(more, windows)
            cells[f"lead {k}"] = _leads(parts[k].sections[0], more.sections[0], windows)
        return cells

    def restore(tile: Tile) -> Results:
        (parts, near_parts), own = split(tile.inner), wide.at(tile.inner)
        sums = windows.sums_of_each(cells, tile.inner)
        steepest, gains = windows.framed(np.clip(span(tile.inner), SMALLEST_SPAN, 1)), []
        added = np.zeros_like(parts[0].sections)
        for k, (width, part) in enumerate(zip([*widths, 1 / SMALLEST_SPAN], parts, strict=True)):
            allowed = ramp(np.minimum(steepest * width, 1), *STEEP)
            gains.append(allowed * _signal_share(sums[f"all {k}"], part.fold, windows))
            added += gains[-1] * part.sections
            if k < len(near_steps):
                more, fold = near_parts[k]
                allowed *= windows.framed(np.clip(plane / width - 2, 0, 1))
                gain = allowed * _signal_share(sums[f"near {k}"], fold, windows)
                added += gain * windows.at_samples(_is_faster(sums[f"lead {k}"])) * more
        stack, nulls = windows.framed(own.stack), windows.framed(own.nulls)
        stack[0] += added[0]
        stack, nulls = (
            unstretched(one, sums["bands"], windows, period)[..., windows.inside]
            for one in (stack, nulls + added[1:])
        )
        gains = [gain[..., windows.inside] for gain in gains]
        return {"stack": stack, "nulls": nulls, "width": _width_of(gains, widths, own.width)}

    least = sum(widths)
    y, x = np.add(reach_of(steps), area.halo(windows.reach / 4)).tolist()
    cells = area.run(measure, "measuring detail", (y, x), least, light=True)
    y, x = np.maximum((y, x), windows.halo).tolist()
    return Estimate(**area.run(restore, "adapting the aperture", (y, x), least, light=True))


def _by_width(layers: Array, dips: Array, steps: list[Pair], part: Square) -> list[_Part]:
    """Parts that add up to the sections of `layers`, from the narrowest to the widest."""
    means = [at(layers, part), *along_events(layers, dips, steps, part)]
    parts = [_Part(one[:-1] - wider[:-1], one[-1]) for one, wider in pairwise(means)]
    return [*parts, _Part(means[-1][:-1], means[-1][-1])]


def _energies(part: _Part, windows: Windows) -> Array:
    """The cells from which `_signal_share` is found."""
    pairs = [(one, one) for one in (*part.sections, np.ones_like(part.fold))]
    energy, *nulls, fold = windows.cells(pairs, part.fold)
    return np.array([energy, sum(nulls) / 2, fold, np.minimum(fold, 1), measurable(fold)])


def _signal_share(sums: Array, fold: Array, windows: Windows) -> Array:
    """The Wiener gain of a part, from the sums of its `_energies`.

    Noise falls with the fold, so a trace of low fold gets less than its neighbours.
    """
    energy, noise, folds, lives, measured = sums
    noise = ratio(noise, measured)
    excess = np.maximum(energy - noise * lives, 0) * (measured > 0)
    signal = ratio(excess * ramp(ratio(excess, energy), *CHANCE), folds)
    signal, noise = windows.at_samples(np.array([signal, noise]))
    signal *= fold
    return np.asarray(signal / (signal + noise + 1e-30))


def _leads(detail: Array, more: Array, windows: Windows) -> Array:
    """The cells of the correlation of `detail` with the time derivative of `more`."""
    slope = np.gradient(more, axis=-1)
    return windows.cells([(detail, slope), (detail, detail), (slope, slope)], np.ones_like(more))


def _is_faster(sums: Array) -> Array:
    """From 0 to 1: whether detail comes earlier at all offsets than at the near ones.

    Diffractions and dips have a higher stacking velocity than the beds, and do. Multiples have a
    lower one, and the near offsets must not bring them back.
    """
    both, first, second = sums
    return np.asarray(np.clip(ratio(both, np.sqrt(first * second)) / EARLIER, 0, 1))


def _width_of(gains: list[Array], steps: list[int], widest: Array) -> Array:
    """The half-width that these gains amount to. With none given back it is the `widest`."""
    most = np.log(widest + 1e-9)
    logs = [*(np.minimum(math.log(step), most) for step in (*steps, 2 * steps[-1])), most]
    spans = zip(gains, logs, logs[1:], strict=False)
    return np.asarray(widest * np.exp(-sum(gain * (high - low) for gain, low, high in spans)))

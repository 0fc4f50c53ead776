"""Narrows the aperture where the data hold detail that the Fresnel zone smears.

What the wide stack lacks is its difference from the stack of one midpoint. That difference is
split by its width along the events, and each part is given back as far as it is stronger than
the same part of the null stacks. A fault repeats from shot to shot and comes back; noise does not.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.engine import Block, Operators, Results, Setup
from sfcrs.engine.fill import Filler
from sfcrs.engine.patches import Patches
from sfcrs.engine.windows import Windows, along_events, measurable, ramp, ratio
from sfcrs.methods.stack.stretch import band_products, unstretched
from sfcrs.model import Cube, Line
from sfcrs.model.attributes import Coefficients, coefficients_of, reliability
from sfcrs.model.bounds import bounds_of

CHANCE = 0.05, 0.3  # the shares of signal that noise often seems to have, and seldom
STEEP = 0.06, 0.2  # periods per step: the dips at which a part begins, and is at its strongest
NEAR = 0.5  # of the offset aperture: the offsets that keep diffractions and do not stretch
EARLIER = 0.1  # the correlation with the time derivative from which an event counts as faster
SMALLEST_SPAN = 1e-6  # of the angle range, in periods per trace
DIFFERENCES = ("lacking", "nearer")


class Estimate(NamedTuple):
    """A stack by event, its two null stacks, and its aperture's half-width in midpoints.

    Each is (event or null, midpoint, time).
    """

    stack: Array
    nulls: Array
    width: Array


class _Part(NamedTuple):
    """Detail of one width: a section with its two null stacks, and their fold."""

    sections: Array
    fold: Array


def adapted(wide: Estimate, dips: Array, cube: Cube, line: Line, setup: Setup) -> Estimate:
    """The `wide` stack with its detail. `dips` are the first event's, in samples per trace."""
    windows, period = Windows(setup), setup.apertures.period / cube.time.d
    narrow = _narrow_stacks(wide, cube, line, setup, windows)
    plane = setup.apertures.plane / abs(cube.midpoints.d)
    steps = [2**k for k in range(max(math.ceil(math.log2(plane.max() / 3)), 2))]
    near_steps = [step for step in steps if step < plane.max() / 2]

    def split(part: slice) -> tuple[list[_Part], list[_Part]]:
        """What the wide stack lacks, and what the near offsets add to that, by width."""
        block = Block.around(part.start, part.stop, sum(steps), cube.midpoints.n)
        lacking, nearer = (windows.framed(narrow[name][:, block.outer]) for name in DIFFERENCES)
        if (later := windows.framed(wide.stack[1:, block.outer].sum(axis=0))).any():
            # The later events have their own stacks already.
            *both, alone = windows.sums(narrow["later"], block.outer, shrink=4)
            shares = windows.at_samples(np.clip(ratio(np.array(both), alone), 0, 1))
            lacking[0] -= shares[0] * later
            nearer[0] -= shares[1] * later
        along = windows.framed(dips[0, block.outer])
        return (
            _by_width(lacking, along, steps, block.within),
            _by_width(nearer, along, near_steps, block.within),
        )

    def measure(block: Block) -> Results:
        parts, near_parts = split(block.inner)
        nearer, fold = sum(one.sections[0] for one in near_parts), near_parts[0].fold
        stack = windows.framed(wide.stack[:, block.inner].sum(axis=0))
        null = windows.framed(narrow["lacking"][1, block.inner] + wide.nulls[0, block.inner])
        cells = {"bands": band_products(stack, np.asarray(nearer), null, fold, windows, period)}
        for k, part in enumerate(parts):
            cells[f"all {k}"] = _energies(part, windows)
        for k, more in enumerate(near_parts[:-1]):
            cells[f"near {k}"] = _energies(more, windows)
            cells[f"lead {k}"] = _leads(parts[k].sections[0], more.sections[0], windows)
        return cells

    def restore(block: Block) -> Results:
        parts, near_parts = split(block.inner)
        sums = {name: windows.sums(one, block.inner) for name, one in cells.items()}
        span, gains = windows.framed(_dip_span(cube, block.inner, setup)), []
        added = np.zeros_like(parts[0].sections)
        for k, (step, part) in enumerate(zip([*steps, 1 / SMALLEST_SPAN], parts, strict=True)):
            allowed = ramp(np.minimum(span * step, 1), *STEEP)
            gains.append(allowed * _signal_share(sums[f"all {k}"], part.fold, windows))
            added += gains[-1] * part.sections
            if step in near_steps:
                more, fold = near_parts[k]
                allowed *= windows.framed(np.clip(plane / step - 2, 0, 1))
                gain = allowed * _signal_share(sums[f"near {k}"], fold, windows)
                added += gain * windows.at_samples(_is_faster(sums[f"lead {k}"])) * more
        stack, nulls = (windows.framed(one[:, block.inner]) for one in wide[:2])
        stack[0] += added[0]
        stack, nulls = (
            unstretched(one, sums["bands"], windows, period)[..., windows.inside]
            for one in (stack, nulls + added[1:])
        )
        gains = [gain[:, windows.inside] for gain in gains]
        width = _width_of(gains, steps, wide.width[:, block.inner])
        return {"stack": stack, "nulls": nulls, "width": width}

    halo = sum(steps) + math.ceil(windows.halo / 4)
    cells = setup.run(measure, "measuring detail", halo, least=sum(steps))
    halo = max(halo, windows.halo)
    return Estimate(**setup.run(restore, "adapting the aperture", halo, least=sum(steps)))


def _narrow_stacks(
    wide: Estimate, cube: Cube, line: Line, setup: Setup, windows: Windows
) -> Results:
    """Stacks the first event in each gather alone, over all offsets and over the near ones.

    `lacking` is the first less the wide stack, and `nearer` the second less the first. Each comes
    with its two null stacks and its fold. `later` has the cells of their products with the later
    events, and of those events' energy.
    """
    reader = setup.reader(line, binned=True)
    patches, samples = Patches(reader, cube.time), np.arange(cube.time.n)
    nodes, width = patches.nodes, np.array(abs(cube.midpoints.d))
    apertures = setup.apertures.at(nodes)
    reach = np.array([1, NEAR])[:, None, None] * apertures.half_offset
    filler = Filler(apertures, cube.midpoints.d, setup.grid().spacing * cube.time.d)

    def work(block: Block) -> Results:
        part, t0 = block.inner, cube.time.values[nodes]
        first = _steady(cube, block, nodes, filler)
        chosen = np.ones((2, block.size, len(nodes)), bool)
        operators = Operators(reader, part, t0, chosen, first, width, reach)
        stacks = patches.with_nulls(operators)
        joined = patches.joined(stacks.reshape(1, -1, *stacks.shape[3:]))
        full, near = joined.reshape(3, 2, block.size, -1).swapaxes(0, 1)
        folds = operators.panel("fold").reshape(-1, len(nodes))
        fold = np.array([np.interp(samples, nodes, one) for one in folds], np.float32)
        fold = fold.reshape(2, 1, block.size, -1)
        lacking = full - np.concatenate([wide.stack[:1, part], wide.nulls[:, part]])
        later = windows.framed(wide.stack[1:, part].sum(axis=0))
        others = *windows.framed(np.array([lacking[0], near[0] - full[0]])), later
        return {
            "lacking": np.concatenate([lacking, fold[0]]),
            "nearer": np.concatenate([near - full, fold[1]]),
            "later": np.array([windows.cells(one, later, np.ones_like(later)) for one in others]),
        }

    return setup.run(work, "stacking each gather", filler.halo)


def _steady(cube: Cube, block: Block, nodes: Array, filler: Filler) -> Coefficients:
    """The first event at the inner nodes, with the neighbours' C where it is not reliable.

    A C that was fitted to one gather's noise would stack that noise, and it would pass for detail.
    """
    a, b, c = coefficients_of(cube, block.outer, nodes, events=1)
    reliable = np.clip(reliability(cube, None, None, block.outer, nodes, events=1)[0] - 1, 0, 1)
    weights = 100 * reliable + 1
    around = filler.around(block, weights * c, weights, 0 * c[:, 0], scales=1)
    a, b, c = (one[:, block.within] for one in (a, b, c))
    return Coefficients(a, b, around + reliable[block.within] * (c - around))


def _dip_span(cube: Cube, part: slice, setup: Setup) -> Array:
    """Half of the angle range, in periods per trace. Detail that is much steeper stays out."""
    bounds = bounds_of(cube, part)
    span = (bounds.amax - bounds.amin) / 2 * abs(cube.midpoints.d) / setup.apertures.period
    return np.asarray(np.clip(span, SMALLEST_SPAN, 1))


def _by_width(layers: Array, dips: Array, steps: list[int], part: slice) -> list[_Part]:
    """Parts that add up to the sections of `layers`, from the narrowest to the widest."""
    means = [layers[:, part], *along_events(layers, dips, steps, part)]
    parts = [_Part(one[:-1] - wider[:-1], one[-1]) for one, wider in pairwise(means)]
    return [*parts, _Part(means[-1][:-1], means[-1][-1])]


def _energies(part: _Part, windows: Windows) -> Array:
    """The cells from which `_signal_share` is found."""
    energy, *nulls = (windows.cells(one, one, part.fold) for one in part.sections)
    ones = np.ones_like(part.fold)
    fold = windows.cells(part.fold, ones, ones)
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
    slope, ones = np.gradient(more, axis=-1), np.ones_like(more)
    pairs = (detail, slope), (detail, detail), (slope, slope)
    return np.array([windows.cells(a, b, ones) for a, b in pairs])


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

"""Narrows the aperture where the data hold detail that the Fresnel zone smears.

What the wide stack lacks is its difference from the stack of one midpoint. That difference is
split by its width along the events, and each part is given back as far as it is stronger than
the same part of the null stacks. A fault repeats from shot to shot and comes back; noise does not.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array
from sfcrs.engine import Block, Operators, Results, Setup
from sfcrs.engine.patches import Patches
from sfcrs.engine.windows import Windows, along_events, measurable, ramp, ratio
from sfcrs.methods.stack.stretch import unstretched
from sfcrs.model import Cube, Line
from sfcrs.model.attributes import Coefficients, coefficients_of
from sfcrs.model.bounds import bounds_of

CHANCE = 0.05, 0.3  # the shares of signal that noise often seems to have, and seldom
STEEP = 0.06, 0.2  # periods per step: the dips at which a part begins, and is at its strongest
NEAR = 0.5  # of the offset aperture: the offsets that keep diffractions and do not stretch
EARLIER = 0.1  # the correlation with the time derivative from which an event counts as faster


class Estimate(NamedTuple):
    """A stack by event, its two null stacks, and its aperture's half-width in midpoints.

    Each is (event or null, midpoint, time).
    """

    stack: Array
    nulls: Array
    width: Array


def adapted(wide: Estimate, dips: Array, cube: Cube, line: Line, setup: Setup) -> Estimate:
    """The `wide` stack with its detail. `dips` are the first event's, in samples per trace."""
    narrow, windows = _narrow_stacks(cube, line, setup), Windows(setup)
    plane = setup.apertures.plane / abs(cube.midpoints.d)
    period = setup.apertures.period / cube.time.d
    steps = [2**k for k in range(max(math.ceil(math.log2(plane.max() / 3)), 2))]

    def work(block: Block) -> Results:
        part = block.outer
        stack, nulls, width = (np.array(one[:, part]) for one in wide)
        full, near, (fold, near_fold) = (narrow[name][:, part] for name in ("all", "near", "fold"))
        lacking, nearer = full - np.concatenate([stack[:1], nulls]), near - full
        if (later := stack[1:].sum(axis=0)).any():
            for one in (lacking, nearer):
                one[0] -= _share_of(later, one[0], windows) * later
        span = _dip_span(cube, part, setup)
        stack_gains, added = [], np.zeros_like(full)
        parts = _by_width(lacking, fold, dips[0, part], steps)
        near_parts = _by_width(nearer, near_fold, dips[0, part], steps)
        for step, (detail, weight) in zip([*steps, math.inf], parts, strict=True):
            allowed = ramp(np.minimum(span * step, 1), *STEEP)
            stack_gains.append(gain := allowed * _signal_share(detail, weight, windows))
            added += gain * detail
            if step < plane.max() / 2:
                more, weight = next(near_parts)
                gain = _signal_share(more, weight, windows) * np.clip(plane / step - 2, 0, 1)
                added += allowed * gain * _is_faster(detail[0], more[0], windows) * more
        sharp = unstretched(stack.sum(axis=0), full, nearer[0], near_fold, windows, period)
        stack[0] += added[0]
        found = sharp(stack), sharp(nulls + added[1:]), _width_of(stack_gains, steps, width)
        return {name: one[:, block.within] for name, one in zip(wide._fields, found, strict=True)}

    halo = 2 * steps[-1] + windows.halo * 5 // 4 + 1
    return Estimate(**setup.run(work, "adapting the aperture", halo, least=3 * halo))


def _narrow_stacks(cube: Cube, line: Line, setup: Setup) -> Results:
    """The first event stacked in each gather alone, over `all` and over the `near` offsets.

    Each comes with its two null stacks, and `fold` has the folds of both.
    """
    reader = setup.reader(line, binned=True)
    patches, samples = Patches(reader, cube.time), np.arange(cube.time.n)
    nodes, width = patches.nodes, np.array(abs(cube.midpoints.d))
    reach = np.array([1, NEAR])[:, None, None] * setup.apertures.half_offset[nodes]

    def work(block: Block) -> Results:
        first = Coefficients(*(one[:1] for one in coefficients_of(cube, block.inner, nodes)))
        chosen, t0 = np.ones((2, block.size, len(nodes)), bool), cube.time.values[nodes]
        operators = Operators(reader, block.inner, t0, chosen, first, width, reach)
        stacks = patches.with_nulls(operators)
        joined = patches.joined(stacks.reshape(1, -1, *stacks.shape[3:]))
        full, near = joined.reshape(3, 2, block.size, -1).swapaxes(0, 1)
        folds = operators.panel("fold").reshape(-1, len(nodes))
        fold = np.array([np.interp(samples, nodes, one) for one in folds], np.float32)
        return {"all": full, "near": near, "fold": fold.reshape(2, block.size, -1)}

    return setup.run(work, "stacking each gather")


def _dip_span(cube: Cube, part: slice, setup: Setup) -> Array:
    """Half of the angle range, in periods per trace. Detail that is much steeper stays out."""
    bounds = bounds_of(cube, part)
    span = (bounds.amax - bounds.amin) / 2 * abs(cube.midpoints.d) / setup.apertures.period
    return np.asarray(np.clip(span, 1e-6, 1), np.float32)


def _share_of(later: Array, section: Array, windows: Windows) -> Array:
    """How much of the `later` events a section holds. They have their own stacks already."""
    both, alone = windows.sums(section * later, later**2, shrink=4)
    return windows.at_samples(np.clip(ratio(both, alone), 0, 1))


def _by_width(
    sections: Array, fold: Array, dips: Array, steps: list[int]
) -> Iterator[tuple[Array, Array]]:
    """Parts that add up to the sections, from the narrowest to the widest, each with its fold."""
    for step in steps:
        smooth, smooth_fold = along_events(sections, fold, dips, step)
        yield sections - smooth, fold
        sections, fold = smooth, smooth_fold
    yield sections, fold


def _signal_share(sections: Array, fold: Array, windows: Windows) -> Array:
    """The Wiener gain of the first section. The others are its null stacks.

    Noise falls with the fold, so a trace of low fold gets less than its neighbours.
    """
    squares, live = sections**2 * fold, np.minimum(fold, 1)
    energy, noise, folds, lives, measured = windows.sums(
        squares[0], (squares[1] + squares[2]) / 2, fold, live, measurable(fold)
    )
    noise = ratio(noise, measured)
    excess = np.maximum(energy - noise * lives, 0) * (measured > 0)
    signal = ratio(excess * ramp(ratio(excess, energy), *CHANCE), folds)
    signal, noise = windows.at_samples(np.array([signal, noise]))
    return ratio(signal * fold, signal * fold + noise)


def _is_faster(detail: Array, more: Array, windows: Windows) -> Array:
    """From 0 to 1: whether detail comes earlier at all offsets than at the near ones.

    Diffractions and dips have a higher stacking velocity than the beds, and do. Multiples have a
    lower one, and the near offsets must not bring them back.
    """
    slope = np.gradient(more, axis=-1)
    both, first, second = windows.sums(detail * slope, detail**2, slope**2)
    return windows.at_samples(np.clip(ratio(both, np.sqrt(first * second)) / EARLIER, 0, 1))


def _width_of(gains: list[Array], steps: list[int], widest: Array) -> Array:
    """The half-width that these gains amount to. With none given back it is the `widest`."""
    logs = [
        np.minimum(math.log(step), np.log(widest + 1e-9))
        for step in (*steps, 2 * steps[-1], np.inf)
    ]
    spans = zip(gains, logs, logs[1:], strict=False)
    return np.asarray(widest * np.exp(-sum(gain * (high - low) for gain, low, high in spans)))

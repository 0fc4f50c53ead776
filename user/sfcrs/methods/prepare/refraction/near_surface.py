"""The layers above the refractor, from the branches of the first breaks."""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array, CrsError, log
from sfcrs.common.arrays import drawn, rounded
from sfcrs.methods.prepare.breaks.picks import Picks
from sfcrs.methods.prepare.refraction.branches import FASTER, Branch, branches_of
from sfcrs.methods.prepare.refraction.delays import ERROR, Refractor, refractor_of
from sfcrs.model.spread import Spread

DEEPEST = 4.0  # periods of intercept time. Under a thicker layer, rays are too far from vertical
FEWEST = 20  # picks of a wave
CLEAR = 1.5  # typical crossover distances, beyond which a refraction is first under thick soil too
USUAL_SOIL = 0.4  # of the refractor's velocity, where nothing measures it


@dataclass(frozen=True, eq=False)
class NearSurface:
    """Layers of these `velocities`, whose `thickness` is (layer, row, source or receiver).

    A source has only what lies below it. The `refractor` is the deepest one, and `fitted` are the
    times that the model gives the picks.
    """

    velocities: Array
    thickness: Array
    refractor: Refractor
    fitted: Array

    def statics(self, vreplace: float) -> Array:
        """(row, 2): the delays that put this velocity in the place of the layers'."""
        return np.asarray(np.tensordot(1 / vreplace - 1 / self.velocities, self.thickness, 1))


def near_surface(
    spread: Spread, picks: Picks, period: float, vsoil: float | None, depths: Array
) -> NearSurface:
    """The model that fits the picks. `vsoil` is known or None, and `depths` are the sources'."""
    x, times, good = spread.offsets, picks.times, picks.quality > 0
    branches = branches_of(x[good], times[good], period)
    if not branches:
        raise CrsError("the first breaks have too few offsets to show a refractor")
    shallow = [
        one for one in branches[1:] if one.intercept - branches[0].intercept < DEEPEST * period
    ]
    # With no bend near the shot, the direct wave is over before the nearest picks.
    chosen = shallow or branches[:1]
    last = _refractor(spread, picks, chosen[-1], period, deepest=True)
    ahead = np.minimum(branches[0].intercept + branches[0].slowness * x, last.times) - times
    # Uneven soil rounds the curve's knee too. A layer between has waves that beat both others.
    between = (
        one
        for one in chosen[:-1]
        if np.median(ahead[good & (one.near <= x) & (x <= one.far)]) > ERROR * period
    )
    found = [_refractor(spread, picks, one, period, deepest=False) for one in between] + [last]
    speeds, whole = [float(np.median(one.velocity)) for one in found], found[-1].delays
    early = (
        good
        & (times < found[0].times - period / 8)
        & (x < 2 * max(chosen[0].near, np.quantile(x[good], 0.05)))
    )
    direct, start = _direct_wave(np.hypot(x, depths)[early], times[early], speeds[0])
    if not (shallow or direct or vsoil) and np.median(found[0].delays.sum(axis=1)) < period / 8:
        raise CrsError(f"the first breaks show one velocity, {speeds[0]:.4g}, and no refractor")
    if not (vsoil := vsoil or direct or (1 / branches[0].slowness if shallow else None)):
        vsoil = rounded(USUAL_SOIL * speeds[0])
        log.warning(
            "no direct wave or uphole time measures the soil, so vsoil=%.3g is a guess",
            vsoil,
        )
    if not speeds[0] / 30 < vsoil < speeds[0]:
        raise CrsError(
            f"vsoil={vsoil:g} does not suit a refractor at {speeds[0]:.4g}; check its unit"
        )
    velocities, layers = np.array([vsoil, *speeds[:-1]]), list[Array]()
    for k, (one, below) in enumerate(zip(found, speeds, strict=True)):
        per_length = np.sqrt((velocities[: k + 1] ** -2 - below**-2).clip((0.3 / below) ** 2))
        above = sum(layer * delay for layer, delay in zip(layers, per_length, strict=False))
        share = np.median(one.delays[one.seen]) / (np.median(whole[one.seen]) or 1)
        layers.append(
            (np.where(one.seen, one.delays, share * whole) - start / 2 - above) / per_length[k]
        )
    waves = [one.times for one in found] + [start + np.hypot(x, depths) / vsoil]
    fitted = np.where(x > 2 * chosen[-1].near, waves[-2], np.min(waves, axis=0))
    return NearSurface(velocities, np.array(layers), found[-1], fitted)


def _refractor(
    spread: Spread, picks: Picks, branch: Branch, period: float, *, deepest: bool
) -> Refractor:
    """From the picks that are well within a branch, and for the `deepest` from those beyond it."""
    x = spread.offsets
    within = (x > CLEAR * branch.near) & (deepest | (x < branch.far / FASTER))
    if np.count_nonzero(weights := picks.quality**2 * within) < FEWEST:
        weights = picks.quality**2 * (x >= branch.near) * (x <= branch.far)
    if np.count_nonzero(weights) < FEWEST or not np.ptp(x[weights > 0]):
        raise CrsError(
            f"only {np.count_nonzero(weights)} picks see the refractor; it needs {FEWEST}"
        )
    return refractor_of(spread, picks.times, weights, branch, period)


def _direct_wave(paths: Array, times: Array, refractor: float) -> tuple[float | None, float]:
    """Its velocity, if these picks show it, and its time at the shot: the lead of the wavelet."""
    # Nearer the shot, the onset may precede the record, and other waves arrive within a period.
    paths, times = (one[paths >= 0.4 * paths.max(initial=0)] for one in (paths, times))
    if len(times) < FEWEST or np.ptp(paths) < 0.2 * paths.max():
        return None, 0.0
    some = drawn(len(paths), 300)
    apart, later = (one[some] - one[some, None] for one in (paths, times))
    pairs = apart > 0.1 * paths.max()
    slowness = np.median(later[pairs] / apart[pairs]) if pairs.any() else 0  # Theil and Sen's
    if not FASTER / refractor < slowness < 30 / refractor:
        return None, 0.0
    return float(1 / slowness), float(np.median(times - slowness * paths))

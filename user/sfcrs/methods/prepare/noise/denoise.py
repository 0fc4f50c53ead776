"""Removes ground roll, guided and air waves, hum and bursts, shot by shot."""

from dataclasses import dataclass, replace
from typing import Annotated, Generic, NamedTuple, cast

import numpy as np

from sfcrs.common import Array, Curve, log, parameters as p, storage
from sfcrs.common.arrays import rounded
from sfcrs.common.declare import BOOL, FLOAT, Par, choice, group, takes
from sfcrs.common.threads import each
from sfcrs.core.shifting import live_samples
from sfcrs.methods.prepare.breaks.mute import Prestack
from sfcrs.methods.prepare.filters.prep import band_pass, padded_length
from sfcrs.methods.prepare.noise.fan import Fan
from sfcrs.methods.prepare.noise.hum import MAINS, without_hum
from sfcrs.methods.prepare.noise.loud import FEWEST, Spectrogram
from sfcrs.methods.prepare.noise.velocities import cut_and_trend, gained_sample
from sfcrs.methods.search.survey.winding import winding_line
from sfcrs.model import Axis, Line
from sfcrs.model.spread import Spread

AT_SHOT = 3  # periods by which the turning down begins earlier, to take in the shot's own burst
CONE = 0.6, 0.8  # offset over time, as shares of the cut, between which the filtering fades out


class Denoised(NamedTuple, Generic[Prestack]):
    """The traces without their noise, and that noise."""

    line: Prestack
    removed: Prestack


@group
class Denoising:
    """The options of `crsdenoise`."""

    method: Annotated[
        str, Par(choice("adaptive", "fan"), "fan is a plain fan filter on every shot, and no more")
    ] = "adaptive"
    vcut: Annotated[
        float | None,
        Par(
            FLOAT,
            "slower waves are removed; 0 leaves all",
            "length/s",
            "by the reflections, if there are slow waves",
            at_least=0,
        ),
    ] = None
    flo: Annotated[
        float | None,
        Par(FLOAT, "low end of the slow waves' band", "Hz", "where they are strong", at_least=0),
    ] = None
    fhi: Annotated[
        float | None, Par(FLOAT, "its high end", "Hz", "where they are strong", above=0)
    ] = None
    hum: Annotated[
        float | None,
        Par(FLOAT, "frequency of the mains; 0 leaves hum in", "Hz", "50 or 60", at_least=0),
    ] = None
    bursts: Annotated[bool, Par(BOOL, "turn down spikes, bursts and noisy traces")] = True
    vtrend: p.Vtrend = None
    period: p.Period = None

    @property
    def mains(self) -> tuple[float, ...]:
        """The frequencies that hum may have."""
        return (self.hum,) if self.hum else MAINS


@takes(Denoising)
def crsdenoise(data: Prestack, options: Denoising) -> Denoised[Prestack]:
    """The same traces in the same order and at the same scale, less their noise.

    Hum is subtracted, and bursts are turned down. Where the shots make slow waves, a fan filter
    takes those out, and what is left of them is turned down to the level of the reflections.
    """
    spread, line = Spread.of(data), data if isinstance(data, Line) else winding_line(data)
    sample, period = gained_sample(line, options.period, options.mains)
    shots, band = _shots(spread), band_pass(data.time, options.flo, options.fhi)
    vcut, trend, plain = options.vcut, None, options.method == "fan"
    if vcut is None or (vcut and not plain):
        given = None if options.vtrend is None else Curve.of(options.vtrend)
        vcut, trend = cut_and_trend(sample, period, vcut, given, always=plain or bool(vcut))
    log.info("%s", f"vcut={vcut:g}" if vcut else "no slow waves are removed")
    cleaner = _Cleaner(data.time, period, options, vcut, trend, band)
    clean, removed = storage.zeros(data.traces.shape), storage.zeros(data.traces.shape)

    def work(shot: Array) -> None:
        rows = spread.rows[shot]
        scale = np.float32(2.0 ** np.round(np.log2(np.median(line.peaks[rows]))))  # for the squares
        noise = cleaner.noise_of((traces := data.traces[rows]) / scale, 2 * spread.halves[shot])
        removed[rows] = noise = scale * noise * live_samples(traces)
        clean[rows] = traces - noise

    list(each(work, shots, "removing noise"))
    frame = data.frame
    if vcut:
        steps = [np.linalg.norm(np.diff(2 * spread.halves[shot], axis=0), axis=1) for shot in shots]
        # The filter is half a wavelength long.
        mixed = vcut * period / 2 / max(np.median(np.concatenate([*steps, [0]])), spread.step)
        frame = replace(frame, mixed=max(rounded(float(mixed)), frame.mixed))
    own = cast(Line, data)
    return cast(
        "Denoised[Prestack]",
        Denoised(replace(own, traces=clean, frame=frame), replace(own, traces=removed)),
    )


def _shots(spread: Spread) -> list[Array]:
    """The rows of each shot, or failing that of each midpoint, with neighbours side by side."""
    groups = spread.shots
    if np.median(np.bincount(groups)) < FEWEST:
        groups = spread.areas(spread.step * (1 - 1e-6))
    ends = np.rint(2 * spread.halves / spread.step).T
    orders = [np.lexsort((spread.halves[:, k], ends[1 - k], groups)) for k in (0, 1)]
    order = min(orders, key=lambda rows: np.median(np.abs(np.diff(ends[:, rows])).sum(axis=0)))
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)


@dataclass(frozen=True, eq=False)
class _Cleaner:
    """Finds the noise of one shot."""

    time: Axis
    period: float
    options: Denoising
    vcut: float
    trend: Curve | None
    band: Array | None

    def noise_of(self, traces: Array, places: Array) -> Array:
        """`places` are those of the receivers, counted from the source."""
        options, rest, offsets = self.options, traces, np.hypot(*places.T)
        several, band = len(traces) >= FEWEST, self.band
        band = np.ones(padded_length(self.time) // 2 + 1) if band is None else band
        fan = Fan(self.time, places, self.vcut, band) if several and self.vcut else None
        if options.method == "fan":
            return fan.slow_part(traces, whole=True) if fan else 0 * traces
        if options.hum != 0:
            rest = without_hum(rest, self.time, options.mains)
        if several and options.bursts:
            cells = Spectrogram(rest, self.time, self.period)
            rest = rest - cells.excess(cells.of_neighbours())
        if fan and self.trend:  # The fan keeps reflections whole. What else passes is turned down.
            cone = self._cone(offsets, self.time.values)
            rest = rest - cone * fan.slow_part(rest)
            rest -= self._too_loud(rest, offsets, self.trend)
            rest -= cone * fan.slow_part(rest)
        return np.asarray(traces - rest)

    def _cone(self, offsets: Array, times: Array) -> Array:
        """(trace, time): 1 where the slow waves are, and 0 where reflections are as steep."""
        speeds = (offsets / self.vcut).astype("f4")[:, None] / times.clip(self.time.d).astype("f4")
        return np.asarray(((CONE[1] - speeds) / (CONE[1] - CONE[0])).clip(0, 1))

    def _too_loud(self, traces: Array, offsets: Array, trend: Curve) -> Array:
        """What exceeds the level of the reflections, within the cone and the band."""
        cells, options = Spectrogram(traces, self.time, self.period), self.options
        band = ((options.flo or 0) <= cells.frequencies) & (
            cells.frequencies <= (options.fhi or np.inf)
        )
        cone = self._cone(offsets, cells.times + AT_SHOT * self.period) > 0
        most = cells.of_reflections(offsets, trend(cells.times))
        return cells.excess(np.where(band & cone[..., None], most, np.float32(np.inf)))

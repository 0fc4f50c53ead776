"""What raw traces need before a search: a band-pass, gain, a mute, and bad traces zeroed."""

from dataclasses import replace
from typing import Annotated, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import CrsError, log, parameters as p, storage
from sfcrs.common.arrays import Array, peaks_of, require_finite
from sfcrs.common.declare import BOOL, FLOAT, Par, checked, stored
from sfcrs.common.runs import RUNS, Numbers, Runs
from sfcrs.common.threads import each
from sfcrs.core.shifting import live_samples
from sfcrs.methods.prepare.datum import ground_profile
from sfcrs.methods.prepare.filters import kernels
from sfcrs.model import Axis, Frame, Line, Section, Surface, Survey
from sfcrs.model.axis import require_interval
from sfcrs.model.ground import true_elevations
from sfcrs.model.guide import distinct_rows, require_seconds
from sfcrs.model.profile import Profile
from sfcrs.model.survey import offsets_of
from sfcrs.model.units import table_in

Traces = TypeVar("Traces", bound=Line | Section | Survey)

POLES = 8  # the band-pass falls by 48 dB an octave
RINGING = 6  # periods of its lowest corner, in which its response to a spike falls to a millionth
NEIGHBOURS = 10  # on each side in offset, against which a noisy trace is judged

Flo = Annotated[
    float | None, Par(FLOAT, "low cut, where the amplitude is halved", "Hz", "none", at_least=0)
]
Fhi = Annotated[
    float | None, Par(FLOAT, "high cut, where the amplitude is halved", "Hz", "none", above=0)
]
Tpow = Annotated[float, Par(FLOAT, "gain by this power of time", at_least=0, at_most=10)]
Agc = Annotated[float | None, Par(FLOAT, "window of the automatic gain", "s", "none", above=0)]
Balance = Annotated[bool, Par(BOOL, "scale each trace to an rms of 1")]
Vmute = Annotated[
    float | None, Par(FLOAT, "mute before tmute + offset / vmute", "length/s", "none", above=0)
]
Tmute = Annotated[float | None, Par(FLOAT, "mute before this time at zero offset", "s", "none")]
_MUTE = stored("table", columns=("offset", "time"))
TopMute = Annotated[
    ArrayLike | None, Par(_MUTE, "table of offset, time: mute before those times", auto="none")
]
InnerMute = Annotated[
    ArrayLike | None,
    Par(_MUTE, "the same for a mute after those times, up to the last offset", auto="none"),
]
Ramp = Annotated[
    float | None, Par(FLOAT, "length of the ramp at a mute's edge", "s", "10 samples", at_least=0)
]
Kill = Annotated[
    Numbers, Par(RUNS, "traces to zero, counted from 1, as in 3,7-9", auto="none", at_least=1)
]
Noisy = Annotated[
    float | None,
    Par(
        FLOAT,
        "zero traces whose median magnitude is this many times that of traces of like offset",
        auto="none",
        above=1,
    ),
]
Level = Annotated[float | None, replace(p.LEVEL_PAR, auto="no elevation statics")]
V0 = Annotated[ArrayLike | None, replace(p.V0_PAR, auto="needed for level=")]
ZeroNan = Annotated[
    bool, Par(BOOL, "zero traces that hold NaN or infinity, instead of refusing them")
]


@checked
def crsprep(
    data: Traces,
    *,
    flo: Flo = None,
    fhi: Fhi = None,
    tpow: Tpow = 0.0,
    agc: Agc = None,
    balance: Balance = False,
    vmute: Vmute = None,
    tmute: Tmute = None,
    topmute: TopMute = None,
    innermute: InnerMute = None,
    ramp: Ramp = None,
    kill: Kill = None,
    noisy: Noisy = None,
    zeronan: ZeroNan = False,
    level: Level = None,
    v0: V0 = None,
) -> Traces:
    """The same traces in the same order: bad ones zeroed, then filtered, muted, gained, balanced.

    The filter has zero phase. What was dead or muted stays so, and takes no part in the gain.
    """
    line = data if isinstance(data, Line | Survey) else None
    traces, time = cast(Section, data).data if line is None else line.traces, data.time
    require_interval(time)
    offsets = np.zeros(len(traces)) if line is None else offsets_of(line)
    if (vmute or noisy or topmute is not None or innermute is not None) and line is None:
        raise CrsError("vmute=, topmute=, innermute= and noisy= need offsets; give a line")
    if agc is not None and not 3 * time.d <= agc <= 10 * time.n * time.d:
        raise CrsError(
            f"agc={agc:g} does not fit traces of {time.n * time.d:g} s; give it in seconds"
        )
    ringing = RINGING / (flo or fhi or np.inf) / time.d
    size = quick_length(time.n + max(int(min(ringing, time.n)), time.n // 8))
    response = band_pass(time, flo, fhi, size)
    good = _good(None if line is None else line.mask, traces, kill, zeronan)
    if noisy:
        good &= ~_too_strong(traces, offsets, good, noisy)
    starts, stops = np.full(len(traces), -np.inf), np.full(len(traces), np.inf)
    if vmute or tmute is not None:
        starts = (tmute or 0) + offsets / (vmute or np.inf)
        if starts.min() >= time.last:
            raise CrsError("vmute= and tmute= mute everything; give them in the data's units")
    if topmute is not None:
        starts = np.maximum(starts, np.interp(offsets, *_mute_line("topmute", topmute, data)))
    if innermute is not None:
        stops = np.interp(offsets, *_mute_line("innermute", innermute, data), right=np.inf)
    delays = None if level is None else level_statics(data, level, v0)
    statics = None if delays is None else delays.sum(axis=1)
    out, t = storage.zeros(traces.shape), time.values

    def work(rows: slice) -> None:
        padded = np.zeros((len(good[rows]), size))
        padded[:, : time.n] = traces[rows]
        padded[~good[rows]] = 0
        live = live_samples(padded[:, : time.n])
        if response is not None:
            spectra = np.fft.rfft(padded)
            spectra *= response
            np.fft.irfft(spectra, size, out=padded)
        fade: Array | float = 1.0
        if np.isfinite([starts[rows], stops[rows]]).any():
            inside = np.minimum(t - starts[rows, None], stops[rows, None] - t)
            length = max(10 * time.d if ramp is None else ramp, 1e-6 * time.d)
            fade = np.sin(np.pi / 2 * np.clip(inside / length, 0, 1)) ** 2
            live &= fade > 0
        part = padded[:, : time.n] * (live * np.abs(t) ** tpow if tpow else live)
        if agc:
            half = min(int(agc / time.d / 2), time.n)
            scratch = np.zeros((4, time.n + 2 * half + 1))
            kernels.divide_by_rms(part, np.ascontiguousarray(live), half, scratch)
        if balance:
            part = _scaled(
                part, (part**2).sum(axis=1, keepdims=True), live.sum(axis=1, keepdims=True)
            )
        part *= fade
        out[rows] = part if statics is None else delayed(part, statics[rows] / time.d)

    step = max(1, 2**17 // time.n)
    list(each(work, [slice(k, k + step) for k in range(0, len(traces), step)], "preparing"))
    if line is None:
        return cast(Traces, replace(cast(Section, data), data=out))
    if level is None or delays is None:
        return cast(Traces, replace(line, traces=out))
    return cast(Traces, line.delayed(out, delays, _frame_above(line, v0)).on_level(level))


def _mute_line(key: str, rows: ArrayLike, data: Line | Section | Survey) -> tuple[Array, Array]:
    """The rising offsets of a table, and their times. Both sides of the shot are alike."""
    table = np.array(table_in(data.frame.unit, rows, key, 2))
    left, right = (table[table[:, 0] * side > 0] * [side, 1] for side in (-1, 1))
    if (
        len(left)
        and len(right)
        and not np.array_equal(np.unique(left, axis=0), np.unique(right, axis=0))
    ):
        raise CrsError(f"{key}= differs between the two sides of the shot; give one line for both")
    offsets, times = distinct_rows(np.c_[np.abs(table[:, 0]), table[:, 1]], key).T
    require_seconds(times, key, data.time)
    return offsets, times


def _frame_above(line: Line | Survey, v0: V0) -> Frame:
    """The frame with the layer that elevation statics put between the ground and their level."""
    if isinstance(line, Survey):
        return replace(line.frame, vabove=Profile((float(np.asarray(v0)),)))
    grid, surface = line.midpoints, line.frame.surface
    if line.frame.corrected is None:
        surface = Profile.on(grid, np.interp(grid.values, *ground_profile(line)))
    return replace(line.frame, surface=surface, vabove=Profile.on(grid, Surface.of(grid, v0).v0))


def level_statics(line: Line | Section | Survey, level: float, v0: V0) -> Array:
    """The (trace, 2) times along vertical rays from each source and receiver up to `level`."""
    if isinstance(line, Section) or v0 is None:
        raise CrsError("level= needs a line and its near-surface velocity; give v0=")
    if isinstance(line, Line):
        x, grid = line.ends, line.midpoints
        order = np.argsort(grid.values)
        speed = np.interp(x, grid.values[order], Surface.of(grid, v0).v0[order, 0])
        statics, live = (level - true_elevations(line)) / speed, line.order
    elif line.elevations is None or np.ndim(v0):
        raise CrsError(
            "level= needs a survey with elevations in its headers, and one number in v0="
        )
    else:
        statics = (level - line.elevations) / np.asarray(v0)
        live = np.arange(len(statics)) if line.mask is None else line.mask
    if np.abs(statics[live].sum(axis=1)).max() > line.time.n * line.time.d:
        raise CrsError(f"level={level:g} moves traces off the time axis; check it and v0=")
    return statics


def delayed(traces: Array, samples: Array) -> Array:
    """Each trace, later by its number of `samples`. Mutes move along."""
    nt = traces.shape[1]
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(2 * nt) * samples[:, None])
    before = np.arange(nt) - np.rint(samples[:, None]).astype(int)
    live = (
        np.take_along_axis(live_samples(traces), before.clip(0, nt - 1), 1)
        & (before >= 0)
        & (before < nt)
    )
    return np.fft.irfft(np.fft.rfft(traces, 2 * nt) * turn)[:, :nt] * live


def padded_length(time: Axis) -> int:
    """The samples of a trace that is padded so that no filter wraps round."""
    return 1 << (2 * time.n - 1).bit_length()


def quick_length(least: int) -> int:
    """An even length that suits the FFT. SciPy has a function for it, but takes long to import."""
    return min(odd << max((least - 1) // odd, 1).bit_length() for odd in (1, 3, 5, 9, 15))


def band_pass(time: Axis, flo: float | None, fhi: float | None, size: int = 0) -> Array | None:
    """The amplitude response, for traces padded to that `size`, or else to the `padded_length`."""
    if not flo and fhi is None:
        return None
    if flo and flo >= 0.5 / time.d:
        raise CrsError(f"flo={flo:g} is above the Nyquist frequency, {0.5 / time.d:g} Hz; lower it")
    if flo and fhi and flo >= fhi:
        raise CrsError(f"flo={flo:g} is not below fhi={fhi:g}; give a band that is not empty")
    f = np.fft.rfftfreq(size or padded_length(time), time.d)
    low = 1 - 1 / (1 + np.minimum(f / flo, 1e6) ** POLES) if flo else 1.0
    return np.asarray(low / (1 + np.minimum(f / (fhi or np.inf), 1e6) ** POLES))


def _good(mask: Array | None, traces: Array, kill: Kill, zeronan: bool) -> Array:
    good = np.ones(len(traces), bool) if mask is None else mask.copy()
    for first, last in () if kill is None else Runs.of(kill):
        if last > len(traces):
            raise CrsError(f"kill={last} is beyond the last trace, {len(traces)}")
        good[first - 1 : last] = False
    peaks = np.where(good, peaks_of(traces), 0)
    if not zeronan:
        require_finite(traces, "the input", "give zeronan=y to zero such traces", peaks)
    elif count := np.count_nonzero(~np.isfinite(peaks)):
        log.warning("zeroed %d traces that held NaN or infinity", count)
    return np.asarray(good & np.isfinite(peaks) & (peaks > 0))


def _too_strong(traces: Array, offsets: Array, good: Array, factor: float) -> Array:
    rows = np.flatnonzero(good)
    rows = rows[np.argsort(offsets[rows], kind="stable")]
    strong = np.zeros(len(traces), bool)
    if rows.size:
        levels = np.array(
            [np.median(np.abs(trace[trace != 0])) for trace in map(traces.__getitem__, rows)]
        )
        padded = np.pad(levels, NEIGHBOURS, "reflect")
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * NEIGHBOURS + 1)
        strong[rows] = levels > factor * np.median(windows, axis=1)
    log.info("zeroed %d noisy traces", strong.sum())
    return strong


def _scaled(traces: Array, energy: Array, count: Array) -> Array:
    return np.asarray(traces * np.sqrt(count) / np.sqrt(np.where(energy > 0, energy, np.inf)))

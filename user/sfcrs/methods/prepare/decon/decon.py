"""Wiener deconvolution, spiking or gapped, and zero-phase spectral whitening."""

from dataclasses import dataclass, replace
from typing import Annotated, TypeVar, cast

import numpy as np

from sfcrs.common import Array, CrsError, log, storage
from sfcrs.common.arrays import peaks_of, require_finite, spread
from sfcrs.common.declare import FLOAT, Par, checked, choice, several
from sfcrs.common.threads import each
from sfcrs.core.shifting import live_samples
from sfcrs.methods.prepare.decon import kernels
from sfcrs.methods.prepare.filters.prep import Fhi, Flo, band_pass
from sfcrs.model import Axis, Line, Section, Survey
from sfcrs.model.axis import require_interval
from sfcrs.model.stations import Stations

Traces = TypeVar("Traces", bound=Line | Section | Survey)

RINGING = 0.1  # an autocorrelation of this size shows a reverberation
SHORTEST = 4  # periods that an operator spans at least, by default
AUDIBLE = 1e-3  # of the highest power: whitening ends where the spectrum is weaker

Decon = Annotated[
    str,
    Par(
        choice("gapped", "spiking", "whiten"),
        "remove what follows the wavelet, shorten it to a spike, or flatten its spectrum",
    ),
]
Gap = Annotated[
    float | None,
    Par(FLOAT, "prediction distance", "s", "the autocorrelation's second zero", above=0),
]
Lags = Annotated[
    float | None,
    Par(FLOAT, "length of the operator", "s", "to the last repeat in the autocorrelation", above=0),
]
Design = Annotated[
    tuple[float, float] | None,
    Par(several(FLOAT), "first and last time from which the operator is designed", "s", "all"),
]
White = Annotated[
    float, Par(FLOAT, "white noise that is added to the design", "%", at_least=0, at_most=100)
]
Per = Annotated[str, Par(choice("trace", "shot"), "what gets an operator of its own")]


@dataclass(frozen=True)
class _Design:
    """The traces that take part, and the taper of the design window."""

    traces: Array
    good: Array
    window: Array

    def autocorrelations(self, rows: slice | Array, lags: int) -> Array:
        """(trace, lag), with 1 at the lag 0. A trace that is empty in the window has zeros."""
        part = np.where(self.good[rows, None], self.traces[rows], 0) * self.window
        size = 1 << (part.shape[1] + lags).bit_length()
        found = np.fft.irfft(np.abs(np.fft.rfft(part, size)) ** 2)[:, :lags]
        return np.asarray(found / np.where(found[:, :1] > 0, found[:, :1], np.inf))


@checked
def crsdecon(
    data: Traces,
    *,
    decon: Decon = "gapped",
    gap: Gap = None,
    oplength: Lags = None,
    design: Design = None,
    prewhiten: White = 0.1,
    per: Per = "trace",
    flo: Flo = None,
    fhi: Fhi = None,
) -> Traces:
    """The same traces in the same order, deconvolved. Dead traces and mutes stay zero.

    The Wiener operators assume a minimum-phase wavelet. Whitening leaves the phase as it is, and
    keeps each trace's energy. `flo` and `fhi` limit the band of the result.
    """
    line = data if isinstance(data, Line | Survey) else None
    traces, time = cast(Section, data).data if line is None else line.traces, data.time
    require_interval(time)
    if gap is not None and decon != "gapped":
        raise CrsError(f"gap= is for decon=gapped, and not for decon={decon}; leave one out")
    if per == "shot" and line is None:
        raise CrsError("per=shot needs the positions of the sources; give a line")
    peaks = peaks_of(traces)
    if line is not None and line.mask is not None:
        peaks[~line.mask] = 0
    require_finite(traces, "the input", "zero such traces with sfcrsprep zeronan=y", peaks)
    basis = _Design(traces, peaks > 0, _window(time, design))
    live, samples = np.flatnonzero(basis.good), int(np.count_nonzero(basis.window))
    typical = basis.autocorrelations(live[spread(len(live), 400)], samples // 2).sum(axis=0)
    if not typical.any():
        raise CrsError("the traces are empty within design=; give times at which they hold data")
    distance, length = _sizes(typical / typical[0], decon, gap, oplength, time.d)
    if distance + length > samples:
        raise CrsError(
            f"gap= and oplength= span {(distance + length) * time.d:g} s, and the design window "
            f"only {samples * time.d:g} s; give them in seconds"
        )
    size = 2 ** int(np.ceil(np.log2(2 * time.n)))
    if decon == "whiten" and flo is None and fhi is None:
        flo, fhi = _audible_band(typical, length, size, time.d)
    band = band_pass(time, flo, fhi)

    def responses(correlations: Array) -> Array:
        if decon == "whiten":
            power = _power(correlations[:, :length], size)
            found: Array = 1 / np.sqrt(power + prewhiten / 100 * correlations[:, :1] + 1e-12)
        else:
            found = np.fft.rfft(_wiener(correlations, distance, prewhiten / 100), size)
        return found if band is None else found * band

    lags, out = distance + length, storage.zeros(traces.shape)
    if line is not None and per == "shot":
        shots = _shots(line)
        sums = np.zeros((shots.max() + 2, lags))
        for rows in storage.chunks(len(traces), size):
            np.add.at(sums, shots[rows], basis.autocorrelations(rows, lags))

    def work(rows: slice) -> None:
        part = np.where(basis.good[rows, None], traces[rows], 0).astype(np.float64)
        if per == "shot":
            own, which = np.unique(shots[rows], return_inverse=True)
            response = responses(sums[own])[which]
        else:
            response = responses(basis.autocorrelations(rows, lags))
        found = np.fft.irfft(np.fft.rfft(part, size) * response)[:, : time.n] * live_samples(part)
        if decon == "whiten":
            found *= np.sqrt((part**2).sum(axis=1) / ((found**2).sum(axis=1) + 1e-300))[:, None]
        out[rows] = found

    list(each(work, list(storage.chunks(len(traces), size)), "deconvolving"))
    return cast(
        Traces, replace(line, traces=out) if line else replace(cast(Section, data), data=out)
    )


def _shots(line: Line | Survey) -> Array:
    """A number for each trace's source."""
    if isinstance(line, Line):
        return Stations.of(line, abs(line.midpoints.d)).of_traces[:, 0]
    return np.unique(line.sources @ [1, 1j], return_inverse=True)[1]


def _window(time: Axis, design: tuple[float, float] | None) -> Array:
    """1 inside the design window. A given one is tapered, since it cuts through wavelets."""
    if design is None:
        return np.ones(time.n)
    if (
        len(design) != 2
        or np.count_nonzero((design[0] < time.values) & (time.values < design[1])) < 16
    ):
        raise CrsError(f"design= needs a first and a last time, from {time.o:g} to {time.last:g} s")
    inside = np.minimum(time.values - design[0], design[1] - time.values)
    return np.sin(np.pi / 2 * np.clip(inside / (0.05 * (design[1] - design[0])), 0, 1)) ** 2


def _sizes(
    typical: Array, decon: str, gap: float | None, oplength: float | None, dt: float
) -> tuple[int, int]:
    """The prediction distance and the operator's length, in samples."""
    zeros = np.flatnonzero(np.diff(np.signbit(typical))) + 1
    second = int(zeros[:2].max(initial=1))  # about three quarters of a period
    distance = 1 if decon != "gapped" else second if gap is None else round(min(gap / dt, 1e9))
    if distance < 1:
        raise CrsError(f"gap={gap:g} is shorter than a sample; give decon=spiking")
    if oplength is None:
        repeats = np.flatnonzero(np.abs(typical[: len(typical) // 2]) > RINGING)
        end = repeats.max(initial=0) + second if decon != "whiten" else 0
        length = int(min(max(end - distance, SHORTEST * second * 4 // 3), len(typical)))
    else:
        length = max(round(min(oplength / dt, 1e9)), 2)
    log.info("gap=%g oplength=%g", distance * dt, length * dt)
    return distance, length


def _wiener(correlations: Array, distance: int, white: float) -> Array:
    """The prediction-error filter for each autocorrelation."""
    lags = np.array(correlations.T, np.float64, order="C")
    column = lags[: len(lags) - distance].copy()
    column[0] = np.where(column[0] > 0, column[0] * (1 + max(white, 1e-9)), 1)
    prediction, scratch = np.zeros((2, *column.shape))
    kernels.solve(column, lags[distance:], scratch, np.empty((3, len(lags.T))), prediction)
    filters = np.zeros_like(correlations)
    filters[:, 0], filters[:, distance:] = 1, -prediction.T
    return filters


def _power(correlations: Array, size: int) -> Array:
    """Smooth power spectra. Parzen's window keeps them positive."""
    u = np.arange(correlations.shape[-1]) / correlations.shape[-1]
    tapered = correlations * np.where(u < 0.5, 1 - 6 * u * u * (1 - u), 2 * (1 - u) ** 3)
    return np.maximum(2 * np.fft.rfft(tapered, size).real - tapered[..., :1], 0)


def _audible_band(typical: Array, length: int, size: int, dt: float) -> tuple[float, float]:
    power = _power(typical[: 4 * length], size)
    band = np.fft.rfftfreq(size, dt)[power >= AUDIBLE * power.max()]
    log.info("flo=%.3g fhi=%.3g", band[0], band[-1])
    return float(band[0]), float(max(band[-1], 1.5 * band[0], 1 / (size * dt)))

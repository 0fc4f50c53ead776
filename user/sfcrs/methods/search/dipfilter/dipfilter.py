"""A dip filter in frequency and wavenumber, which tells left dips from right ones."""

from dataclasses import replace
from typing import Annotated, TypeVar, cast

import numpy as np

from sfcrs.common import CrsError, Curve, parameters as p, storage
from sfcrs.common.arrays import Array, require_finite
from sfcrs.common.declare import BOOL, FLOAT, Par, group, several, takes
from sfcrs.common.threads import each, threads
from sfcrs.methods.search.angle.angle import AngleSearch
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.dipfilter.continuation import continued
from sfcrs.model import Axis, Cube, Section, Settings, Surface
from sfcrs.model.attributes import time_dip
from sfcrs.model.axis import require_interval

Stack = TypeVar("Stack", bound=Cube | Section)

BEYOND = 24  # traces by which each end of the line is continued
FADE = 0.2  # share of a window over which the filter sets in, at each end

Amin = Annotated[p.CurveLike | None, replace(p.AMIN_PAR, auto="as in the cube, or no limit")]
Amax = Annotated[p.CurveLike | None, replace(p.AMAX_PAR, auto="as in the cube, or no limit")]
Pmin = Annotated[float | None, Par(FLOAT, "lowest time dip to pass", "s/length", "by amin=")]
Pmax = Annotated[float | None, Par(FLOAT, "highest time dip to pass", "s/length", "by amax=")]
Flank = Annotated[
    float,
    Par(FLOAT, "width of the taper outside each limit, as a share of the band", above=0, at_most=2),
]
Span = tuple[float, ...] | list[float] | None
Times = Annotated[Span, Par(several(FLOAT), "first and last time to filter", "s", "all")]
Places = Annotated[Span, Par(several(FLOAT), "first and last midpoint to filter", "length", "all")]
Reject = Annotated[bool, Par(BOOL, "give what the filter removes, and not what it passes")]


@group
class DipFilter:
    """The options of `crsdipfilter`."""

    amin: Amin = None
    amax: Amax = None
    v0: p.V0 = None
    pmin: Pmin = None
    pmax: Pmax = None
    flank: Flank = 0.25
    twindow: Times = None
    xwindow: Places = None
    reject: Reject = False


@takes(DipFilter)
def crsdipfilter(data: Stack, options: DipFilter) -> Stack:
    """The section, or the cube's stack, with only the dips between the limits.

    The band passes whole, and the taper lies outside it. A curve passes its widest range. In a
    cube, `v0` and the angles travel on, so that the search keeps to the band.
    """
    if isinstance(data, Cube):
        cube = defaults.with_options(
            data, AngleSearch(v0=options.v0, amin=options.amin, amax=options.amax)
        )
        return cast(Stack, filter_cube(cube, cube.settings, options))
    require_interval(data.time)
    section = cast(Section, data)
    floats = section.on_datum and options.v0 is not None  # its hills are no dip
    heights = section.frame.heights(data.midpoints.values) if floats else None
    surface = Surface.of(data.midpoints, options.v0, heights)
    band = Settings(surface.typical_v0, amin=options.amin, amax=options.amax)
    return cast(
        Stack, replace(section, data=_filtered(section.data, data.time, surface, band, options))
    )


def filter_cube(cube: Cube, band: Settings, options: DipFilter) -> Cube:
    """The cube with each event's stack filtered to the angles of `band`."""
    stacks = [_filtered(traces, cube.time, cube.surface, band, options) for traces in cube["stack"]]
    return replace(cube, panels=cube.panels | {"stack": np.array(stacks)})


def _filtered(
    traces: Array, time: Axis, surface: Surface, band: Settings, options: DipFilter
) -> Array:
    delays = 2 * (surface.height - surface.height.mean()) / surface.v0
    low, high = _band(band, options.pmin, options.pmax)
    if np.isinf(low) and np.isinf(high):
        raise CrsError("there is nothing to filter; give amin= and amax=, or pmin= and pmax=")
    require_finite(traces, "the section", "mend the step that made it")
    inside = _window(surface.midpoints, options.xwindow, "xwindow")[:, None]
    inside = inside * _window(time, options.twindow, "twindow") * (traces != 0)
    passed = _passed(traces, delays, time, surface.midpoints, low, high, options.flank)
    return inside * (traces - passed) if options.reject else traces - inside * (traces - passed)


def _band(settings: Settings, pmin: float | None, pmax: float | None) -> tuple[float, float]:
    defaults.require_ordered(settings, "amin", "amax")
    limits = []
    for dip, angle, extreme, sign in (
        (pmin, settings.amin, min, -1),
        (pmax, settings.amax, max, 1),
    ):
        if dip is None and angle is not None:
            if settings.v0 is None:
                raise CrsError(
                    "angles need the near-surface velocity; give v0=, or pmin= and pmax="
                )
            dip = float(time_dip(np.array(extreme(Curve.of(angle).values)), settings.v0))
        limits.append(sign * np.inf if dip is None else dip)
    if limits[0] >= limits[1]:
        raise CrsError(f"the dips from pmin={limits[0]:g} to pmax={limits[1]:g} are an empty band")
    return limits[0], limits[1]


def _rise(share: Array) -> Array:
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2


def _window(axis: Axis, ends: Span, key: str) -> Array:
    if ends is None:
        return np.ones(axis.n, np.float32)
    if len(ends) != 2 or not ((axis.values > ends[0]) & (axis.values < ends[1])).any():
        raise CrsError(f"{key}= needs two rising values between {axis.o:g} and {axis.last:g}")
    low, high, fade = ends[0], ends[1], FADE * (ends[1] - ends[0])
    low -= fade * (low <= axis.values.min())  # no fading where the data end anyway
    high += fade * (high >= axis.values.max())
    return _rise(np.minimum(axis.values - low, high - axis.values) / fade).astype(np.float32)


def _passed(
    traces: Array, delays: Array, time: Axis, across: Axis, low: float, high: float, flank: float
) -> Array:
    """Pads to twice the size, so that nothing wraps round. The datum's `delays` are no dip.

    An event that stopped short at an end of the line would hold all dips there, so it is continued.
    """
    from scipy import fft

    if across.d == 0:
        raise CrsError("d2=0 is no midpoint step; give the distance between the traces")
    shape = fft.next_fast_len(2 * across.n + 2 * BEYOND), fft.next_fast_len(2 * time.n, real=True)
    k, f = fft.fftfreq(shape[0], across.d)[:, None], fft.rfftfreq(shape[1], time.d)
    band = high - low if np.isfinite(high - low) else 2 * min(abs(low), abs(high))
    width = flank * (band or time.d / abs(across.d))
    level = np.exp(2j * np.pi * f * delays).astype(np.complex64) if delays.any() else 1
    spectrum = np.zeros((shape[0], len(f)), np.complex64)
    own = spectrum[: across.n]
    cores = threads()
    own[:] = fft.rfft(traces, shape[1], workers=cores) * level
    spectrum[across.n : across.n + BEYOND] = continued(own, BEYOND)
    spectrum[-BEYOND:] = continued(own[::-1], BEYOND)[::-1]
    spectrum = fft.fft(spectrum, axis=0, overwrite_x=True, workers=cores)

    def taper(rows: slice) -> None:
        dip = -k[rows] / np.maximum(f, 1e-3 * f[1])
        spectrum[rows] *= _rise(1 + np.minimum(dip - low, high - dip) / width)

    list(each(taper, list(storage.chunks(*spectrum.shape)), "filtering"))
    spectrum = fft.ifft(spectrum, axis=0, overwrite_x=True, workers=cores)
    return fft.irfft(spectrum[: across.n] / level, shape[1], workers=cores)[:, : time.n]

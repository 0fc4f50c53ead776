"""The sample interval that a wavelet needs. Field lines often have a far shorter one.

Attributes are searched at that interval, and only the stack reads every sample.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.common.threads import each
from sfcrs.core.kernels.resample import decimate
from sfcrs.engine import Block
from sfcrs.model import Axis, Cube, Line, Settings
from sfcrs.model.attributes import positive_times
from sfcrs.model.cube import CONTEXT
from sfcrs.native.lanes import padded

SAMPLES = 12  # the fewest that are kept of a period. With fewer, the tiles of a scan grow too long
REACH, CUTOFF = 4, 0.8  # of the anti-alias filter: in new intervals, and of their Nyquist frequency

_COARSE: WeakKeyDictionary[Line, tuple[int, Line]] = WeakKeyDictionary()


def coarsening(time: Axis, settings: Settings) -> int:
    """How many samples one can stand for."""
    assert settings.period is not None
    if settings.period > time.n * time.d / 4:  # too few would be left
        return 1
    return max(int(min(settings.period, settings.window or np.inf) / time.d / SAMPLES + 1e-3), 1)


def coarse_traces(traces: Array, every: int) -> Array:
    """`every` so many samples of the (trace, time) array, without aliasing."""
    half, nt = REACH * every - 1, traces.shape[1]
    lags = np.arange(-half, half + 1)
    taps = np.sinc(CUTOFF * lags / every) * np.cos(np.pi / 2 * lags / (half + 1)) ** 2
    taps = np.pad(taps / taps.sum(), (0, padded(len(taps)) - len(taps))).astype(np.float32)
    out = storage.zeros((len(traces), -(-nt // every)))

    def work(rows: slice) -> None:
        row = np.zeros(nt + len(taps), np.float32)
        decimate(traces[rows], every, taps, half, row, out[rows])

    list(each(work, list(storage.chunks(*out.shape)), "resampling"))
    return out


def coarse_line(line: Line, settings: Settings) -> Line:
    """The line at the interval that it needs. It is made once, and lasts as long as the line."""
    if (every := coarsening(line.time, settings)) == 1:
        return line
    if line not in _COARSE or _COARSE[line][0] != every:
        live = line.peaks > 0
        traces, time = coarse_traces(line.traces, every), line.time.part(np.s_[::every])
        _COARSE[line] = every, replace(line, traces=traces, time=time, mask=live)
    return _COARSE[line][1]


def nearest_samples(count: int, every: int) -> Array:
    """For each of `count` samples, the nearest of the coarse axis."""
    return np.minimum((np.arange(count) + every // 2) // every, (count - 1) // every)


def coarse_cube(cube: Cube, every: int) -> Cube:
    """`every` so many samples of a cube. The first event gets the whole stack."""
    panels = {name: panel[..., ::every] for name, panel in cube.panels.items()}
    if "stack" in panels:
        panels["stack"] = storage.zeros(panels["stack"].shape)
        panels["stack"][0] = coarse_traces(cube.section().data, every)
    return replace(cube, panels=panels, time=cube.time.part(np.s_[::every]))


def fine_events(block: Block, found: Cube, given: Cube) -> dict[str, Array]:
    """The events that were `found` in a coarse cube, at all samples of the `given` one.

    A sample takes the A, B and C of the nearest coarse one. Each share of the given stack goes to
    the event of the nearest angle.
    """
    every = round(found.time.d / given.time.d)
    near, t0 = nearest_samples(given.time.n, every), positive_times(given.time)
    panels = {
        name: panel.take(near, axis=-1)
        for name, panel in found.panels.items()
        if name not in (*CONTEXT, "stack")
    }
    for name in ("knip", "kn"):
        panels[name] *= (t0[near * every] / t0).astype(np.float32)
    if "stack" in given.panels:
        shares, stack = given["stack"], np.zeros_like(panels["coh"])
        if shares[1:].any() and "angle" in given.panels:
            angles = np.where(found.present().take(near, axis=-1), panels["angle"], np.inf)
            for share, angle in zip(shares, given["angle"], strict=True):
                owner = np.abs(angles - angle).argmin(axis=0)
                stack += share * (owner == np.arange(len(stack))[:, None, None])
        else:
            stack[0] = shares.sum(axis=0)
        panels["stack"] = stack
    return panels

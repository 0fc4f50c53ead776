"""What the benchmarks share: their lines, timing, memory, and the peer's files."""

import os
import re
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sfcrs
from sfcrs.common import storage
from sfcrs.common.arrays import Array
from sfcrs.io.tables.trace_header import record
from sfcrs.synthetic.earth import Earth, Reflector, plane
from sfcrs.synthetic.layouts import land
from sfcrs.synthetic.models import Shooting
from sfcrs.synthetic.recording import add_noise, add_wavelets
from sfcrs.synthetic.shoot import Synthetic


def side_by_side(runs: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The shortest time of each run. They take turns, so that all meet the same machine."""
    times = np.empty((repeats, len(runs)))
    for repeat, k in np.ndindex(times.shape):
        start = time.perf_counter()
        runs[k]()
        times[repeat, k] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def shell(command: str, folder: Path, threads: int) -> str:
    """Runs a command line, and returns what it has printed."""
    settings = os.environ | {"OMP_NUM_THREADS": str(threads), "DATAPATH": f"{folder}/"}
    words = ["bash", "-o", "pipefail", "-c", command]
    done = subprocess.run(words, cwd=folder, env=settings, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} failed: {done.stderr[-500:]}")
    return done.stdout + done.stderr


class Cost(NamedTuple):
    """Seconds of the clock, and the peak of anonymous memory."""

    wall: float
    megabytes: float


def watched(command: str, folder: Path) -> Cost:
    """Runs a command line that ends by becoming one program, with `exec`. It needs Linux."""
    os.sync()  # so that it does not wait for what earlier commands wrote
    settings, most = os.environ | {"DATAPATH": f"{folder}/"}, 0
    start = time.perf_counter()
    with subprocess.Popen(["bash", "-c", command], cwd=folder, env=settings) as run:
        while run.poll() is None:
            with suppress(OSError):
                found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{run.pid}/status").read_text())
                most = max(most, int(found[1]) if found else 0)
            time.sleep(0.005)
    wall = time.perf_counter() - start
    if run.returncode:
        raise SystemExit(f"{command} failed with status {run.returncode}")
    return Cost(wall, most / 1024)


def su_trace(nt: int) -> np.dtype[np.void]:
    """A trace of a native SU file: its `head`, and its `data` of so many samples."""
    return np.dtype([("head", record("=")), ("data", "f4", (nt,))])


def repeated(line: sfcrs.Line, times: int, path: Path) -> None:
    """An SU file of the line, laid end to end so many times."""
    count, length = len(line.x), line.midpoints.n * line.midpoints.d
    order = np.arange(count * times)
    with path.open("wb") as stream:
        for rows in np.array_split(order, 10 * times):
            traces = np.zeros(len(rows), su_trace(line.time.n))
            x, h = line.x[rows % count] + length * (rows // count), line.h[rows % count]
            head, traces["data"] = traces["head"], line.traces[rows % count]
            head["sx"], head["gx"], head["scalco"] = (
                np.rint(10 * (x - h)),
                np.rint(10 * (x + h)),
                -10,
            )
            if line.elevations is not None:
                head["selev"], head["gelev"] = np.rint(10 * line.elevations[rows % count].T)
            head["ns"], head["dt"], head["scalel"] = line.time.n, round(line.time.d * 1e6), -10
            stream.write(traces.tobytes())


def rolling_survey(side: int, nt: int) -> sfcrs.Survey:
    """Crossed lines on bins of 25 m, over three rolling beds in noise as strong as the wavelet."""
    axis, time = sfcrs.Axis(side, 25.0), sfcrs.Axis(nt, 0.004)
    bins = sfcrs.Bins(axis, axis)
    sources, receivers = (one.reshape(-1, 2) for one in land(bins))
    waves, h = (
        np.sin((sources + receivers) / 800).sum(axis=1),
        np.hypot(*(sources - receivers).T) / 2,
    )
    traces = storage.zeros((len(h), nt))
    for rows in storage.chunks(*traces.shape):
        for velocity, depth, relief in (2000, 450, 8), (2150, 750, 25), (2400, 1250, 90):
            times = 2 * np.hypot(depth + relief * waves[rows], h[rows]) / velocity
            add_wavelets(traces[rows], time, 25.0, np.arange(len(times)), times, 1 + 0 * times)
    add_noise(traces, time, 25.0, 1.0, 1)
    return sfcrs.Survey(traces, time, sources, receivers, bins)


def write_su(line: sfcrs.Line, path: Path) -> None:
    """Native SU with whole-metre coordinates and no scalar, which is what the peer reads."""
    traces = np.zeros(len(line.x), su_trace(line.time.n))
    head, traces["data"] = traces["head"], line.traces
    head["sx"], head["gx"] = np.rint(line.x - line.h), np.rint(line.x + line.h)
    head["cdp"] = np.rint((line.x - line.midpoints.o) / line.midpoints.d) + 1
    head["ns"], head["dt"] = line.time.n, round(line.time.d * 1e6)
    traces.tofile(path)


def peer_options(ranges: Sequence[tuple[float, float]], trials: int, aph: int, apm: int) -> str:
    """The IPDPS code's arguments for a grid of A, B and C, with its longest window, 5 samples."""
    grid = (
        f"-{n}0 {lo} -{n}1 {hi} -n{n} {trials}" for n, (lo, hi) in zip("abc", ranges, strict=True)
    )
    return f"{' '.join(grid)} -aph {aph} -apm {apm} -tau 0.0081 -v 2"


def peer_rate(log: str) -> float:
    """Traces a second, by the peer's own count and clock. It logs them in thousands of millions."""
    found = re.search(r"Semblances-Trace/s: *([\d.e+-]+)", log)
    if not found:
        raise SystemExit(f"the peer reported no speed: {log[-300:]}")
    return float(found[1]) * 1e9


def layered_line(midpoints: int = 400, nt: int = 1001) -> Synthetic:
    """Four reflectors in a gradient, 60 offsets, and noise as strong as the wavelet's peak."""
    events = (
        Reflector(plane(550)),
        Reflector(lambda x: 850 + (x - 1000) ** 2 / 5000),
        Reflector(plane(1500, 15, 1000), -1.0),
        Reflector(lambda x: 2200 - (x - 1000) ** 2 / 14000),
    )
    survey = Shooting(nt=nt, nx=midpoints, h0=20, nh=60, dh=20, noise=1.0)
    return Synthetic(Earth((1800,), events, gradient=0.5), survey, 1, None)


def stack_of(path: Path) -> Array:
    """The samples of a section."""
    item = sfcrs.load(path)
    assert isinstance(item, sfcrs.Section)
    return item.data


def decibels(found: Array, truth: Array) -> float:
    """Signal over noise against the true section, at the best scale, below the top eighth."""
    found, truth = (one[:, one.shape[1] // 8 :] for one in (found, truth))
    signal = truth * np.sum(found * truth) / np.sum(truth**2)
    return float(10 * np.log10(np.sum(signal**2) / np.sum((found - signal) ** 2)))

"""sfcrs3 beside sfvscan, on ten times the area, and on a million traces. It needs Linux."""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np

import sfcrs
from harness import Cost, shell, watched
from sfcrs import Axis, Bins, Survey
from sfcrs.common import storage
from sfcrs.synthetic.recording import add_noise, add_wavelets

FOLD, BIN = 12, 25.0
# Velocity, mean depth and relief of three reflectors that roll, so that any area has the same dips.
BEDS = (2000, 450, 8), (2150, 750, 25), (2400, 1250, 90)
FLOW = "ulimit -d 2000000; exec sfcrs3 v0=2000 < survey.rsf > out.rsf"


def shot(side: int, nt: int) -> Survey:
    """Square bins with random midpoints and azimuths, and noise as strong as the wavelet."""
    random, time, count = np.random.default_rng(0), Axis(nt, 0.004), side * side * FOLD
    middles = BIN * random.uniform(-0.5, side - 0.5, (count, 2))
    h = np.sqrt(random.uniform(25**2, 450**2, count)) * np.exp(2j * np.pi * random.random(count))
    traces, waves = storage.zeros((count, nt)), np.sin(middles / 400).sum(axis=1)
    for rows in storage.chunks(count, nt):
        for velocity, depth, relief in BEDS:
            times = 2 * np.hypot(depth + relief * waves[rows], np.abs(h[rows])) / velocity
            add_wavelets(traces[rows], time, 25.0, np.arange(len(times)), times, 1 + 0 * times)
    add_noise(traces, time, 25.0, 1.0, 1)
    half, axis = np.c_[h.real, h.imag], Axis(side, BIN)
    return Survey(traces, time, middles - half, middles + half, Bins(axis, axis))


def report(side: int, nt: int, folder: Path, repeats: int = 1) -> Cost:
    """Prints the time and the memory of a survey, under a cap of 2 GB."""
    sfcrs.save(shot(side, nt), folder / "survey.rsf")
    cost = min((watched(FLOW, folder) for _ in range(repeats)), key=lambda one: one.wall)
    print(
        f"{side * side * FOLD:8} traces of {nt}: {cost.wall:6.1f} s, "
        f"{cost.cpu:6.1f} s of CPU, {cost.megabytes:4.0f} MB",
        flush=True,
    )
    return cost


def main() -> None:
    """Prints a line for each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--huge", action="store_true", help="also a million traces, in 6 GB of disk"
    )
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name).resolve()
        small = report(41, 376, folder, repeats=3)
        if shutil.which("sfvscan"):
            shell(f"sfcrsmodel nx={41 * 41} nh={FOLD} nt=376 > line.rsf", folder, 2)
            scan = watched(
                "exec sfvscan semblance=y v0=1400 dv=26.3 nv=100 < line.rsf > out.rsf 2> log",
                folder,
            )
            print(
                f"sfvscan of as many: {scan.wall:.1f} s, or {scan.wall / small.wall:.1f} times that"
            )
        else:
            print("Madagascar is not on the PATH, so there is no sfvscan to compare with.")
        large = report(130, 376, folder)
        print(
            f"{130**2 / 41**2:.2f} times the area takes {large.wall / small.wall:.1f} times as long"
        )
        if given.huge:
            report(289, 500, folder)


if __name__ == "__main__":
    main()

"""The semblance kernel beside that of hpg-cepetro/IPDPS-CRS-CMP-code, in traces a second.

Both try one grid of A, B and C at every sample of one line, in one boxcar aperture.
"""

import argparse
import itertools
import shlex
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import sfcrs
from harness import peer_options, peer_rate, shell, side_by_side, write_su
from sfcrs.common.arrays import records
from sfcrs.common.threads import each
from sfcrs.core.kernels.layout import POINT, Array
from sfcrs.core.kernels.sweep import measure_points
from sfcrs.core.reader import Reader
from sfcrs.engine import Block
from sfcrs.engine.runner import blocks_of

RANGES = (-2e-4, 2e-4), (-2e-7, 2e-7), (4e-7, 1.6e-6)
TRIALS, WIDTH, REACH = 4, 110, 610
WINDOWS = (5, 11)


def ours(line: sfcrs.Line, window: int, threads: int) -> int:
    """Searches the whole line, copying of traces included. Returns the traces evaluated."""
    dt, t0 = line.time.d, np.arange(line.time.n)[:, None]
    reader = Reader.of(
        line, sfcrs.Settings(period=0.04, window=window * dt, taper=0, aperture=WIDTH)
    )
    values = (np.linspace(low, high, TRIALS, endpoint=False) for low, high in RANGES)
    a, b, c = np.transpose(list(itertools.product(*values))) / [[dt], [dt**2], [dt**2]]
    grid = records(POINT, t0=t0, a=a, b=b, c=c, width=WIDTH, reach=REACH, group=t0)

    def work(block: Block) -> list[Array]:
        buffer, trials, best = reader.part(block.inner).load(WIDTH), grid.copy(), []
        for x in line.midpoints.values[block.inner]:
            trials["x"] = x
            measure_points(buffer, trials.ravel())
            best.append(trials["coh"].max(axis=1))
        return best

    with sfcrs.limits(ompnth=threads):
        list(each(work, blocks_of(line.midpoints.n), "kernel"))
    inside = (np.abs(line.x - line.midpoints.values[:, None]) < WIDTH) & (np.abs(line.h) < REACH)
    return int(inside.sum()) * grid.size


def main() -> None:
    """Prints a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", action="append", default=[], help="path of a crs-omp2 binary")
    parser.add_argument("--midpoints", type=int, default=96)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    if not given.peer:
        print("No --peer was given, so there is nothing to compare with.")
    line = sfcrs.crsmodel(nx=given.midpoints, dx=20, nh=30, h0=20, dh=20, nt=501).line
    options = peer_options(RANGES, TRIALS, REACH, WIDTH)
    count = ours(line, WINDOWS[0], 1)
    with tempfile.TemporaryDirectory() as name:
        write_su(line, Path(name, "line.su"))
        for threads in (1, 2):
            rates = np.zeros(len(WINDOWS) + len(given.peer))
            for _ in range(given.repeats):
                times = side_by_side([partial(ours, line, w, threads) for w in WINDOWS], 1)
                peers = (
                    f"{shlex.quote(str(Path(p).resolve()))} {options} -i line.su"
                    for p in given.peer
                )
                theirs = [peer_rate(shell(command, Path(name), threads)) for command in peers]
                rates = np.maximum(rates, [*(count / np.array(times)), *theirs])
            names = [f"sfcrs, {window} samples" for window in WINDOWS] + given.peer
            for what, rate in zip(names, rates, strict=True):
                lead = f" (sfcrs is {rates[0] / rate:.1f} times as fast)" * (what in given.peer)
                print(f"{threads} threads  {rate / 1e6:6.0f} million traces/s  {what}{lead}")


if __name__ == "__main__":
    main()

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
from sfcrs.kernels.aperture import select, weigh
from sfcrs.kernels.jit import kernel
from sfcrs.kernels.layout import Array, Gather
from sfcrs.kernels.operator import operator
from sfcrs.kernels.semblance import semblance
from sfcrs.methods.blocks import each
from sfcrs.methods.source import Source

RANGES = (-2e-4, 2e-4), (-2e-7, 2e-7), (4e-7, 1.6e-6)
TRIALS, WIDTH, REACH = 4, 110, 610
WINDOWS = (5, 11)


@kernel
def search(gather: Gather, x: float, nt: int, trials: Array, best: Array) -> int:
    """Sets each sample's best semblance, and returns the number of traces evaluated."""
    n = select(gather, x, 0.0, float(WIDTH), -1.0, float(REACH))
    weigh(gather, n, float(WIDTH), float(REACH))
    for it in range(nt):
        for k in range(len(trials)):
            op = operator(float(it), trials[k, 0], trials[k, 1], trials[k, 2], 0.0)
            best[it] = max(best[it], semblance(gather, n, op)[0])
    return n * nt * len(trials)


def ours(line: sfcrs.Line, window: int, threads: int) -> int:
    """Searches the whole line, copying of traces included. Returns the traces evaluated."""
    dt = line.time.d
    source = Source.of(line, sfcrs.Settings(period=0.04, window=window * dt, taper=0))
    values = (np.linspace(low, high, TRIALS, endpoint=False) for low, high in RANGES)
    trials = np.array(list(itertools.product(*values))) / (dt, dt**2, dt**2)

    def work(places: Array) -> int:
        gather, best = source.gather(places, WIDTH), np.zeros(line.time.n)
        return sum(search(gather, x, line.time.n, trials, best) for x in places)

    with sfcrs.limits(ompnth=threads):
        return sum(each(work, np.array_split(line.midpoints.values, 16), "kernel"))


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

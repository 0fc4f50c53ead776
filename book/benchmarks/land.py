"""The land programs beside sfcrs, on a modelled line and on ten times that. It needs Linux."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import sfcrs
from harness import repeated, shell, watched

RUNS = {
    "sfcrsrefract": "sfcrsrefract < raw.rsf > replaced.rsf",
    "sfcrsdenoise": "sfcrsdenoise < replaced.rsf > clean.rsf",
    "sfcrsprep": "sfcrsprep flo=10 fhi=60 agc=0.3 < clean.rsf > line.rsf",
    "sfcrs": "sfcrs < line.rsf > stack.rsf",
}


def main() -> None:
    """Prints the least time and memory of each program on each line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--midpoints", type=int, default=641, help="of the shorter line")
    line = sfcrs.crsmodel(model="weathered", nx=parser.parse_args().midpoints).line
    for times, rounds in (1, 3), (10, 1):
        with tempfile.TemporaryDirectory(dir=".") as name:
            folder = Path(name).resolve()
            repeated(line, times, folder / "raw.su", shuffle=False)
            shell("sfcrsread tape=raw.su > raw.rsf", folder, 2)
            costs = [
                [watched(f"exec {one}", folder) for one in RUNS.values()] for _ in range(rounds)
            ]
        print(f"{times * len(line.x)} traces of {line.time.n} samples")
        least = np.min(costs, axis=0)
        for what, (_, wall, megabytes) in zip(RUNS, least, strict=True):
            print(f"{what:14}{wall:7.2f} s{wall / least[-1, 1]:6.2f} x{megabytes:6.0f} MB")


if __name__ == "__main__":
    main()

"""sfcrsdemultiple on a streamer line, by both methods, and on ten times that. It needs Linux."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import sfcrs
from harness import repeated, shell, watched

RUNS = "sfcrsdemultiple", "sfcrsdemultiple method=attributes", "sfcrs"


def main() -> None:
    """Prints the time and the memory of each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=10, help="that 6060 traces are repeated")
    times = parser.parse_args().times
    line = sfcrs.crsmodel(model="canyon", nt=900, nh=60, nx=195).line
    line = replace(line, midpoints=replace(line.midpoints, n=2 * len(line.x) // 60))
    for count, runs in (times, (RUNS[0], *RUNS)), (10 * times, RUNS[:1]):  # the first may compile
        with tempfile.TemporaryDirectory(dir=".") as name:
            folder = Path(name).resolve()
            repeated(line, count, folder / "line.su", shuffle=False)
            shell("sfcrsread tape=line.su > line.rsf; rm line.su", folder, 2)
            for run in runs:
                _, wall, megabytes = watched(f"exec {run} v0=1500 < line.rsf > out.rsf", folder)
                print(f"{count * len(line.x):7} traces  {run:34}{wall:7.1f} s{megabytes:6.0f} MB")


if __name__ == "__main__":
    main()

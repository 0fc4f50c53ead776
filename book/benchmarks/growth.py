"""Time and private memory of each program, on a line and on ten times that. It needs Linux."""

import argparse
import tempfile
from pathlib import Path

import sfcrs
from harness import Cost, repeated, shell, watched

RANGE = "v0=1500 vmin=1400 vmax=4000"
# The first two make what later ones read. Both lines get the same number of iterations.
RUNS = {
    "sfcrs": f"sfcrs {RANGE} cube=cube.rsf < line.rsf > stack.rsf",
    "sfcrstomo": "sfcrstomo niter=5 nz=300 dz=10 < cube.rsf > v.rsf",
    "sfcrsenhance": "sfcrsenhance data=line.rsf < cube.rsf > out.rsf",
    "sfcrsstatics": f"sfcrsstatics {RANGE} niter=1 < line.rsf > out.rsf",
    "sfcrsdemultiple": f"sfcrsdemultiple method=attributes {RANGE} < line.rsf > out.rsf",
    "sfcrsdecon": "sfcrsdecon < line.rsf > out.rsf",
    "sfcrsdepth, section": "sfcrsdepth velocity=v.rsf < stack.rsf > out.rsf",
    "sfcrsdepth, line": "sfcrsdepth velocity=v.rsf < line.rsf > out.rsf",
}


def costs(line: sfcrs.Line, times: int, folder: Path) -> list[Cost]:
    """Those of all runs, on the line laid end to end so many times."""
    repeated(line, times, folder / "line.su", shuffle=False)
    shell("sfcrsread tape=line.su > line.rsf", folder, 2)
    return [watched(f"exec {command}", folder) for command in RUNS.values()]


def main() -> None:
    """Prints a row for each program."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--midpoints", type=int, default=400, help="of the shorter line")
    count = parser.parse_args().midpoints
    line = sfcrs.crsmodel(model="marine", nx=count, nh=20, dh=50, noise=0.15).line
    with tempfile.TemporaryDirectory(dir=".") as name:
        # The first round compiles the kernels.
        _, short, long = (costs(line, times, Path(name).resolve()) for times in (1, 1, 10))
    print(f"{count} and {10 * count} midpoints, of 20 traces and {line.time.n} samples")
    print(f"{'':20}" + "".join(f"{title:>23}" for title in ("CPU, s", "wall, s", "memory, MB")))
    for what, one, ten in zip(RUNS, short, long, strict=True):
        cells = (f"{a:9.1f}{b:7.1f}{b / a:5.1f} x" for a, b in zip(one, ten, strict=True))
        print(f"{what:20}{''.join(cells)}")


if __name__ == "__main__":
    main()

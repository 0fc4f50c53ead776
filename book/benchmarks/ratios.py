"""Pairs of commands on a field line, whose times should be about alike. It needs Linux."""

import argparse
import shlex
import tempfile
from pathlib import Path

import numpy as np

from harness import shell, watched

PAIRS = {
    "sfcrsenhance against sfcrs": (
        "sfcrs v0={v0} cube=cube.rsf < {line}",
        "sfcrsenhance data={line} < cube.rsf",
    ),
    "sfcrs at a quarter of the sample interval": (
        "sfcrs v0={v0} < {line}",
        "sfcrs v0={v0} < fine.rsf",
    ),
    "sfcrsprep agc=2 against agc=0.1": ("sfcrsprep agc=0.1 < {line}", "sfcrsprep agc=2 < {line}"),
}


def main() -> None:
    """Prints the shortest times of each pair, whose commands take turns."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("line", type=Path, help="a prepared field line, as RSF")
    parser.add_argument("--v0", type=float, default=1700)
    parser.add_argument("--dt", type=float, default=0.004, help="of that line")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    words = {"line": shlex.quote(str(given.line.resolve())), "v0": given.v0}
    with tempfile.TemporaryDirectory() as name:
        shell(f"sfcrsselect dt={given.dt / 4} < {words['line']} > fine.rsf", Path(name), 2)
        for what, pair in PAIRS.items():
            commands = [f"exec {one.format(**words)} > out.rsf" for one in pair]
            costs = [[watched(one, Path(name)) for one in commands] for _ in range(given.repeats)]
            cpu, wall, _ = np.min(costs, axis=0).T
            cells = (
                f"{kind} {own:.2f} s / {other:.2f} s = {own / other:.2f} x"
                for kind, (other, own) in (("CPU", cpu), ("wall", wall))
            )
            print(f"{what}: {', '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()

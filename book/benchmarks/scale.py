"""Time and private memory of sfcrs on long lines. It needs Linux, and 15 GB of disk for --huge."""

import argparse
import tempfile
from pathlib import Path

from harness import layered_line, repeated, shell, watched

OPTIONS = "v0=1800 vmin=1400 vmax=4000"


def report(what: str, command: str, folder: Path) -> None:
    """Prints the time and the memory of a command."""
    cost = watched(command, folder)
    print(f"{cost.wall:7.1f} s {cost.megabytes:5.0f} MB  {what}", flush=True)


def main() -> None:
    """Prints a line for each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--huge", action="store_true", help="also 4 GB under a cap of 2 GB")
    given = parser.parse_args()
    line = layered_line().line
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name).resolve()
        for times in 1, 1, 10:
            repeated(line, times, folder / "line.su", shuffle=False)
            shell("sfcrsread tape=line.su > line.rsf", folder, 2)
            report(f"{400 * times} midpoints", f"exec sfcrs {OPTIONS} < line.rsf > out.rsf", folder)
        shell("sfcrsmodel model=valley table1=y > line.rsf", folder, 2)
        report(
            "199,593 traces with topography",
            "exec sfcrs v0=2000 level=200 < line.rsf > out.rsf",
            folder,
        )
        if given.huge:
            repeated(line, 45, folder / "line.su", shuffle=True)
            command = (
                f"ulimit -d 2000000; exec sfcrs {OPTIONS} < <(sfcrsread tape=line.su) > out.rsf"
            )
            report("4.3 GB in random order, from a pipe, capped at 2 GB", command, folder)


if __name__ == "__main__":
    main()

"""The share of sfcrs that no further core can speed up, on 4000 midpoints. It needs py-spy.

That is what the main thread does, and what a worker does while it holds the interpreter's lock.
"""

import shutil
import tempfile
from pathlib import Path

from harness import layered_line, repeated, shell

FLOW = "sfcrs v0=1800 vmin=1400 vmax=4000 ompnth=1 < line.rsf"
RATE = 100  # samples a second


def sampled(folder: Path, flags: str) -> tuple[float, float]:
    """The seconds for which py-spy sees the main thread, and the worker, with these flags."""
    shell(f"py-spy record -r {RATE} -f raw -o stacks {flags} -- {FLOW} > out.rsf", folder, 2)
    seconds = [0.0, 0.0]
    for row in (folder / "stacks").read_text().splitlines():
        stack, count = row.rsplit(" ", 1)
        seconds["_worker (" in stack] += int(count) / RATE
    return seconds[0], seconds[1]


def main() -> None:
    """Prints the shares."""
    if not shutil.which("py-spy"):
        raise SystemExit("py-spy is not on the PATH; run: pip install py-spy")
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name).resolve()
        repeated(layered_line().line, 10, folder / "line.su", shuffle=False)
        shell(f"sfcrsread tape=line.su > line.rsf; {FLOW} nx=50 > out.rsf", folder, 2)
        (alone, working), (_, locked) = sampled(folder, ""), sampled(folder, "--gil")
    whole = alone + working
    print(f"of {whole:.1f} s, the main thread takes {alone / whole:.1%}")
    print(f"and the worker holds the lock for {locked / whole:.1%}")


if __name__ == "__main__":
    main()

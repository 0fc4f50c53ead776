"""Our own choices side by side: one thread or two, the flow or its pipe, and the optimisers."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import sfcrs
from harness import decibels, layered_line, shell, side_by_side, stack_of

RANGE = "vmin=1400 vmax=4000"
FLOW = f"< line.rsf sfcrs v0=1800 {RANGE} > out.rsf"
PIPE = (
    f"< line.rsf sfcrsvnmo v0=1800 {RANGE} | sfcrsdip | sfcrsconflict data=line.rsf | sfcrssmooth "
    "| sfcrsoptim data=line.rsf | sfcrssmooth | sfcrsfollow data=line.rsf "
    "| sfcrsstack data=line.rsf > out.rsf"
)


def timed(folder: Path, repeats: int, *commands: str) -> None:
    """Prints the shortest time of each command."""
    times = side_by_side([partial(shell, command, folder, 2) for command in commands], repeats)
    for command, time in zip(commands, times, strict=True):
        print(f"{time:8.2f} s {time / times[0]:6.2f} x  {command}", flush=True)
    print()


def optimisers(folder: Path, repeats: int, truth: np.ndarray) -> None:
    """Gauss-Newton beside the simplex, in time, in mean semblance and in the stack."""
    shell(f"< line.rsf sfcrsvnmo v0=1800 {RANGE} | sfcrsdip > start.rsf", folder, 2)
    for more in "", "floor=0":
        names = "newton", "simplex"
        runs = [f"< start.rsf sfcrsoptim data=line.rsf {more} method={n} > {n}.rsf" for n in names]
        timed(folder, repeats, *runs)
        for name in names:
            shell(f"< {name}.rsf sfcrsattr name=coh > coh.rsf", folder, 2)
            shell(f"< {name}.rsf sfcrsstack data=line.rsf > out.rsf", folder, 2)
            coh, clean = stack_of(folder / "coh.rsf"), decibels(stack_of(folder / "out.rsf"), truth)
            means = f"{coh[np.abs(truth) > 0.3].mean():.4f} on events, {coh.mean():.4f} in all"
            print(f"{name}: semblance {means}; stack {clean:.1f} dB")
    timed(folder, repeats, "< start.rsf sfcrsoptim data=line.rsf passes=0 > out.rsf")


def main() -> None:
    """Prints the times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    model = layered_line()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sfcrs.save(model.line, folder / "line.rsf")
        shell(f"{FLOW} && < line.rsf sfcrs method=simplex nx=9 > out.rsf", folder, 2)
        timed(folder, given.repeats, FLOW, FLOW.replace("sfcrs", "sfcrs ompnth=1"), PIPE)
        optimisers(folder, given.repeats, model.zo.data)


if __name__ == "__main__":
    main()

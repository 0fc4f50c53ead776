"""Whole commands side by side, with a warm compile cache. Both sides get two threads."""

import argparse
import shlex
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import sfcrs
from harness import decibels, layered_line, peer_options, shell, side_by_side, stack_of, write_su
from sfcrs.programs import MODULES

RANGE = "vmin=1400 vmax=4000"
FLOW = f"< line.rsf sfcrs v0=1800 {RANGE} > out.rsf"
PIPE = (
    f"< line.rsf sfcrsvnmo v0=1800 {RANGE} | sfcrsdip | sfcrsconflict data=line.rsf | sfcrssmooth "
    "| sfcrsoptim data=line.rsf | sfcrssmooth | sfcrsfollow data=line.rsf "
    "| sfcrsstack data=line.rsf > out.rsf"
)
SCAN = "< line.rsf sfvscan semblance=y v0=1400 dv=26.3 nv=100 > scan.rsf"


def timed(folder: Path, repeats: int, *commands: str) -> list[float]:
    """Prints and returns the shortest time of each command."""
    times = side_by_side([partial(shell, command, folder, 2) for command in commands], repeats)
    for command, time in zip(commands, times, strict=True):
        print(f"{time:8.2f} s {time / times[0]:6.2f} x  {command}", flush=True)
    print()
    return times


def medians(folder: Path, turns: list[str]) -> None:
    """Prints the median time of each command. They run in these turns, and may repeat."""
    times = np.array(side_by_side([partial(shell, one, folder, 2) for one in turns], 1))
    found = {one: np.median(times[np.array(turns) == one]) for one in turns}
    for command, time in found.items():
        print(f"{time:8.2f} s {time / found[FLOW]:6.2f} x  {command}", flush=True)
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


def against_peer(folder: Path, peer: Path, midpoints: int) -> None:
    """The peer on its 5 x 5 x 5 grid, with the apertures that sfcrs has at the middle time."""
    model = layered_line(midpoints)
    sfcrs.save(model.line, folder / "line.rsf")
    write_su(model.line, folder / "line.su")
    options = peer_options(((-4e-4, 6e-4), (-4e-7, 6e-7), (2.5e-7, 2.5e-6)), 5, 1200, 280)
    timed(folder, 1, FLOW, f"{shlex.quote(str(peer.resolve()))} {options} -i line.su")
    theirs = np.fromfile(folder / "crs.stack.su", "f4").reshape(midpoints, -1)[:, 60:]
    clean = [decibels(one, model.zo.data) for one in (stack_of(folder / "out.rsf"), theirs)]
    print("against the true section: sfcrs {:.1f} dB, the peer {:.1f} dB\n".format(*clean))


def main() -> None:
    """Prints the times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path, help="path of a crs-omp2 binary")
    parser.add_argument(
        "--peer-midpoints", type=int, default=64, help="the peer takes hours on 400"
    )
    parser.add_argument("--field", type=Path, help="a prepared field line, as RSF")
    parser.add_argument("--field-options", default="", help="what sfcrs is told about it")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    model = layered_line()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sfcrs.save(model.line, folder / "line.rsf")
        shell(f"{FLOW} && < line.rsf sfcrs method=simplex nx=9 > out.rsf", folder, 2)
        vnmo = f"< line.rsf sfcrsvnmo {RANGE} > out.rsf"
        if shutil.which("sfvscan"):
            medians(folder, [*[FLOW, vnmo] * 5, SCAN] * given.repeats)  # short runs scatter more
        else:
            print("Madagascar is not on the PATH, so there is no sfvscan to compare with.")
        alone = FLOW.replace("sfcrs", "sfcrs ompnth=1")
        medians(folder, [FLOW, alone, PIPE] * 5 * given.repeats)
        timed(folder, given.repeats, vnmo, vnmo.replace(RANGE, "vmin=1750 vmax=2500"))
        optimisers(folder, given.repeats, model.zo.data)
        timed(folder, given.repeats, *(f"{program} --help" for program in MODULES))
        timed(folder, given.repeats, FLOW.replace("sfcrs", "sfcrs nx=4 x0=2000"))
        if given.field:
            field = f"< {shlex.quote(str(given.field.resolve()))} sfcrs {given.field_options}"
            timed(folder, given.repeats, f"{field} > out.rsf", f"{field} ompnth=1 > out.rsf")
        if given.peer:
            against_peer(folder, given.peer, given.peer_midpoints)
        else:
            print("No --peer was given, so there is no other CRS code to compare with.")


if __name__ == "__main__":
    main()

"""Every program as a command and as a function, beside Madagascar's nearest. It needs Linux.

The lines are `small` and ten times as `large`, and so are the `survey` and its `area`. `million`
is a survey of a million traces. All commands run under a cap of 2 GB.
"""

import argparse
import logging
import re
import shutil
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from typing import Any, NamedTuple

import sfcrs
from harness import Cost, repeated, rolling_survey, shell, watched
from sfcrs.programs import MODULES


class Run(NamedTuple):
    """A program with its parameters, from one file to another. `peer` is a whole command."""

    source: str
    command: str
    target: str = "out"
    peer: str = ""


SCAN = "< line.rsf sfvscan semblance=y v0=1400 dv=26.3 nv=100 > peer.rsf"
FILTER = "< line.rsf sfbandpass flo=10 fhi=60 | sfagc rect1=125 > peer.rsf"
ON_LINE = [
    Run("", "sfcrsread tape=line.sgy", "line", "sfsegyread tape=line.sgy tfile=t.rsf > peer.rsf"),
    Run("line", "sfcrswrite tape=out.sgy", peer="< peer.rsf sfsegywrite tfile=t.rsf tape=peer.sgy"),
    Run("line", "sfcrsinfo"),
    Run("line", "sfcrsgeom"),
    Run("line", "sfcrsselect tmax=2"),
    Run("line", "sfcrsprep flo=10 fhi=60 agc=0.5", peer=FILTER),
    Run("line", "sfcrsdecon"),
    Run("land", "sfcrsbreaks"),
    Run("land", "sfcrsrefract"),
    Run("land", "sfcrsdenoise"),
    Run("land", "sfcrsdatum"),
    Run("sea", "sfcrsdemultiple v0=1500"),
    Run("line", "sfcrsstatics v0=1700"),
    Run("line", "sfcrs v0=1700 cube=cube.rsf", "stack", SCAN),
    Run("line", "sfcrs v0=1700 qc=qc.png"),
    Run("line", "sfcrsvnmo v0=1700", "scan", SCAN),
    Run("scan", "sfcrsdipfilter amax=30"),
    Run("scan", "sfcrsdip", "dips"),
    Run("dips", "sfcrsconflict data=line.rsf"),
    Run("dips", "sfcrssmooth"),
    Run("dips", "sfcrsoptim data=line.rsf"),
    Run("cube", "sfcrsfollow data=line.rsf"),
    Run("cube", "sfcrsstack data=line.rsf"),
    Run("line", "sfcrsslope v0=1700"),
    Run("stack", "sfpwdslope"),
    Run("line", "sfcrsspectrum"),
    Run("cube", "sfcrsredatum level=50"),
    Run("cube", "sfcrsattr name=vnmo"),
    Run("cube", "sfcrsdiffr"),
    Run("cube", "sfcrsenhance data=line.rsf"),
    Run("cube", "sfcrsvelocity", "vrms"),
    Run(
        "line",
        "sfcrsnmo velocity=vrms.rsf",
        peer="< gathers.rsf sfnmo velocity=vrms.rsf > peer.rsf",
    ),
    Run("cube", "sfcrsmig", peer="< stack.rsf sfkirchnew v0=2300 > peer.rsf"),
    Run("line", "sfcrsmig vrms=vrms.rsf"),
    Run("cube", "sfcrstomo nz=250 dz=10", "model"),
    Run("stack", "sfcrsdepth velocity=model.rsf"),
    Run("line", "sfcrsdepth velocity=model.rsf"),
    Run("stack", "sfcrsplot"),
]
IN_SURVEY = [
    Run("survey", "sfcrs3 v0=2000 nevents=1"),
    Run("survey", "sfcrs3 v0=2000 cube=cube.rsf", "stack"),
    Run("cube", "sfcrsvelocity"),
    Run("cube", "sfcrsmig"),
    Run("cube", "sfcrsenhance data=survey.rsf"),
    Run("survey", "sfcrsstatics v0=2000"),
]
SIDES = {"survey": (41, 376), "area": (130, 376), "million": (289, 500)}  # bins and samples


def lay_out(size: str, folder: Path) -> list[Run]:
    """Makes the inputs of one size, and gives what is run on them."""
    if size in SIDES:
        sfcrs.save(rolling_survey(*SIDES[size]), folder / "survey.rsf")
        return IN_SURVEY
    times = 10 if size == "large" else 1
    line = sfcrs.crsmodel(model="faulted", x0=1200, nx=196, nh=30, nt=902, noise=0.5).line
    repeated(line, times, folder / "line.su")
    shell("sfcrsread tape=line.su | sfcrswrite tape=line.sgy", folder, 2)
    shell(f"sfcrsmodel nx={196 * times} nh=30 nt=902 > gathers.rsf", folder, 2)
    for name, model in ("land", "weathered"), ("sea", "canyon"):
        repeated(sfcrs.crsmodel(model=model).line, times, folder / "line.su")
        shell(f"sfcrsread tape=line.su > {name}.rsf", folder, 2)
    return ON_LINE


def as_function(run: Run) -> float:
    """The seconds of the same work on items that are loaded."""
    name, *words = run.command.split()
    options: dict[str, Any] = dict(word.split("=") for word in words)
    options = {
        key: sfcrs.load(one) if one.endswith(".rsf") else one for key, one in options.items()
    }
    inputs: list[Any] = [sfcrs.load(f"{run.source}.rsf")] if run.source else []
    if name in ("sfcrsgeom", "sfcrsselect"):
        inputs = [sfcrs.crsread("line.sgy")]
    inputs += [options.pop(key) for key in ("data", "tape") if key in options]
    options = {key: one for key, one in options.items() if key not in ("cube", "qc")}
    start = time.perf_counter()
    getattr(sfcrs, name[2:])(*([inputs[0].data] if name == "sfpwdslope" else inputs), **options)
    return time.perf_counter() - start


def best(command: str, folder: Path, repeats: int) -> Cost:
    """The cost of the quickest run. One of over ten seconds is not repeated."""
    costs = [watched(command, folder)]
    costs += [watched(command, folder) for _ in range(repeats - 1) if costs[0].wall < 10]
    return min(costs, key=lambda cost: cost.wall)


def main() -> None:
    """Prints a table for each size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="+", choices=("small", "large", *SIDES))
    parser.add_argument("--only", default="", help="a pattern for the commands that are timed")
    parser.add_argument("--commands", action="store_true", help="time no functions")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    logging.disable()
    timed = {run.command.split()[0] for run in ON_LINE + IN_SURVEY} | {
        "sfcrsmodel",
        "sfcrsregister",
    }
    assert timed == set(MODULES), f"no run for {set(MODULES) - timed}"
    for size in given.sizes:
        with tempfile.TemporaryDirectory(dir=".") as name, chdir(folder := Path(name).resolve()):
            print(f"\n{size:44} command  function   memory     peer  ratio")
            peers: dict[str, float] = {}
            for run in lay_out(size, folder):
                wanted = re.search(given.only, run.command)
                if not wanted and run.target == "out":
                    continue
                source = f"< {run.source}.rsf" if run.source else ""
                command = (
                    f"ulimit -d 2000000; exec {run.command} {source} > {run.target}.rsf 2> log"
                )
                cost = best(command, folder, given.repeats if wanted else 1)
                if not wanted:
                    continue
                own = 0.0 if given.commands else as_function(run)
                row = f"{run.source:7}{run.command:36}{cost.wall:7.2f} s{own:8.2f} s"
                row += f"{cost.megabytes:6.0f} MB"
                if run.peer and all(map(shutil.which, re.findall(r"\bsf\w+", run.peer))):
                    if run.peer not in peers:
                        peers[run.peer] = best(
                            f"exec 2> log; {run.peer}", folder, given.repeats
                        ).wall
                    row += f"{peers[run.peer]:7.2f} s{peers[run.peer] / cost.wall:7.1f}"
                print(row, flush=True)


if __name__ == "__main__":
    main()

"""Gives every numeric parameter of every program extreme values, under caps on memory and time.

    python tests/extremes.py [--sample N] [PROGRAM | PARAMETER ...]

prints each run that ends in neither finite samples nor a one-line refusal.
"""

import argparse
import os
import random
import resource
import shlex
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np

from sfcrs.io.rsf.reading import read_rsf
from sfcrs.programs import catalogue

FLOATS = ["0", "-1", "1e-30", "1e-7", "1e7", "1e30", "-1e30", "1e308"]
WHOLES = ["0", "-1", "1", "100000", "3000000000", "999999999999999999"]
MEMORY, DISK, SECONDS = 3 * 2**30, 2**27, 4

# The output, the input and the ordinary parameters of each program, in an order that makes them.
RUNS = [
    "line - sfcrsmodel nx=9 nh=6 nt=150 noise=0.2",
    "hills - sfcrsmodel model=valley nx=24 nh=11 nt=150",
    "out - sfcrsmodel model=faulted nx=4 nh=2 nt=60 dx=20 h0=20 dh=20",
    "scan line sfcrsvnmo v0=1800",
    "cube scan sfcrsdip",
    "section cube sfcrsattr",
    "out line sfcrs v0=1800",
    "datum hills sfcrsdatum",
    "rough hills sfcrsvnmo v0=2000 datum=datum vmin=1800 vmax=3000 vtrend=2000",
    "floating rough sfcrsdip",
    "out floating sfcrsredatum",
    "out cube sfcrsconflict data=line",
    "out cube sfcrsoptim data=line",
    "out cube sfcrsstack data=line",
    "out cube sfcrsenhance data=line",
    "out cube sfcrssmooth",
    "out cube sfcrsdiffr",
    "out cube sfcrsmig",
    "out line sfcrsmig vrms=2000",
    "out line sfcrsnmo velocity=2000",
    "out section sfcrsvelocity picks=2000 depth=y",
    "out scan sfcrsdipfilter amax=20",
    "out line sfcrsspectrum",
    "out hills sfcrsprep v0=2000",
    "out section sfpwdslope",
    "out section sfcrsplot",
    "out line sfcrswrite tape=line.sgy",
    "out line sfcrsselect",
    "out line sfcrsgeom nchan=6 dsx=10 near=10 dgx=10",
    "out line sfcrsdecon",
    "out line sfcrsstatics v0=1800",
    "out line sfcrsdemultiple v0=1800",
    "velocity cube sfcrstomo minsnr=1",
    "out section sfcrsdepth velocity=velocity",
    "out line sfcrsdepth velocity=velocity",
    "out - sfcrsread tape=line.sgy",
    "survey - sfcrsmodel model=survey nx=6 ny=5 nt=150",
    "out survey sfcrs3 v0=1800",
    "out survey sfcrsstatics v0=1800",
]


def run(command):
    """The status of a line of RUNS, with its messages in the file `said`."""
    target, source, name, *words = shlex.split(command)
    for number, path, mode in (
        (0, os.devnull if source == "-" else source, "rb"),
        (1, target, "wb"),
        (2, "said", "wb"),
    ):
        with Path(path).open(mode) as stream:
            os.dup2(stream.fileno(), number)
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    return catalogue()[name](words)


def fault_of(command):
    """What is wrong with a run in a capped copy of this process, or None."""
    if not (child := os.fork()):
        status = 99
        try:
            for kind, most in ("AS", MEMORY), ("FSIZE", DISK), ("CPU", SECONDS), ("CORE", 0):
                resource.setrlimit(getattr(resource, f"RLIMIT_{kind}"), (most, most))
            status = run(command)
        except BaseException as fault:
            frames = traceback.extract_tb(fault.__traceback__)
            ours = [one for one in frames if "sfcrs" in Path(one.filename).parts][-1]
            print(f"{fault!r} in {Path(ours.filename).name}:{ours.lineno}", file=sys.stderr)
        finally:
            os._exit(status)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    said, written = Path("said").read_text().splitlines(), Path("out").read_bytes()
    if status not in (0, 1) or not all(line.startswith("sf") for line in said):
        return f"status {status}: {' '.join(said)[:200]}"
    if status == 1:
        return None if len(said) == 1 and not written else f"no plain refusal: {said}"
    if b"native_float" in written and not np.isfinite(read_rsf("out").values).all():
        return "the result is not finite"
    return None


def trials(chosen=()):
    """The lines of RUNS with one more parameter, for the `chosen` programs and parameters."""
    programs = catalogue()
    names, keys = set(chosen) & set(programs), set(chosen) - set(programs)
    for command in RUNS:
        _, source, name, *words = command.split()
        for key, par in programs[name].declared.items():
            if name not in (names or {name}) or key not in (keys or {key}):
                continue
            kind = par.kind.name.split()[0].removesuffix("s")
            values = {"int": WHOLES, "float": FLOATS, "curve": FLOATS}.get(kind, ())
            for value in values:
                yield " ".join(["out", source, name, *words, f"{key}={value}"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chosen", nargs="*")
    parser.add_argument("--sample", type=int)
    given = parser.parse_args()
    commands = list(trials(given.chosen))
    if given.sample:
        commands = random.Random(0).sample(commands, given.sample)
    os.environ.update(DATAPATH="./", OMP_NUM_THREADS="1", SFCRS_TRACEBACK="1")
    warnings.simplefilter("error", RuntimeWarning)
    with os.fdopen(os.dup(1), "w", 1) as report, tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for command in RUNS:  # makes the inputs, and loads the kernels before any cap
            if run(command):
                print(f"{command}: {Path('said').read_text()}", file=report)
                return 1
        faults = 0
        for command in commands:
            if fault := fault_of(command):
                faults += 1
                print(f"{command.split(maxsplit=2)[2]}: {fault}", file=report)
        print(f"{faults} faults in {len(commands)} runs", file=report)
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())

"""The share of sfcrs that no further core can speed up, on 4000 midpoints.

That is what the main thread does, and what a worker does while it holds the interpreter's lock.
One worker runs the blocks that CORES threads would get. It needs Linux, and py-spy if there is a
lock: a free-threaded Python has none.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from harness import layered_line, repeated, shell, su_trace
from sfcrs.engine.runner import blocks_of
from sfcrs.native import loader

CORES = 32
RATE = 200  # samples a second

with patch.dict(os.environ, OMP_NUM_THREADS=str(CORES)):
    BLOCK = blocks_of(4000)[0].size
SFCRS = shlex.quote(str(Path(sysconfig.get_path("scripts"), "sfcrs")))  # that of this Python
FLOW = f"{SFCRS} v0=1800 vmin=1400 vmax=4000 ompnth=1 block={BLOCK} < line.rsf > out.rsf"


def cpu_seconds(record: str) -> float:
    """The user and system time in a `stat` file of a process or a thread."""
    fields = Path(record).read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main_and_all(folder: Path) -> tuple[float, float]:
    """The CPU seconds of the flow's main thread, and of all its threads."""
    settings = os.environ | {"DATAPATH": f"{folder}/"}
    with subprocess.Popen(["bash", "-c", f"exec {FLOW}"], cwd=folder, env=settings) as run:
        os.waitid(os.P_PID, run.pid, os.WEXITED | os.WNOWAIT)  # its records stay till it is reaped
        records = f"/proc/{run.pid}/task/{run.pid}/stat", f"/proc/{run.pid}/stat"
        alone, whole = map(cpu_seconds, records)
    if run.returncode:
        raise SystemExit(f"{FLOW} failed with status {run.returncode}")
    return alone, whole


def locked_share(folder: Path) -> float:
    """The share of the run for which a worker holds the lock. A failed sample counts as held.

    py-spy must not pause the program: that makes the threads wait for each other, lock in hand.
    """
    flags = f"--rate {RATE} --format raw --output stacks --nonblocking --gil"
    log = shell(f"TIMEFORMAT='took %R'; time py-spy record {flags} -- {FLOW}", folder, 2)
    failed = re.search(rb"Errors: (\d+)", (folder / "out.rsf").read_bytes())
    took = re.search(r"took ([\d.]+)", log)
    if not failed or not took:
        raise SystemExit(f"py-spy gave no count of its samples: {log[-300:]}")
    rows = (row.rsplit(" ", 1) for row in (folder / "stacks").read_text().splitlines())
    held = sum(int(count) for stack, count in rows if "_worker (" in stack)
    return (held + int(failed[1])) / RATE / float(took[1])


def has_lock() -> bool:
    """Whether this Python has the lock. A library that needs it turns it on when it is imported."""
    loader.get_ready()
    return bool(getattr(sys, "_is_gil_enabled", lambda: True)())


def put_in_the_field(path: Path, nt: int) -> None:
    """Gives an SU line the headers of a land crew: map coordinates, offsets, CDPs and hills."""
    traces = np.memmap(path, su_trace(nt), "r+")
    head = traces["head"]
    places = {"s": head["sx"].astype(float), "g": head["gx"].astype(float)}  # in tenths
    head["offset"] = np.rint((places["g"] - places["s"]) / 10)
    head["cdp"] = 1 + np.unique(places["s"] + places["g"], return_inverse=True)[1]
    for end, x in places.items():
        head[f"{end}x"], head[f"{end}y"] = np.rint(5e6 + 0.8 * x), np.rint(6e7 + 0.6 * x)
        head[f"{end}elev"], head["scalel"] = np.rint(1000 + 100 * np.sin(x / 2e4)), -10
    traces.flush()


def report(folder: Path, what: str) -> None:
    """Prints the shares for the folder's `line.su`."""
    shell(f"sfcrsread tape=line.su tfile=head.rsf > line.rsf; {FLOW} nx=50", folder, 2)
    alone, whole = main_and_all(folder)
    print(f"{what}: of {whole:.1f} s, the main thread takes {alone / whole:.1%}")
    if has_lock():
        print(f"and the worker holds the lock for {locked_share(folder):.1%}")
    else:
        print("and this Python has no lock")


def main() -> None:
    """Prints the shares."""
    if has_lock() and not shutil.which("py-spy"):
        raise SystemExit("py-spy is not on the PATH; run: pip install py-spy")
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name).resolve()
        repeated(line := layered_line().line, 10, folder / "line.su", shuffle=False)
        report(folder, "with only sx and gx")
        put_in_the_field(folder / "line.su", line.time.n)
        report(folder, "on a map, with hills")


if __name__ == "__main__":
    main()

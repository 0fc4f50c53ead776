"""Time and private memory of sfcrs on long lines. It needs Linux, and 15 GB of disk for --huge."""

import argparse
import os
import re
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

import sfcrs
from harness import layered_line, shell
from sfcrs.io.tables.trace_header import record

OPTIONS = "v0=1800 vmin=1400 vmax=4000"


def watched(what: str, command: str, folder: Path) -> None:
    """Runs a command that ends by becoming sfcrs, and prints its time and anonymous memory."""
    start, most, settings = time.perf_counter(), 0, os.environ | {"DATAPATH": f"{folder}/"}
    with subprocess.Popen(["bash", "-c", command], cwd=folder, env=settings) as run:
        while run.poll() is None:
            with suppress(OSError):
                found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{run.pid}/status").read_text())
                most = max(most, int(found[1]) if found else 0)
            time.sleep(0.02)
    seconds = time.perf_counter() - start
    print(f"{seconds:7.1f} s {most / 1024:5.0f} MB  status {run.returncode}  {what}", flush=True)


def repeated(line: sfcrs.Line, times: int, path: Path, shuffle: bool) -> None:
    """An SU file of the line, laid end to end so many times."""
    count, length = len(line.x), line.midpoints.n * line.midpoints.d
    order = (
        np.random.default_rng(0).permutation(count * times) if shuffle else np.arange(count * times)
    )
    with path.open("wb") as stream:
        for rows in np.array_split(order, 10 * times):
            traces = np.zeros(len(rows), [("head", record("=")), ("data", "f4", line.time.n)])
            x, h = line.x[rows % count] + length * (rows // count), line.h[rows % count]
            head, traces["data"] = traces["head"], line.traces[rows % count]
            head["sx"], head["gx"], head["scalco"] = (
                np.rint(10 * (x - h)),
                np.rint(10 * (x + h)),
                -10,
            )
            head["ns"], head["dt"] = line.time.n, round(line.time.d * 1e6)
            stream.write(traces.tobytes())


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
            watched(
                f"{400 * times} midpoints", f"exec sfcrs {OPTIONS} < line.rsf > out.rsf", folder
            )
        shell("sfcrsmodel model=valley table1=y > line.rsf", folder, 2)
        watched(
            "199,593 traces with topography",
            "exec sfcrs v0=2000 level=200 < line.rsf > out.rsf",
            folder,
        )
        if given.huge:
            repeated(line, 45, folder / "line.su", shuffle=True)
            command = (
                f"ulimit -d 2000000; exec sfcrs {OPTIONS} < <(sfcrsread tape=line.su) > out.rsf"
            )
            watched("4.3 GB in random order, from a pipe, capped at 2 GB", command, folder)


if __name__ == "__main__":
    main()

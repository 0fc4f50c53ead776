"""The README's pipe in a new installation: its first run against a later one."""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TOP = Path(__file__).parents[2]
PIPE = "sfcrsmodel model=faulted noise=0.7 | sfcrs | sfcrsplot > stack.png"


def timed(command: str, folder: Path, **variables: str) -> tuple[float, float]:
    """The seconds that a command line takes in the new installation, by the clock and of CPU."""
    ours = ("NUMBA_", "PYTHON", "XDG_", "MPL")
    settings = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
    settings |= {"PATH": f"{folder}/venv/bin:{os.environ['PATH']}", "DATAPATH": f"{folder}/"}
    words = ["bash", "-o", "pipefail", "-c", command]
    start, used = time.perf_counter(), cpu_time()
    done = subprocess.run(words, cwd=folder, env=settings | variables, capture_output=True)
    if done.returncode:
        raise SystemExit(f"{command} failed: {done.stderr[-500:].decode()}")
    return time.perf_counter() - start, cpu_time() - used


def cpu_time() -> float:
    """Of all programs that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def install(folder: Path) -> None:
    """Builds a wheel from a copy of the sources, as pip does from a git URL, and installs it."""
    unwanted = shutil.ignore_patterns("__pycache__", "*.egg-info", "shipped")
    shutil.copytree(TOP / "user", folder / "source/user", ignore=unwanted)
    for name in "setup.py", "pyproject.toml", "README.md":
        shutil.copy(TOP / name, folder / "source")
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    clock, cpu = timed("pip wheel --no-deps ./source", folder)
    size = next(folder.glob("*.whl")).stat().st_size / 1e6
    print(f"building the wheel of {size:.1f} MB: {clock:.0f} s, {cpu:.0f} s of CPU", flush=True)
    timed("pip install *.whl", folder)


def compare(case: str, folder: Path, repeats: int) -> None:
    """Prints the shortest first and later runs. A first run has no cache, not even of fonts."""
    runs = []
    for _ in range(repeats):
        caches = {name: tempfile.mkdtemp(dir=folder) for name in ("XDG_CACHE_HOME", "MPLCONFIGDIR")}
        runs.append([timed(PIPE, folder, **caches) for _ in range(2)])
    (first, first_cpu), (later, later_cpu) = map(min, zip(*runs, strict=True))
    print(
        f"{case}: {first:.1f} s and then {later:.1f} s, {first / later:.2f} x; "
        f"of CPU {first_cpu:.1f} s and {later_cpu:.1f} s, {first_cpu / later_cpu:.2f} x",
        flush=True,
    )


def main() -> None:
    """Takes the shipped code away step by step, to show what each part of it saves."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as name:
        install(folder := Path(name))
        shipped = next(folder.glob("venv/lib/*/site-packages/sfcrs/native/shipped"))
        compare("built on this machine", folder, repeats)
        for machine_code in set(shipped.iterdir()) - set(shipped.glob("llvm*")):
            shutil.rmtree(machine_code)
        compare("with bitcode only, as from another CPU", folder, repeats)
        shutil.rmtree(shipped)
        compare("with no shipped code, as in an editable install", folder, 1)


if __name__ == "__main__":
    main()

"""Compiles the kernels while the package is built. The package is described in pyproject.toml."""

import os
import subprocess
import sys

from setuptools import setup
from setuptools.command.build_py import build_py

LONGEST = 900  # seconds
DEBUGGING = "NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"  # with these, no code is kept


class BuildWithKernels(build_py):
    """Runs `sfcrs.rehearsal` in the built package. What that leaves out is compiled when needed."""

    def run(self) -> None:
        super().run()
        if self.editable_mode or os.environ.get("SFCRS_PRECOMPILE") == "0":
            return
        settings = {key: value for key, value in os.environ.items() if key not in DEBUGGING}
        settings["PYTHONDONTWRITEBYTECODE"] = "1"  # or the wheel would hold it
        command = [sys.executable, "-m", "sfcrs.rehearsal"]
        try:
            subprocess.run(command, cwd=self.build_lib, env=settings, timeout=LONGEST, check=True)
        except (OSError, subprocess.SubprocessError) as fault:
            print(f"some kernels will compile at their first use: {fault}", file=sys.stderr)


setup(cmdclass={"build_py": BuildWithKernels})

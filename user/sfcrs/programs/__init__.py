"""One short module for each program: its own parameters, its files, and one call."""

import gc
import importlib
import os
import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sfcrs.cli.run import Program

# The suite has threads of its own, and starting those of BLAS only delays every program.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Imports make many objects and no garbage. Looking for it takes a tenth of a short run.
gc.set_threshold(200_000)

MODULES = {
    ("sf" if name in ("crs", "crs3", "pwdslope") else "sfcrs") + name: f"{__name__}.{name}"
    for _, name, _ in pkgutil.iter_modules(__path__)
    if not name.startswith("_")
}


def catalogue() -> dict[str, "Program"]:
    """Every program, by name."""
    return {name: importlib.import_module(MODULES[name]).main for name in sorted(MODULES)}

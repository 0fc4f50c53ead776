"""One short module for each program: its own parameters, its files, and one call."""

import importlib
import os
import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sfcrs.cli.program import Program

# The suite has threads of its own, and starting those of BLAS only delays every program.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def catalogue() -> dict[str, "Program"]:
    """Every program, by name."""
    modules = (f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__))
    programs = [importlib.import_module(module).main for module in modules]
    return {program.name: program for program in programs}

"""Runs a program's body, and turns whatever goes wrong into one line and a status."""

import atexit
import errno
import gc
import inspect
import logging
import os
import signal
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sfcrs import __version__
from sfcrs.cli import arguments, help_page
from sfcrs.cli.job import Job
from sfcrs.cli.outputs import require_safe
from sfcrs.cli.remarks import DEBUG, Remarks, debugging
from sfcrs.common import CrsError, log, storage
from sfcrs.common.declare import Par, parameters
from sfcrs.common.errors import ParameterError, clipped
from sfcrs.engine.runner import limits
from sfcrs.io.guard import Guard, guarding
from sfcrs.io.rsf.binaries import find_datapath
from sfcrs.io.streams import end_output
from sfcrs.native import loader

HEADINGS = {"read_line": "Of the line", "read_survey": "Of the survey"}
HEADINGS |= dict.fromkeys(("limits", "common"), "Of every program")


@dataclass(frozen=True)
class Program:
    """A console script. `body` takes a `Job` and its own parameters; `steps` declare the rest."""

    name: str
    body: Callable[..., None]
    steps: tuple[Callable[..., object], ...]
    example: str
    silent_with: str | None
    prints: bool  # its output is text
    catalogue: Callable[[], dict[str, "Program"]]  # all programs of the suite

    @cached_property
    def declared(self) -> dict[str, Par]:
        """Every parameter, the program's own first."""
        found: dict[str, Par] = {}
        for step in (self.body, *self.steps, limits, Job.common):
            found |= {key: par for key, par in parameters(step).items() if key not in found}
        return found

    def _groups(self) -> dict[str, dict[str, Par]]:
        """The same under headings."""
        groups: dict[str, dict[str, Par]] = {"": {}}
        left, steps = dict(self.declared), (*self.steps[:1], self.body, *self.steps[1:])
        for step in *steps, limits, Job.common:
            for heading, own in help_page.grouped(step).items():
                taken = {key: left.pop(key) for key in own if key in left}
                groups.setdefault(heading or HEADINGS.get(step.__name__, ""), {}).update(taken)
        return groups

    @property
    def about(self) -> str:
        """A line that says what the program does, and then more."""
        return inspect.getdoc(self.body) or ""

    def __call__(self, words: Sequence[str] | None = None) -> int:
        alone, words = words is None, sys.argv[1:] if words is None else words
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        atexit.register(gc.freeze)  # spares a last search for garbage
        remarks = Remarks(self.name)
        try:
            if {"--help", "-h"} & set(words) or (not words and os.isatty(0)):
                print(
                    help_page.page(self.name, self.about, self.example, self._groups()), flush=True
                )
            elif "--version" in words:
                print(f"sfcrs {__version__}", flush=True)
            else:
                with remarks.collecting(), guarding() as guard:
                    self._run(words, remarks, guard, alone)
        except BrokenPipeError:
            end_output()
            return 141  # as after SIGPIPE, which Windows lacks
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
        except (ParameterError, OSError, MemoryError) as fault:
            remarks.say(_cause(fault))
            return 1
        except CrsError as fault:
            remarks.say(remarks.explained(str(fault)))
            return 1
        except Exception as fault:
            if debugging():
                raise
            remarks.say(remarks.explained(_unforeseen(fault)))
            return 1
        return 0

    def _run(self, words: Sequence[str], remarks: Remarks, guard: Guard, alone: bool) -> None:
        job = Job(self.name, arguments.parse(words, self.declared, self._in_suite), guard)
        job.writer.owns_stdout = alone
        remarks.follow(job)
        binary = not self.prints and self.silent_with not in job.options
        if binary and (sys.stdout is None or os.isatty(1)):
            raise ParameterError("the output is binary; send it to a file with >, or down a pipe")
        require_safe(job, self.declared, uses_stdout=binary)
        if job.options.get("verb"):
            log.setLevel(logging.INFO)
        prefix = find_datapath("tmpdatapath") or find_datapath(given=job.writer.datapath)
        folder = Path(f"{prefix}x").parent
        storage.FOLDER.set(str(folder) if prefix and os.access(folder, os.W_OK) else None)
        if "period" in self.declared:  # a step of the CRS method
            loader.get_ready()  # in a pipe, the input is yet to come
        with job.call(limits):
            job.call(self.body, job)
        if not job.writer.dry:
            remarks.warn()

    def _in_suite(self, key: str) -> bool:
        return any(key in other.declared for other in self.catalogue().values())


def _cause(fault: Exception) -> str:
    if isinstance(fault, MemoryError):
        return "out of memory; lower block= or ompnth=, or take a shorter line"
    if isinstance(fault, OSError) and fault.errno in storage.FULL:
        return (
            f"{fault.strerror}; make room for the output, and for temporary files in "
            f"{storage.folder()}, or name another folder for those in TMPDATAPATH"
        )
    if isinstance(fault, OSError) and fault.errno == errno.ENOMEM:
        return "out of address space; raise the limit of ulimit -v, or take a shorter line"
    if isinstance(fault, OSError) and fault.strerror:
        return (
            f"cannot open {fault.filename}: {fault.strerror}" if fault.filename else fault.strerror
        )
    return str(fault)


def _unforeseen(fault: Exception) -> str:
    words = clipped(" ".join(str(fault).split()), 120)
    return (
        f"unexpected {type(fault).__name__}: {words}; check the input and the parameters, "
        f"or run again with {DEBUG}=1 in the environment and report the traceback"
    )


def program(
    *steps: Callable[..., object],
    example: str,
    silent_with: str | None = None,
    prints: bool = False,
) -> Callable[[Callable[..., None]], Program]:
    """Makes a function a program. Given the parameter `silent_with`, it writes nothing to stdout.

    The package that holds the function names its programs, in `MODULES` and `catalogue()`.
    """

    def make(body: Callable[..., None]) -> Program:
        suite = sys.modules[body.__module__.rpartition(".")[0]]
        name = next(name for name, module in suite.MODULES.items() if module == body.__module__)
        return Program(name, body, steps, example, silent_with, prints, suite.catalogue)

    return make

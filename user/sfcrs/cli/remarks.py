"""What a program says on stderr: each warning once in a flow, and an error with its cause."""

import logging
import os
import re
import sys
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from sfcrs.cli.job import INPUTS, Job
from sfcrs.common import log
from sfcrs.io.guard import Guard
from sfcrs.io.rsf.writing import Content, Writer
from sfcrs.io.streams import is_file

KEY = "warned"  # in a header, the checksums of the warnings that earlier steps have printed
MOST_CAUSES = 3
MOST_INPUTS = 400  # Madagascar takes no longer line in a header
DEBUG = "SFCRS_TRACEBACK"


def debugging() -> bool:
    """Whether the user wants Python's own tracebacks and warnings."""
    return os.environ.get(DEBUG, "0") not in ("", "0")


class Remarks:
    """The warnings of one run, held back until it is known how the run ends."""

    def __init__(self, program: str) -> None:
        self._program = program
        self._held: dict[str, bool] = {}  # for each warning, whether it may explain an error
        self._job: Job | None = None

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Takes the suite's log, and the warnings of libraries."""
        log.addFilter(self._note)
        try:
            with warnings.catch_warnings():
                if not debugging():
                    warnings.showwarning = self._note_library
                yield
        finally:
            log.removeFilter(self._note)

    def follow(self, job: Job) -> None:
        """Learns from the job's input what has been said, and tells the next step."""
        self._job = job
        job.writer = _TellingWriter(**vars(job.writer), remarks=self, guard=job.guard)

    def checksums(self) -> list[str]:
        """Those of all warnings so far, in this step and in those before it."""
        return sorted(self._said() | set(map(_checksum, self._held)))

    def warn(self) -> None:
        """Prints the warnings that no earlier step has printed."""
        said = self._said()
        for warning in self._held:
            if _checksum(warning) not in said:
                self.say(f"warning: {warning}")

    def explained(self, error: str) -> str:
        """The error, followed by the first warnings that may be its cause."""
        causes = [warning for warning, explains in self._held.items() if explains]
        return error + "".join(f" (warning: {cause})" for cause in causes[:MOST_CAUSES])

    def say(self, message: str) -> None:
        """Prints one line. A closed or full stderr does not stop the work."""
        line = re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", lambda m: repr(m[0])[1:-1], message)
        if sys.stderr is not None:
            with suppress(OSError):
                print(f"{self._program}: {line}", file=sys.stderr, flush=True)

    def _said(self) -> set[str]:
        if self._job is None or "input" not in vars(self._job):
            return set()
        return set(re.findall("[0-9a-f]{8}", self._job.input.header[KEY]))

    def _note(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            self.say(record.getMessage())
        elif getattr(record, "at_once", False):
            self.say(f"warning: {record.getMessage()}")
        else:
            self._held.setdefault(record.getMessage(), getattr(record, "explains", True))
        return False

    def _note_library(self, message: Warning | str, *_: object, **__: object) -> None:
        if re.search("encountered in|empty slice|All-NaN", str(message)):  # NumPy's arithmetic
            message = (
                "some numbers overflowed or were undefined, so the result is doubtful; "
                "check the units of the parameters and of the input"
            )
        self._held.setdefault(" ".join(str(message).split()), False)


@dataclass
class _TellingWriter(Writer):
    """Adds to a header the warnings that were given, and in a pipe the files that were read."""

    remarks: Remarks = field(kw_only=True)
    guard: Guard = field(kw_only=True)

    def write(self, content: Content, path: str | None = None) -> None:
        piped = path is None and not is_file(sys.stdout.buffer)
        inputs = list(self.guard.inputs)[:MOST_INPUTS] if piped else []
        printed = [] if self.dry else self.remarks.checksums()
        keys = {KEY: ",".join(printed) or None, INPUTS: ",".join(inputs) or None}
        super().write(replace(content, keys=content.keys | keys), path)


def _checksum(warning: str) -> str:
    return f"{zlib.crc32(warning.encode(errors='replace')):08x}"

"""Refuses, before any work is done, the outputs that would cost the user a file."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from sfcrs.cli.job import Job
from sfcrs.common.declare import OUTPUT, OWN_OUTPUT, Par
from sfcrs.common.errors import CrsError, ParameterError
from sfcrs.io.guard import guarding
from sfcrs.io.rsf.binaries import owner_of
from sfcrs.io.rsf.reading import read_rsf
from sfcrs.io.rsf.writing import stdout_path


def require_safe(job: Job, declared: Mapping[str, Par], *, uses_stdout: bool) -> None:
    """Checks the files that the job's parameters name for writing, and hands them to its guard."""
    for key, given in job.options.items():
        kind = declared[key].kind
        if kind not in (OUTPUT, OWN_OUTPUT) or (key, given) == ("out", "stdout"):
            continue
        job.guard.add_output(key, path := Path(given))
        if owner := owner_of(path, stdout_path() if key == "out" else None):
            raise ParameterError(f"{key}={path} holds the samples of {owner}; name another file")
        if kind == OWN_OUTPUT and not _is_free_for(path, job.writer.program, key):
            raise ParameterError(
                f"{key}= is an output of {job.writer.program}, and {path} is no earlier one; "
                "name a new file"
            )
    if uses_stdout:
        job.guard.add_stdout()


def _is_free_for(path: Path, program: str, quantity: str) -> bool:
    if not (path.is_file() and path.stat().st_size):
        return True
    with guarding(), suppress(CrsError):  # a look at it does not make it an input
        header = read_rsf(path).header
        return header.programs[-1:] == [program] and header["quantity"] == quantity
    return False

"""Files that describe a line's traces, and the checksum that ties each to its line.

The line's header names the file under a key such as `head`, and holds the checksum of its values
under `headsum`. The file's own header holds that checksum too, so that a table which was edited
can be told from that of another line.
"""

import hashlib
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from sfcrs.common import Array, CrsError, log, storage
from sfcrs.io.rsf.header import KINDS, Header, Keys, axis_keys
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.rsf.writing import Content, Writer
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.model import Axis

_REORDERS = re.compile(r"\bsf(headersort|intbin3?|transp|reverse|shot2cmp|cmp2shot|rotate)\b")


def checksum(content: Content) -> str:
    """A few characters that stand for the values, as they are stored."""
    digest = hashlib.sha256()
    for piece in content.pieces():
        digest.update(piece)
    return digest.hexdigest()[:12]


def table_content(table: Array) -> Content:
    """The keys and samples of a trace header table."""
    if table.dtype.kind not in "iu":
        exact, table = table, storage.zeros(table.shape, np.int32)
        for rows in storage.chunks(*table.shape):
            table[rows] = np.rint(exact[rows])
    axes = Axis(table.shape[1], label="Key"), Axis(len(table), label="Trace")
    return Content(KINDS | axis_keys(*axes), [table])


def write_tied(
    writer: Writer, key: str, content: Content, path: str | None, stem: str | None = None
) -> Keys:
    """Writes the file that `key` is to name, and gives the keys that tie a line to it.

    With no `path` it takes a name that no other table has: `STEM.KEY.rsf` if there is a `stem`
    and that is free, else one with the checksum in it.
    """
    total = checksum(content)
    content = replace(content, keys=content.keys | {f"{key}sum": total})
    if path is not None:
        writer.write(content, path)
        return {key: path, f"{key}sum": total}
    base = stem or writer.program.removeprefix("sfcrs") or writer.program
    names = [f"{base}.{key}.rsf"] if stem else []
    names += [f"{base}.{total}{'-' * bool(k)}{k or ''}.{key}.rsf" for k in range(100)]
    for name in names:
        if _holds(Path(name), total):
            return {key: name, f"{key}sum": total}
        if _claimed(Path(name), key, total):
            try:
                writer.write(content, name)
            except BaseException:
                Path(name).unlink(missing_ok=True)
                raise
            return {key: name, f"{key}sum": total}
    raise CrsError(f"{names[0]} and the names after it are taken; give tfile=")


def _claimed(path: Path, key: str, total: str) -> bool:
    """Takes a name that is free, or whose file has lost these very values, as in a dry run."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        with suppress(CrsError, OSError):
            return (file := read_rsf(path)).header[f"{key}sum"] == total and not _sum_of(file)
        return False
    except OSError as fault:
        raise CrsError(f"cannot write {path}: {fault.strerror}; give tfile=") from None
    return True


def _sum_of(file: Rsf) -> str | None:
    with suppress(CrsError, OSError):
        return checksum(Content({}, [file.values]))
    return None


def _holds(path: Path, total: str) -> bool:
    with suppress(CrsError, OSError):
        return path.is_file() and _sum_of(read_rsf(path)) == total
    return False


def find_tied(file: Rsf, key: str) -> Path:
    """Where the file that `key` names is. Another line's is refused, and an edited one reported."""
    if not (total := file.header.checksum(key)):
        return file.candidates(key)[0]
    for path in file.candidates(key):
        if _holds(path, total):
            return path
    found = read_rsf(path := file.candidates(key)[0])
    found.values  # noqa: B018  (a cut or lost binary has its own message)
    if found.header[f"{key}sum"] != total:
        raise CrsError(
            f"{key}={found.name} has been overwritten, and is not the table that {file.name} "
            "was written with; make that line again with a tfile= of its own"
            + (f", or give head={found.name} to use this table" if key == "head" else "")
        )
    log.warning(
        "%s=%s has been edited since the traces were written, and is used as it is now%s",
        *(key, found.name, f"; give head={found.name} if that is meant" * (key == "head")),
    )
    return path


def tie_again(file: Rsf, key: str) -> Keys:
    """Keys for a table that lies beside `file` in another folder, which a pipe would forget."""
    if key not in file.header or file.path is None:
        return {}
    named, total = Path(file.header[key]), file.header.checksum(key)
    beside = file.path.parent / named
    if not beside.is_file() or (named.exists() and named.samefile(beside)):
        return {}
    if _REORDERS.search(file.header.since(key)):
        return {}
    if total and _holds(named, total):
        return {}
    return {key: str(beside), f"{key}sum": total or None}


def is_list(header: Header) -> bool:
    """Whether `head=` describes the traces. Regular lines inherit that key from their tape."""
    if "head" not in header or header.traces(3) == 1:
        return "head" in header
    return header.axis(2).d == 1 == header.axis(3).d and not _REORDERS.search(header.since("head"))


def read_table(file: Rsf, head: str | None = None) -> Array:
    """The (trace, key) table of a list of traces. One that is given in `head` is used."""
    if head is None and (sorter := _REORDERS.search(file.header.since("head"))):
        raise CrsError(
            f"{sorter[0]} has reordered the traces of {file.name} since its head= was set; "
            "give head= a table in the same order"
        )
    table, count = read_rsf(head or find_tied(file, "head")), file.header.traces()
    rows, keys = table.header.traces(), table.header.count(1)
    if rows != count or keys <= COLUMN["dt"]:
        raise CrsError(
            f"head={table.name} has {keys} keys for {rows} traces, and {file.name} has {count} "
            "traces; give the table that sfcrsread wrote for them, windowed alike"
        )
    if table.values.dtype.kind == "f" and not np.isfinite(table.values).all():
        raise CrsError(f"head={table.name} holds NaN or infinity; give a table of integers")
    missing = len(COLUMN) - keys
    return np.pad(table.values, ((0, 0), (0, missing))) if missing > 0 else table.values

"""Tables of numbers, as people type them and spreadsheets export them."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from sfcrs.common import Array, text
from sfcrs.common.errors import CrsError, clipped

LONGEST = 2**26  # bytes

# What a heading may call each column.
NAMES = {
    "midpoint": r"x|xm|(cmp|cdp)_?x?|mid.*|pos.*|dist.*|loc.*|station",
    "time": r"t|t0|twt|time.*",
    "velocity": r"v|v0|vel.*|v_?(nmo|rms|stack|stk)",
    "v0": r"v|v0|vel.*",
    "position": r"x|[sg]x|pos.*|dist.*|loc.*|station",
    "elevation": r"e|z|h|elev.*|height|alt.*|topo.*|[sg]elev",
    **{
        s + c: rf"{s}_?{c}|({name})_?{c}|{c}_?({s}|{name})"
        for s, name in (("s", "source|shot|src"), ("g", "r|rec|receiver"))
        for c in "xy"
    },
    "angle": r"a|ang.*|beta|alpha|dip",
    "vmin": r"v_?min|min.*|low.*",
    "vmax": r"v_?max|max.*|high.*|upper",
}
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]|[_/ ](ms|msec|s|sec|km|m|ft|deg|k?m[_/]?p?s|ft[_/]?s)$")
_MISSING = r"#(N/A|[A-Z/0]+[!?])|(?i:[-+]?(nan|inf|n/?a|null|none))"  # cells, and no comments
_COMMENT = re.compile(rf"(^|\s)(?!{_MISSING})(#|//|%\s|^%|!|```).*")
_NUMERIC = re.compile(rf"[-+\u2212]?[\d.]+([eEdD][-+]?\d+)?|{_MISSING}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


class OtherColumns(ValueError):
    """A table does not have the columns that were asked for."""


def read_text_table(key: str, path: str, *layouts: Sequence[str]) -> Array:
    """The table in the file that parameter `key` names, in the first of the layouts that fits."""
    with Path(path).open("rb") as stream:
        raw = stream.read(LONGEST + 1)
    if len(raw) > LONGEST:
        raise CrsError(f"{key}={path} is longer than {LONGEST >> 20} MB; thin the table out")
    if "\0" in (words := text.decode(raw)):
        raise CrsError(f"{key}={path} holds zero bytes, so it is no text table")
    try:
        for columns in layouts[:-1]:
            with suppress(OtherColumns):
                return parse_table(words, columns)
        return parse_table(words, layouts[-1])
    except ValueError as fault:
        raise CrsError(f"{key}={path} {fault}") from None


def parse_table(words: str, columns: Sequence[str]) -> Array:
    """The (row, column) numbers. A heading may put columns in any order, or times in ms.

    Raises ValueError, with the line and the remedy, for whatever could be read in two ways.
    """
    lines = [(k, line) for k, line in enumerate(words.replace("\x1a", "").split("\n"), 1)]
    bare = [(k, _COMMENT.sub("", line)) for k, line in lines]
    body = [(k, line) for k, line in bare if re.search(r"[^\s,;|\"'=+:-]", line)]
    first = next((n for n, (_, line) in enumerate(body) if _is_numeric(line)), None)
    if first is None:
        raise ValueError(f"holds no rows of numbers; write {', '.join(columns)} on each line")
    above, body = lines[: body[first][0] - 1], body[first:]
    split = next((s for s in ";\t|" if all(s in line for _, line in body[:3])), None)
    if split is None and all(len(_cells(line, ",")) >= 2 for _, line in body[:3]):
        spaced = all(
            re.search(r"\d\s+[-+]?\d", re.sub('"[^"]*"', "", line)) for _, line in body[:3]
        )
        split = None if spaced else ","
    rows = [(k, _cells(line, split)) for k, line in body]
    for k, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise ValueError(
                f"has {len(cells)} values on line {k}, and {len(rows[0][1])} before it"
            )
    order, scales = _heading([line for _, line in above], split, columns, len(rows[0][1]))
    wanted = [[(k, row[column]) for k, row in rows] for column in order]
    mark = _decimal_mark([cell for column in wanted for cell in column], split)
    return np.array([[_number(*cell, mark) for cell in column] for column in wanted]).T * scales


def _is_numeric(line: str) -> bool:
    """Whether a line is a row, and no title or heading."""
    cells = [cell for cell in re.split(r"[\s,;|\"']+", line) if cell]
    numbers = sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells)
    return numbers >= 2 and numbers > len(cells) / 2


def _cells(line: str, split: str | None) -> list[str]:
    if split is None or split not in line:
        return [cell.strip("\"'") for cell in line.split()]
    cells = [
        cell.strip().strip("'")
        for cell in next(csv.reader([line], delimiter=split, skipinitialspace=True))
    ]
    return [cell for cell in cells if cell] if split == "\t" else _trimmed(cells)


def _trimmed(cells: list[str]) -> list[str]:
    filled = [k for k, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _heading(
    above: list[str], split: str | None, columns: Sequence[str], count: int
) -> tuple[list[int], list[float]]:
    """Where each column lies, and the factor that makes its times seconds."""
    for line in reversed(above):
        line = re.sub(r"\s+(?=[(\[])", "", line.strip().lstrip("#%/! ").lower())
        titles = _cells(line, split)
        titles = [""] * (len(titles) == count - 1) + titles  # an index column has no title
        names = [_UNIT.sub("", title).strip() for title in titles]
        found = [
            [k for k, name in enumerate(names) if re.fullmatch(NAMES.get(c, c), name)]
            for c in columns
        ]
        if len(titles) != count or not any(found):
            continue
        if count == len(columns) and sum(map(len, found)) < count:
            free = [k for k in range(count) if [k] not in found]
            found = [one or [free.pop(0)] for one in found]
        found = [sorted(one, key=lambda k: names[k] in ("cmp", "cdp", "station")) for one in found]
        if all(found):
            order = [one[0] for one in found]
            return order, [
                1e-3 if re.search(r"[\W_]ms(ec)?\W*$", titles[k]) and c == "time" else 1.0
                for k, c in zip(order, columns, strict=True)
            ]
    if count != len(columns):
        raise OtherColumns(
            f"has {count} values in a row; give {', '.join(columns)}, or a heading with those names"
        )
    return list(range(count)), [1.0] * count


def _decimal_mark(cells: list[tuple[int, str]], split: str | None) -> str:
    """The point or the comma. The other of the two can then only group thousands."""
    sure = {}
    for k, cell in cells:
        marks = re.findall("[.,]", cell)
        if marks and marks.count(marks[-1]) == 1 and not _GROUPED.fullmatch(cell):
            sure[marks[-1]] = k
    if len(sure) > 1:
        raise ValueError(f"has a decimal point on line {sure['.']} and a comma on {sure[',']}")
    doubtful = [(k, cell) for k, cell in cells if _GROUPED.fullmatch(cell) and "," in cell]
    if doubtful and not sure and split != ",":
        k, cell = doubtful[0]
        raise ValueError(f"has {cell} on line {k}, which is ambiguous; write a point or no mark")
    return next(iter(sure), ".")


def _number(line: int, cell: str, mark: str) -> float:
    group = "[" + ("," if mark == "." else ".") + r"\s'\u2019]"
    plain = cell
    if re.fullmatch(rf"[-+\u2212]?\d{{1,3}}({group}\d{{3}})+({re.escape(mark)}\d*)?", cell):
        plain = re.sub(group, "", cell)
    try:
        return text.number(re.sub(r"(?<=\d)[dD](?=[-+]?\d)", "e", plain.replace(mark, ".")))
    except ValueError:
        raise ValueError(f"has '{clipped(cell)}' on line {line}, which is no number") from None

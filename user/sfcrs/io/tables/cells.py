"""Cuts the text of a table into cells, and reads the numbers in them."""

import csv
import re
from collections import Counter

from sfcrs.common import text
from sfcrs.common.errors import clipped

WIDEST = 10_000  # characters in a line

Line = tuple[int, str]  # its number, counted from 1, and its text
Row = tuple[int, list[str]]

_MISSING = r"#(N/A|[A-Z/0]+[!?])|(?i:[-+]?(nan|inf|n/?a|null|none)\b)"  # cells, and no comments
_COMMENT = re.compile(rf"(^|\s)(?!{_MISSING})(#|//|%\s|^%|!|```).*")
_NUMERIC = re.compile(rf"[-+\u2212]?[.,]?\d[\d.,]*([eEdD][-+]?\d+)?|{_MISSING}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_QUOTED = re.compile(r'"[^"]*"')


def numbered_lines(words: str) -> list[Line]:
    """The lines that hold more than blanks, separators or a ruled line."""
    lines = list(enumerate(words.replace("\x1a", "").split("\n"), 1))
    for k, line in lines:
        if len(line) > WIDEST:
            raise ValueError(f"has more than {WIDEST} characters on line {k}, so it is no table")
    return [(k, line) for k, line in lines if not is_blank(line)]


def is_blank(line: str) -> bool:
    """Whether a line holds no value and no word."""
    return not re.search(r"[^\s,;|\"'=+:_*-]", line)


def uncommented(line: str) -> str:
    """A line without its comment. A mark between quotes starts none."""
    found = _COMMENT.search(_QUOTED.sub(lambda quoted: "x" * len(quoted[0]), line))
    return line[: found.start()] if found else line


def is_numeric(cell: str) -> bool:
    """Whether a cell is a number, or a spreadsheet's mark for a missing one."""
    return _NUMERIC.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is a word, and no mistyped number."""
    return re.match(r"\W*[^\W\d]{2}", cell) is not None and not is_numeric(cell)


def first_row(lines: list[Line]) -> int | None:
    """Which of the lines is the first that is plainly a row of numbers."""
    doubtful = None
    for index, (_, line) in enumerate(lines):
        cells = re.findall(r"[^\s,;|\"']+", line)
        numbers = sum(map(is_numeric, cells))
        if numbers >= 2 and numbers > len(cells) / 2 and not is_word(cells[0]):
            return index
        if numbers >= 2:
            doubtful = index
    return doubtful


def separator(rows: list[Line]) -> str | None:
    """What parts the columns in most of these rows. None stands for blanks."""
    lines = [_QUOTED.sub("x", line) for _, line in rows]
    for mark in ";\t|":
        if 2 * sum(mark in line.strip() for line in lines) > len(lines):
            return mark
    commas = sum("," in line and not re.search(r"\d\s+[-+]?\d", line) for line in lines)
    return "," if 2 * commas >= len(lines) else None


def cells_of(line: str, split: str | None) -> list[str]:
    """The cells of a line, with the empty ones."""
    if split is None or split not in line:
        return [cell.strip("\"'") for cell in re.findall(r'"[^"]*"|\S+', line)]
    cells = next(csv.reader([line], delimiter=split, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells]


def rows_of(lines: list[Line], split: str | None) -> list[Row]:
    """Rows of one length. Only remarks may be left off the end of a row."""
    rows = [(k, cells_of(line, split)) for k, line in lines]
    if len({len(cells) for _, cells in rows}) == 1:
        return rows
    if split == "\t":  # several tabs may line up one column
        packed = [(k, " ".join(cells).split()) for k, cells in rows]
        if len({len(cells) for _, cells in packed}) == 1:
            return packed
    needed = max(
        (c + 1 for _, cells in rows for c, cell in enumerate(cells) if is_numeric(cell)), default=0
    )
    if split is None or any(len(cells) < needed for _, cells in rows):
        usual = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
        k, cells = next(row for row in rows if len(row[1]) != usual)
        other = next(k for k, cells in rows if len(cells) == usual)
        raise ValueError(
            f"has {len(cells)} values on line {k}, and {usual} on line {other}; "
            "complete the row, or start it with # if it is none"
        )
    width = max(len(cells) for _, cells in rows)
    if width > needed + 100:
        raise ValueError(f"has rows of {needed} to {width} cells; give all the same columns")
    return [(k, cells + [""] * (width - len(cells))) for k, cells in rows]


def decimal_mark(cells: list[Line], split: str | None) -> str:
    """The point or the comma. The other of the two can then only group thousands."""
    sure = {}
    for k, cell in cells:
        marks = re.findall("[.,]", cell)
        if marks and marks.count(marks[-1]) == 1 and not _GROUPED.fullmatch(cell):
            sure[marks[-1]] = k
    if len(sure) > 1:
        raise ValueError(f"has a decimal point on line {sure['.']} and a comma on {sure[',']}")
    doubtful = [(k, cell) for k, cell in cells if "," in cell and _GROUPED.fullmatch(cell)]
    if doubtful and not sure and split != ",":
        k, cell = doubtful[0]
        raise ValueError(f"has {cell} on line {k}, which is ambiguous; write a point or no mark")
    return next(iter(sure), ".")


def number(line: int, cell: str, mark: str) -> float:
    """The value of a cell, whose decimal mark is `mark`."""
    if not cell:
        raise ValueError(f"has an empty cell on line {line}; fill it, or remove the row")
    group = "[" + ("," if mark == "." else ".") + r"\s'\u2019]"
    plain = cell
    if re.fullmatch(rf"[-+\u2212]?\d{{1,3}}({group}\d{{3}})+({re.escape(mark)}\d*)?", cell):
        plain = re.sub(group, "", cell)
    try:
        value = text.number(re.sub(r"(?<=\d)[dD](?=[-+]?\d)", "e", plain.replace(mark, ".")))
    except ValueError:
        raise ValueError(f"has '{clipped(cell)}' on line {line}, which is no number") from None
    if abs(value) > 1e15:
        raise ValueError(f"has {clipped(cell)} on line {line}, which is too large; correct it")
    return value

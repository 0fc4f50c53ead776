"""Tells a table's rows from its heading, and both from the titles and remarks above them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from sfcrs.common.errors import clipped
from sfcrs.io.tables import cells
from sfcrs.io.tables.cells import Line, Row
from sfcrs.io.tables.headings import Title, unit_of

REACH = 200  # lines above the first row, among which the heading is looked for


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, a title for each column if there is a heading, and what deserves a warning."""

    rows: list[Row]
    titles: list[Title]
    split: str | None
    doubts: list[str]

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0][1])

    def column(self, index: int) -> list[Line]:
        """The cells of a column, each with its line."""
        return [(k, row[index]) for k, row in self.rows]


def sheet_of(words: str, names: Mapping[str, str]) -> Sheet | None:
    """The table in a text, or None if it has no rows. `names` has the titles to look for."""
    lines = cells.numbered_lines(words)
    bare = [(k, cells.uncommented(line)) for k, line in lines]
    body = [(k, line) for k, line in bare if not cells.is_blank(line)]
    if (first := cells.first_row(body)) is None:
        return None
    split, start = cells.separator(body[first : first + 20]), body[first][0]
    above = [line for line in lines if line[0] < start][-REACH:]
    heading = _heading(above, split, names)
    if heading is None and first and _is_titles(body[first - 1][1], body[first][1], split):
        heading = body[first - 1]

    doubts: list[str] = []
    leading, units = [], []
    for k, line in body[:first]:
        if heading is not None and k <= heading[0]:
            continue
        if heading is not None and _is_units(line, split):
            units = cells.cells_of(line, split)
        elif heading in body[:first] or _is_row(line, body[first][1], split, len(body) - first):
            leading.append((k, line))
        elif _has_shape(line, body[first][1], split):
            doubts.append(f"has '{clipped(line.strip())}' on line {k}, which is taken as a title")
    again = heading[1].strip() if heading else None  # as where two files have been joined
    rows = cells.rows_of([row for row in leading + body[first:] if row[1].strip() != again], split)
    if not rows:
        return None
    filled = [c for c in range(len(rows[0][1])) if any(row[c] for _, row in rows)]
    titles = [] if heading is None else _titles(heading, split, rows, filled)
    if units and heading is not None:
        if (placed := _placed(units, split, rows, filled)) is None:
            raise ValueError(f"has units that do not line up with line {heading[0]}; write x (m)")
        titles = [
            replace(title, unit=unit.strip("()[]-") or title.unit)
            for title, unit in zip(titles, placed, strict=True)
        ]
    if len(filled) < len(rows[0][1]):
        rows = [(k, [row[c] for c in filled]) for k, row in rows]
    return Sheet(rows, titles, split, doubts)


def _title_cells(line: str, split: str | None) -> list[str]:
    """The cells of a heading, which may be written as a comment."""
    line = re.sub(r"^ *[#%/!]+ *", "", line)
    if split is not None and split in line:
        return cells.cells_of(line, split)
    line = re.sub(r"\s+", " ", line)
    line = re.sub(r" ?[(\[][^()\[\]]*[)\]]", lambda unit: unit[0].replace(" ", "\xa0"), line)
    line = re.sub(r"(?i)\b(source|receiver) ([xy])\b", r"\1_\2", line)
    found = re.findall(r'"[^"]*"|[^ ,;]+', line)
    return [cell.strip("\"'").replace("\xa0", " ") for cell in found]


def _heading(above: list[Line], split: str | None, names: Mapping[str, str]) -> Line | None:
    """The line that names most columns, and the nearest of such."""
    best, most = None, 0
    for k, line in above:
        words = [cell for cell in _title_cells(line, split)[:REACH] if cell]
        if len(words) < 2 or any(map(cells.is_numeric, words)) or _is_units(line, split):
            continue
        titles = [Title.of(word) for word in words]
        known = sum(title.is_known(names) for title in titles)
        parted = split is not None and split in line and cells.uncommented(line) == line
        if not parted and (2 * known < len(titles) or any(title.is_prose for title in titles)):
            continue
        if known >= max(most, 1):
            best, most = (k, line), known
    return best


def _is_titles(line: str, row: str, split: str | None) -> bool:
    """Whether a line of unknown words has a title for each cell of a row."""
    words = _title_cells(line, split)
    return (
        len(words) == len(cells.cells_of(row, split))
        and (split is None or split in line)
        and not any(re.match(r"[-+.]?\d", word) or cells.is_numeric(word) for word in words)
        and not any(Title.of(word).is_prose for word in words)
        and sum(map(bool, words)) > 1
    )


def _is_units(line: str, split: str | None) -> bool:
    words = [word.strip("()[]-") for word in cells.cells_of(line, split)]
    return any(words) and all(not word or (len(word) < 9 and unit_of(word)) for word in words)


def _has_shape(line: str, row: str, split: str | None) -> bool:
    """Whether a line has as many cells as a row, and a number among them."""
    own = cells.cells_of(line, split)
    return len(own) == len(cells.cells_of(row, split)) and any(map(cells.is_numeric, own))


def _is_row(line: str, row: str, split: str | None, count: int) -> bool:
    """Whether a line above `count` plain rows is a faulty row, and no title or that count."""
    own = cells.cells_of(line, split)
    filled = [cell for cell in own if cell]
    if not filled or filled == [str(count)] or cells.is_word(filled[0]):
        return False
    if len(filled) == 1 and re.fullmatch(r"\d+([-./])\d+\1\d+", filled[0]):  # a date
        return False
    if len(own) == len(cells.cells_of(row, split)):
        return any(re.match(r"[-+.]?\d", cell) or cells.is_numeric(cell) for cell in own)
    return 2 * sum(map(cells.is_numeric, filled)) > len(filled) or (
        len(filled) == 1 and filled[0][0].isdigit()
    )


def _titles(heading: Line, split: str | None, rows: list[Row], filled: list[int]) -> list[Title]:
    words = _title_cells(heading[1], split)
    spaced = re.split(r"\s{2,}", heading[1].strip().lstrip("#%/! "))
    placed = _placed(words, split, rows, filled) or _placed(spaced, None, rows, filled)
    if placed is None:
        raise ValueError(
            f"has {sum(map(bool, words))} titles on line {heading[0]}, and {len(filled)} values "
            "in a row; give each column one title, with no blank in it"
        )
    return [Title.of(word) for word in placed]


def _placed(
    words: list[str], split: str | None, rows: list[Row], filled: list[int]
) -> list[str] | None:
    """The word above each filled column, if they line up."""
    given = [word for word in words if word]
    if len(given) == len(filled):
        return given
    if split is not None and filled[-1] < len(words) and not any(words[len(rows[0][1]) :]):
        return [words[c] for c in filled]
    index = [row[filled[0]] for _, row in rows]
    counted = any(index == [str(k + start) for k in range(len(rows))] for start in (0, 1))
    return ["", *given] if counted and len(given) == len(filled) - 1 else None

"""Reads the point and relation records of SPS, revisions 0 and 2.1.

The columns are those of the Shell Processing Support format, as the SEG has published it.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from sfcrs.common import CrsError, log, text
from sfcrs.common.errors import clipped
from sfcrs.model.units import length_unit

# The first and the last column of each field, counted from 1, in revision 0 and in 2.1.
_BOTH = {"x": (47, 55), "y": (56, 65), "elevation": (66, 71)}
POINT_COLUMNS = (
    {"line": (2, 17), "station": (18, 25), "index": (26, 26), "static": (29, 32)}
    | {"depth": (33, 36), "datum": (37, 40), "uphole": (41, 42), "water": (43, 46), **_BOTH},
    {"line": (2, 11), "station": (12, 21), "index": (24, 24), "static": (27, 30)}
    | {"depth": (31, 34), "datum": (35, 38), "uphole": (39, 40), "water": (41, 46), **_BOTH},
)
RELATION_COLUMNS = (
    {"record": (8, 11), "line": (14, 29), "station": (30, 37), "index": (38, 38)}
    | {"first_channel": (39, 42), "last_channel": (43, 46), "step": (47, 47)}
    | {"spread": (48, 63), "first": (64, 71), "last": (72, 79), "spread_index": (80, 80)},
    {"record": (8, 15), "line": (18, 27), "station": (28, 37), "index": (38, 38)}
    | {"first_channel": (39, 43), "last_channel": (44, 48), "step": (49, 49)}
    | {"spread": (50, 59), "first": (60, 69), "last": (70, 79), "spread_index": (80, 80)},
)
NAMES = "line", "spread"  # the fields that are text
NEEDED = "station", "x", "y", "first_channel", "last_channel", "first", "last"
FACTS = "static", "depth", "datum", "uphole", "water", "x", "y", "elevation"

# Revision 0 with all fields filled, but with its blanks stretched, as by a word processor.
_LOOSE_POINT = (
    r"[SR](?P<line>\S+) +(?P<station>\d+)(?P<index>\d)[A-Z]\w"
    + "".join(rf" +(?P<{name}>\S+)" for name in FACTS)
    + r" +\d+"
)
_LOOSE_RELATION = (
    r"X\S* +(?P<record>\d+)\d\w(?P<line>{lines}) +(?P<station>\d+)(?P<index>\d)"
    r" +(?P<first_channel>\d+) +(?P<last_channel>\d+)(?P<step>\d)(?P<spread>{lines})"
    r" +(?P<first>\d+) +(?P<last>\d+)(?P<spread_index>\d)"
)


class Row(NamedTuple):
    """One record: the names of its lines, and its numbers. A blank number is NaN."""

    names: dict[str, str]
    numbers: dict[str, float]


@dataclass
class Sps:
    """The records of each kind, S, R and X, and the unit of the map grid if a header gives it."""

    rows: dict[str, list[Row]] = field(default_factory=dict)
    unit: str = ""


def parse_sps(texts: dict[str, str]) -> Sps:
    """The records in the texts of some files, by name. A file may hold any kinds of record."""
    sps, cards = Sps(), {kind: dict[str, list[tuple[int, str]]]() for kind in "SRX"}
    for name, words in texts.items():
        for number, line in enumerate(words.replace("\x1a", "").split("\n"), 1):
            kind = line.lstrip()[:1]
            if kind in cards:
                cards[kind].setdefault(name, []).append((number, line.rstrip()))
            elif re.match(r"H20 ", line):
                units = map(length_unit, re.findall("[A-Za-z]+", line[32:]))
                sps.unit = next(filter(None, units), sps.unit)
            elif kind and kind not in "HC#":
                raise CrsError(f"line {number} of {name} is no SPS record: '{clipped(line)}'")
    for kind, what in (("S", "source"), ("R", "receiver"), ("X", "relation")):
        if not cards[kind]:
            raise CrsError(f"sps= has no {what} records, which begin with {kind}; give all 3 files")
        lines = {row.names["line"] for rows in sps.rows.values() for row in rows}
        sps.rows[kind] = [
            row for name, own in cards[kind].items() for row in _rows(name, kind, own, lines)
        ]
    return sps


def _rows(name: str, kind: str, cards: list[tuple[int, str]], lines: set[str]) -> list[Row]:
    """The records in the revision that all of them fit. Files misstate it, or state none."""
    faults = []
    for columns in reversed(RELATION_COLUMNS if kind == "X" else POINT_COLUMNS):
        rows: list[Row] = []
        try:
            rows.extend(_row(_cut(card, columns)) for _, card in cards)
        except ValueError as fault:
            faults.append((len(rows), str(fault)))
        else:
            return rows
    pattern = _LOOSE_RELATION.format(lines="|".join(map(re.escape, sorted(lines))))
    loose = [re.fullmatch(pattern if kind == "X" else _LOOSE_POINT, c.strip()) for _, c in cards]
    try:
        rows = [_row(match.groupdict()) for match in loose if match]
    except ValueError:
        rows = []
    if len(rows) == len(cards):
        log.warning("%s is not in the columns of SPS, so it is read by its blanks", name)
        return rows
    good, cause = max(faults)
    raise CrsError(
        f"line {cards[good][0]} of {name} fits neither revision 0 nor 2.1 of SPS: {cause}"
    )


def _cut(card: str, columns: dict[str, tuple[int, int]]) -> dict[str, str]:
    if card[0] == " " or "\t" in card:
        raise ValueError("its columns are shifted")
    # Read as 2.1, a point of revision 0 runs into two columns that are to be blank.
    if columns["station"] == (12, 21) and card[21:23].strip():
        raise ValueError("columns 22 and 23 are not blank")
    return {name: card[first - 1 : last].strip() for name, (first, last) in columns.items()}


def _row(cells: dict[str, str]) -> Row:
    numbers = {}
    for name, cell in cells.items():
        if name in NAMES:
            continue
        try:
            numbers[name] = text.number(cell) if cell or name in NEEDED else math.nan
        except ValueError:
            numbers[name] = math.inf
        if abs(numbers[name]) > 1e10:
            raise ValueError(f"its {name.replace('_', ' ')} is '{clipped(cell)}'")
    return Row({name: _line_name(cells[name]) for name in NAMES if name in cells}, numbers)


def _line_name(cell: str) -> str:
    """One spelling for 1001, 01001 and 1001.00."""
    return f"{float(cell):.12g}" if re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", cell) else cell

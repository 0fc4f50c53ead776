"""Reads the point and relation records of SPS, revisions 0 and 2.1.

The columns are those of the Shell Processing Support format, as the SEG has published it.
"""

import math
import re
from itertools import islice, product
from typing import NamedTuple

from sfcrs.common import CrsError, log, text
from sfcrs.common.errors import clipped
from sfcrs.model.units import METRES, length_unit

# The first and the last column of each field, counted from 1, in revision 0 and in 2.1.
_BOTH = {"x": (47, 55), "y": (56, 65), "elevation": (66, 71)}
POINT_COLUMNS = (
    {"line": (2, 17), "station": (18, 25), "index": (26, 26), "code": (27, 28), "static": (29, 32)}
    | {"depth": (33, 36), "datum": (37, 40), "uphole": (41, 42), "water": (43, 46), **_BOTH},
    {"line": (2, 11), "station": (12, 21), "index": (24, 24), "code": (25, 26), "static": (27, 30)}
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
NAMES = "line", "spread", "code"  # the fields that are text
KILLED, MARKER = "KL", "PM"  # point codes. A permanent marker is no station
COMPONENTS = {"[ZV]": 12, "[XIR]": 14, "[YCT]": 13, "H$|HYD|P": 11}  # `trid`, by a name's start
SAMPLE = 200  # relations, which show in which revision the files fit together
NEEDED = "station", "x", "y", "first_channel", "last_channel", "first", "last"
FACTS = "static", "depth", "datum", "uphole", "water", "x", "y", "elevation"

# Revision 0 with all fields filled, but with its blanks stretched, as by a word processor.
_LOOSE_POINT = (
    r"[SR](?P<line>\S+) +(?P<station>\d+)(?P<index>\d)(?P<code>[A-Z]\w)"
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


Point = tuple[str, int, int]  # the line, the station in hundredths, and the index


def point(line: str, station: float, index: float) -> Point:
    """What tells one point from another."""
    return line, round(100 * station), int(index) if index > 0 else 1


def point_of(row: Row) -> Point:
    """That of a point record, or the source of a relation."""
    return point(row.names["line"], row.numbers["station"], row.numbers["index"])


class Sps(NamedTuple):
    """The records of each kind, and what the header cards say.

    `scale` turns their lengths into the `unit`. `components` are the `trid` at a station.
    """

    sources: list[Row]
    receivers: list[Row]
    relations: list[Row]
    unit: str
    scale: float
    components: list[int]


def parse_sps(texts: dict[str, str]) -> Sps:
    """The records in the texts of some files, by name. A file may hold any kinds of record."""
    headers, cards = [], {kind: dict[str, list[tuple[int, str]]]() for kind in "SRX"}
    for name, words in texts.items():
        for number, line in enumerate(words.replace("\x1a", "").split("\n"), 1):
            kind = line.lstrip()[:1]
            if kind in cards:
                if kind == "X" or MARKER not in (line[24:26], line[26:28]):
                    cards[kind].setdefault(name, []).append((number, line.rstrip()))
            elif kind == "H":
                headers.append(line.strip())
            elif kind and kind not in "C#" and line.strip() != "EOF":
                raise CrsError(f"line {number} of {name} is no SPS record: '{clipped(line)}'")
    readings: list[list[list[Row]]] = []
    for kind, what in ("S", "source"), ("R", "receiver"), ("X", ""):
        if what and not cards[kind]:
            raise CrsError(f"sps= has no {what} records, which begin with {kind}; give all 3 files")
        lines = {row.names["line"] for own in readings for rows in own for row in rows}
        files = [_readings(name, kind, own, lines) for name, own in cards[kind].items()]
        choices = range(max(map(len, files), default=1))
        readings.append([[row for own in files for row in own[k % len(own)]] for k in choices])
    combinations = list(product(*readings))
    best = max(combinations, key=_connected) if len(combinations) > 1 else combinations[0]
    return Sps(best[0], best[1], best[2], *_unit(headers), _components(headers))


def _connected(rows: tuple[list[Row], ...]) -> int:
    """How many sources and first receivers of some relations are among the points."""
    sources, receivers = ({point_of(row) for row in own} for own in rows[:2])
    return sum(
        (point_of(row) in sources)
        + (
            point(row.names["spread"], row.numbers["first"], row.numbers["spread_index"])
            in receivers
        )
        for row in rows[2][:: len(rows[2]) // SAMPLE + 1]
    )


def _unit(headers: list[str]) -> tuple[str, float]:
    """The grid's unit, by its name or its factor to metres. An unusual one becomes metres."""
    metres = set()
    for card in headers:
        if re.match(r"H20[0 ]", card):
            named = filter(None, map(length_unit, re.findall("[A-Za-z]+", card[4:])))
            metres |= {METRES[unit] for unit in islice(named, 1)}
        elif found := re.match(r"H201\D*?(\d*\.?\d+([eE][-+]?\d+)?)", card):
            metres |= {float(found[1])} - {0}
    if not metres:
        return "", 1.0
    if not 1e-6 < min(metres) <= max(metres) < min(1.001 * min(metres), 1e6):
        raise CrsError(
            f"sps= has grid units of {min(metres):g} and {max(metres):g} m; correct H20 or H201"
        )
    unit = next((unit for unit in ("m", "ft") if abs(METRES[unit] / min(metres) - 1) < 1e-3), None)
    return (unit, 1.0) if unit else ("m", min(metres))


def _components(headers: list[str]) -> list[int]:
    """From the first instrument that has several, as in `1,X,Y,Z;`."""
    for card in headers:
        if found := re.match(r"H[45][02468]9.*?\d *,([^;]*)", card):
            names = [name.strip().upper() for name in found[1].split(",")]
            kinds = [next((COMPONENTS[k] for k in COMPONENTS if re.match(k, n)), 13) for n in names]
            if {11, 12} & set(kinds) and len(kinds) > 1:
                return kinds
    return []


def _readings(
    name: str, kind: str, cards: list[tuple[int, str]], lines: set[str]
) -> list[list[Row]]:
    """The records in each revision that all of them fit, the likelier first. Files misstate it."""
    faults, found = [], []
    # Read as 2.1, a point of revision 0 runs into two columns that are to be blank.
    older = kind != "X" and any(card[21:23].strip() for _, card in cards)
    for columns in (RELATION_COLUMNS if kind == "X" else POINT_COLUMNS)[:: 1 if older else -1]:
        rows: list[Row] = []
        try:
            rows.extend(_row(_cut(card, columns)) for _, card in cards)
            found.append(rows)
        except ValueError as fault:
            faults.append((len(rows), str(fault)))
    if found:
        return found
    pattern = _LOOSE_RELATION.format(lines="|".join(map(re.escape, sorted(lines))))
    loose = [re.fullmatch(pattern if kind == "X" else _LOOSE_POINT, c.strip()) for _, c in cards]
    try:
        rows = [_row(match.groupdict()) for match in loose if match]
    except ValueError:
        rows = []
    if len(rows) == len(cards):
        log.warning("%s is not in the columns of SPS, so it is read by its blanks", name)
        return [rows]
    good, cause = max(faults)
    raise CrsError(
        f"line {cards[good][0]} of {name} fits neither revision 0 nor 2.1 of SPS: {cause}"
    )


def _cut(card: str, columns: dict[str, tuple[int, int]]) -> dict[str, str]:
    if card[0] == " " or "\t" in card:
        raise ValueError("its columns are shifted")
    return {name: card[first - 1 : last].strip() for name, (first, last) in columns.items()}


def _row(cells: dict[str, str]) -> Row:
    numbers, needed = {}, ("station",) if cells.get("code") == KILLED else NEEDED
    for name, cell in cells.items():
        if name in NAMES:
            continue
        try:
            numbers[name] = text.number(cell) if cell or name in needed else math.nan
        except ValueError:
            numbers[name] = math.inf
        if abs(numbers[name]) > 1e10:
            raise ValueError(f"its {name.replace('_', ' ')} is '{clipped(cell)}'")
    return Row({name: _line_name(cells[name]) for name in NAMES if name in cells}, numbers)


def _line_name(cell: str) -> str:
    """One spelling for 1001, 01001 and 1001.00."""
    return f"{float(cell):.12g}" if re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", cell) else cell

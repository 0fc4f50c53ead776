"""Tables of numbers, as people type them and spreadsheets export them.

Whatever could be read in two ways is refused with its line. A column that is left out, or whose
meaning is taken from its place under an unknown title, gets a warning.
"""

import csv
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from sfcrs.common import Array, text
from sfcrs.common.errors import CrsError, clipped, log
from sfcrs.io.frames import MARK, frame_in
from sfcrs.io.guard import open_input
from sfcrs.io.tables import cells
from sfcrs.io.tables.headings import NAMES, Title, Unit, find_columns, is_count, measure_of, unit_of
from sfcrs.io.tables.sheet import Sheet, sheet_of
from sfcrs.model.units import Measured, table_in

LONGEST = 2**26  # bytes
_STATEMENT = re.compile(rf'^[ \t,;"]*# *{MARK}(.*)$', re.MULTILINE)


def read_text_table(key: str, path: str, *layouts: Sequence[str], unit: str = "") -> Array:
    """The table in the file that parameter `key` names, in the first of the layouts that fits.

    Lengths and velocities whose titles state a unit are converted to `unit`, that of the line.
    """
    table = measured_table(f"{key}={path}", read_text(key, path), *layouts)
    return table_in(unit, table, key, table.shape[1])


def parse_table(words: str, columns: Sequence[str]) -> Array:
    """The (row, column) numbers in a text."""
    return table_in("", measured_table("the table", words, columns), "table", len(columns))


def read_text(key: str, path: str) -> str:
    """The text of a file or a pipe."""
    with open_input(path) as stream:
        return as_text(f"{key}={path}", stream.read(LONGEST + 1))


def as_text(name: str, raw: bytes) -> str:
    """The text in the bytes of a table, which messages call `name`."""
    if len(raw) > LONGEST:
        raise CrsError(f"{name} is longer than {LONGEST >> 20} MB; thin the table out")
    if "\0" in (words := text.decode(raw)):
        raise CrsError(f"{name} holds zero bytes, so it is no text table")
    return words


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Puts the name of a file before what is found wrong with it."""
    try:
        yield
    except CrsError:
        raise
    except (ValueError, csv.Error) as fault:
        raise CrsError(f"{name} {fault}") from None


def measured_table(name: str, words: str, *layouts: Sequence[str]) -> Measured:
    """The numbers of the first layout that fits, with times in seconds and lengths as stated."""
    with blaming(name):
        sheet = require_sheet(_STATEMENT.sub("", words), layouts[-1], NAMES)
        table = values_of(name, sheet, _choose(name, sheet, layouts))
    if statements := {line.strip(' \t,;"') for line in _STATEMENT.findall(words)}:
        if len(statements) > 1:
            raise CrsError(f"{name} joins tables whose lines '# {MARK}' differ; make it in one run")
        table.frame = frame_in(statements.pop(), name)
    return table


def require_sheet(words: str, columns: Sequence[str], names: Mapping[str, str]) -> Sheet:
    """The cells of a table that has rows."""
    if (sheet := sheet_of(words, names)) is None:
        raise ValueError(f"holds no rows of numbers; write {', '.join(columns)} on each line")
    return sheet


def _choose(name: str, sheet: Sheet, layouts: Sequence[Sequence[str]]) -> dict[str, int]:
    """Where each column of the best layout lies."""
    titles = sheet.titles
    named = [find_columns(titles, columns, NAMES) for columns in layouts]
    whole = any(len(found) == len(columns) for found, columns in zip(named, layouts, strict=True))
    for found, columns in zip(named, layouts, strict=True):
        missing = [column for column in columns if column not in found]
        if not missing:
            return found
        if sheet.width != len(columns):
            continue
        free = [k for k in range(sheet.width) if k not in found.values()]
        guessed = found | dict(zip(missing, free, strict=True))
        if not titles:
            return guessed
        if any(titles[k].is_known(NAMES) for k in free):
            continue
        in_order = all(guessed[column] == k for k, column in enumerate(columns))
        if whole and (len(missing) > 1 or not titles[free[0]].typed):
            continue
        if len(missing) == 1 or in_order:
            taken = ", ".join(f"'{titles[guessed[c]].typed}' as {c}" for c in missing)
            log.warning("%s has unknown titles, and takes %s; name them so", name, taken)
            return {column: guessed[column] for column in columns}
    wanted = " or ".join(", ".join(columns) for columns in layouts)
    if titles:
        typed = clipped(", ".join(title.typed for title in titles))
        raise ValueError(f"has the columns {typed}; it needs the titles {wanted}")
    raise ValueError(
        f"has {sheet.width} values in a row; give {wanted}, or a heading with those names"
    )


def values_of(
    name: str, sheet: Sheet, places: Mapping[str, int], optional: Collection[str] = ()
) -> Measured:
    """The numbers of the columns at `places`. An empty cell of an `optional` column is NaN."""
    titles = sheet.titles or [Title()] * sheet.width
    wanted = {column: sheet.column(k) for column, k in places.items()}
    mark = cells.decimal_mark([cell for one in wanted.values() for cell in one], sheet.split)
    numbers = [
        [
            cells.number(k, cell, mark) if cell or column not in optional else np.nan
            for k, cell in one
        ]
        for column, one in wanted.items()
    ]
    units = [_unit(name, titles[k], column) for column, k in places.items()]
    for doubt in sheet.doubts:
        log.warning("%s %s", name, doubt)
    unused = [
        title.typed or str(k + 1)
        for k, title in enumerate(titles)
        if k not in places.values()
        and (title.typed or k)  # an index has no title
        and any(cells.is_numeric(cell) for _, cell in sheet.column(k))
    ]
    if unused:
        log.warning("%s has columns that are not used: %s", name, clipped(", ".join(unused)))
    table = (np.array(numbers).T * [unit.factor for unit in units]).view(Measured)
    table.units = [unit.length for unit in units]
    return table


def _unit(name: str, title: Title, column: str) -> Unit:
    """The unit that a title states, which has to suit its column."""
    measures, unit = measure_of(column), unit_of(title.unit)
    if is_count(title, column):
        raise ValueError(
            f"has the column '{title.typed}', where it needs positions along the line and no "
            "numbers; give those, and call the column x"
        )
    if measures == "number" or not title.unit:
        return Unit(measures)
    if unit is None:
        usual = {"time": "seconds", "angle": "degrees"}.get(measures, "the line's unit")
        log.warning("%s has no known unit in '%s', so %s is assumed", name, title.typed, usual)
        return Unit(measures)
    if unit.measures != measures:
        raise ValueError(
            f"has '{title.typed}' in {clipped(title.unit, 20)}, which is no unit of {measures}; "
            "convert the column, or correct its title"
        )
    return unit

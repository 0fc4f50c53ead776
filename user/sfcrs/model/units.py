"""Units of length, and tables that know theirs."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import Array, log
from sfcrs.common.arrays import as_table

if TYPE_CHECKING:
    from sfcrs.model.frame import Frame

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "kft": 304.8}
METRES |= {"yd": 0.9144, "mi": 1609.344}
_SPELLINGS = {
    "m": r"met(er|re)s?|m\.?a\.?m?\.?s\.?l\.?",
    "km": r"kilomet(er|re)s?",
    "cm": r"centimet(er|re)s?",
    "mm": r"millimet(er|re)s?",
    "ft": r"feet|foot|ft\.|us_?ft|ft_?us",
    "yd": r"yards?",
    "mi": r"miles?",
}


def length_unit(word: str) -> str:
    """The symbol for a unit of length in any spelling, or "" if `word` is none."""
    word = word.strip().lower()
    if word in METRES:
        return word
    return next((unit for unit, spelt in _SPELLINGS.items() if re.fullmatch(spelt, word)), "")


def factor(given: str, wanted: str) -> float:
    """What turns lengths in one unit into the other. It is 1 if either is not known."""
    given, wanted = length_unit(given), length_unit(wanted)
    return METRES[given] / METRES[wanted] if given and wanted else 1.0


class Measured(np.ndarray[Any, np.dtype[np.float64]]):
    """Rows of numbers, read before the line's unit was known. `table_in` converts them.

    `units` has each column's unit of length, or "" where it states none. A table that the suite
    has made has a `frame`, and so has a choice of its rows.
    """

    units: Sequence[str] = ()
    frame: "Frame | None" = None
    by_cdp = False  # its first column holds CDP numbers, and no positions

    def __array_finalize__(self, origin: Any) -> None:
        self.frame = getattr(origin, "frame", None)
        self.by_cdp = getattr(origin, "by_cdp", False)
        if self.shape[1:] == np.shape(origin)[1:]:
            self.units = getattr(origin, "units", ())

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else super().__array_wrap__(array, context, False)

    @classmethod
    def of(cls, rows: Array, frame: "Frame") -> "Measured":
        """Rows that state a frame."""
        table = rows.view(cls)
        table.frame = frame
        return table


def table_in(unit: str, rows: ArrayLike, key: str, columns: int) -> Array:
    """The table of parameter `key`, with its lengths and velocities in the line's `unit`.

    If the line has no unit, it is taken to have the first that the table states.
    """
    table = as_table(rows, key, columns)
    units = rows.units if isinstance(rows, Measured) else ()
    stated = list(dict.fromkeys(filter(None, units)))
    if not stated:
        return table
    if not length_unit(unit):
        unit = stated[0]
        if stated not in (["m"], ["ft"]):
            log.warning(
                "%s= is in %s, and the line states no unit; both are taken in %s",
                key,
                " and ".join(stated),
                unit,
            )
    elif stated != [length_unit(unit)]:
        log.info("%s= is converted from %s to %s", key, " and ".join(stated), unit)
    return table * np.array([factor(one, unit) for one in units])

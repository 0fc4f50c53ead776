"""Whole numbers and ranges of them, as in `3,7-9`, which is how messages print them."""

import re
from typing import Any

import numpy as np

from sfcrs.common.arrays import Array
from sfcrs.common.declare import Kind

Numbers = str | int | range | list[int] | tuple[Any, ...] | None
_NUMBER = r"(-?\d{1,18})(?:\.0*)?"


class Runs(tuple[tuple[int, int], ...]):
    """Whole numbers, as runs from a first to a last one."""

    @classmethod
    def of(cls, given: Any) -> "Runs":
        """From text such as `3,7-9`, a number, or several numbers."""
        if isinstance(given, cls):
            return given
        runs = []
        for word in given.split(",") if isinstance(given, str) else np.ravel(given):
            plain = re.sub("[\N{EN DASH}\N{MINUS SIGN}]", "-", str(word).strip())
            if not (match := re.fullmatch(rf"\+?{_NUMBER}(?: *- *{_NUMBER})?", plain, re.ASCII)):
                raise ValueError("is no list of whole numbers and ranges, such as 3,7-9")
            first, last = sorted((int(match[1]), int(match[2] or match[1])))
            runs.append((first, last))
        return cls(runs)

    def hold(self, values: Array) -> Array:
        """Which of the values are among these numbers."""
        held = np.zeros(len(values), bool)
        for first, last in self:
            held |= (first <= values) & (values <= last)
        return held


RUNS = Kind("ranges", Runs.of)

"""The text of an RSF header."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from sfcrs.common import Curve, text
from sfcrs.common.declare import parameters
from sfcrs.common.errors import CrsError, clipped
from sfcrs.model import Axis, Settings, track

T = TypeVar("T")
Keys = dict[str, object]

SEPARATOR = b"\x0c\x0c\x04"
MOST_AXES = 9
# Keys that say what a file is. Headers are inherited, so each output blanks those it does not set.
KINDS: Keys = dict.fromkeys(
    ("panels", "quantity", "null", "head", "places", "rows", "level", "stations")
) | dict.fromkeys(("ondatum", "origin", "azimuth", "bins"))


class Header:
    """The keys of a header, with its history. `name` is what messages call the file."""

    def __init__(self, history: str = "", name: str = "the input") -> None:
        self.history, self.name = history, name
        try:
            self._keys = text.assignments(history)
        except ValueError as fault:
            raise CrsError(f"the header of {name} {fault}") from None

    def __contains__(self, key: str) -> bool:
        return bool(self._keys.get(key))

    def __getitem__(self, key: str) -> str:
        """A key's text, empty if there is none. Keys cannot be deleted, so empty means absent."""
        return self._keys.get(key, "")

    def get(self, key: str, convert: Callable[[str], T], default: T) -> T:
        """A key's value, read by `convert`."""
        try:
            return convert(self[key]) if key in self else default
        except ValueError as fault:
            raise CrsError(f"{key}={clipped(self[key])} in {self.name} {fault}") from None

    def since(self, key: str) -> str:
        """The history after `key` was last set."""
        return re.split(rf"(?<!\S){key}=", self.history)[-1]

    def count(self, k: int) -> int:
        """The length of axis `k`, counted from 1."""
        if (n := self.get(f"n{k}", text.whole, 1)) < 1:
            raise CrsError(f"n{k}={n} in {self.name} is no length; an axis has at least 1 sample")
        return n

    def traces(self, first: int = 2) -> int:
        """The product of the lengths from axis `first` on."""
        return math.prod(self.count(k) for k in range(first, MOST_AXES + 1))

    def axis(self, k: int) -> Axis:
        """Axis `k`, counted from 1."""
        step, origin = self.get(f"d{k}", text.number, 1.0), self.get(f"o{k}", text.number, 0.0)
        return Axis(self.count(k), step, origin, self[f"label{k}"], self[f"unit{k}"])

    def midpoints(self, k: int) -> Axis:
        """Axis `k`, with its course on the map."""
        return replace(self.axis(k), track=self.get("track", track.parsed, ()))

    def settings(self) -> Settings:
        """The settings that travel in a cube."""
        return Settings().updated(**{key: self[key] for key in parameters(Settings) if key in self})

    def time(self) -> Axis:
        """Axis 1, in seconds."""
        if "d1" not in self:
            raise CrsError(f"{self.name} has no d1=; add the time step to its header, in seconds")
        axis = self.axis(1)
        if axis.unit in ("ms", "msec") and axis.d >= 0.02:
            return Axis(axis.n, axis.d / 1000, axis.o / 1000, axis.label, "s")
        return axis


def axis_keys(*axes: Axis) -> Keys:
    """The keys that describe `axes`, the fastest first."""
    keys: Keys = {}
    for k, axis in enumerate(axes, 1):
        keys |= {f"n{k}": axis.n, f"d{k}": axis.d, f"o{k}": axis.o}
        keys |= {f"label{k}": plain(axis.label) or None, f"unit{k}": plain(axis.unit) or None}
    return keys


def plain(words: str) -> str:
    """`words` without what would end a value, or start a key, for some reader of headers."""
    return re.sub(r"[\x00-\x1f]", " ", words).replace('"', "'").replace("=", ":")[:1000]


def lines(keys: Mapping[str, object], inherited: Header) -> str:
    """Header lines for `keys`. A key whose value is None is blanked if it has been inherited."""
    longer = {f"n{k}": 1 for k in range(1, MOST_AXES + 1) if f"n{k}" in inherited}
    kept = {k: v for k, v in (longer | dict(keys)).items() if v is not None or k in inherited}
    return "".join(f"\t{key}={_spelt(key, value)}\n" for key, value in kept.items())


def _spelt(key: str, value: object) -> str:
    if isinstance(value, bool):
        return "y" if value else "n"
    if isinstance(value, int | Curve):
        return str(value)
    if isinstance(value, float):
        return text.spell(value)
    words = "" if value is None else str(value)
    if re.search(r'["\n\r]', words):
        raise CrsError(f"{key}={clipped(words)} holds a quote or a line break, which RSF cannot")
    return f'"{words}"'

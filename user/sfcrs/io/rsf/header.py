"""The text of an RSF header."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from sfcrs.common import Curve, text
from sfcrs.common.declare import parameters
from sfcrs.common.errors import CrsError, clipped
from sfcrs.io import frames
from sfcrs.model import Axis, Frame, Settings
from sfcrs.model.axis import SAMPLES
from sfcrs.model.profile import Profile
from sfcrs.model.units import factor

T = TypeVar("T")
Keys = dict[str, object]

SEPARATOR = b"\x0c\x0c\x04"
MOST_AXES = 9
FORMAT_KEY, FORMAT = "sfcrsformat", 3  # the formats 1 and 2 have no such key
# Keys that say what a file is. Headers are inherited, so each output blanks those it does not set.
KINDS: Keys = dict.fromkeys(
    (
        "panels",
        "quantity",
        "null",
        "head",
        "places",
        "rows",
        "stations",
        "origin",
        "azimuth",
        "bins",
    )
) | dict.fromkeys(frames.KEYS)
_OLD_FRAME = "xunit", "track", "level", "ondatum", "corrected", "shifted"


class Header:
    """The keys of a header, with its history. `name` is what messages call the file."""

    def __init__(self, history: str = "", name: str = "the input") -> None:
        self.history, self.name = history, name
        try:
            self._keys = text.assignments(text.require_closed_quotes(history))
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

    def checksum(self, key: str) -> str:
        """The checksum that came with `key`. There is none if the key has been set anew since."""
        return self[f"{key}sum"] if f"{key}sum=" in self.since(key) else ""

    @property
    def programs(self) -> list[str]:
        """Those that the history names, in order."""
        return re.findall(r"^\S+\t(sf\w+)\t", self.history, re.MULTILINE)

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

    def frame(self, across: Axis | None = None) -> Frame:
        """What the file knows about itself, in the unit of `across` if that was rescaled."""
        if FORMAT_KEY not in self:
            return self._older_frame()
        frame = frames.frame_from(self._keys, self.name)
        if across is not None and frame.extent and (by := factor(frame.unit, across.unit)) != 1:
            middle, (low, high) = across.values.mean(), frame.extent[:2]
            if by * low <= middle <= by * high and across.n * abs(across.d) < 2 * by * (high - low):
                return replace(frame.scaled(by), unit=across.unit)
        return frame

    def _older_frame(self) -> Frame:
        """The formats 1 and 2 had few keys for it, and their history tells the rest."""
        frame = frames.frame_from({key: self[key] for key in _OLD_FRAME}, self.name)
        if "vtrend" not in self or not (ours := {p for p in self.programs if "crs" in p}):
            return frame  # no search of the suite has made it
        floats = "top" in self and frame.level is None
        frame = frame.counting_from(None, on_datum=True) if floats else frame
        v0, vlayer = (self.get(key, text.number, None) for key in ("v0", "vlayer"))
        return replace(
            frame.counting_from(frame.corrected) if not frame.datum else frame,
            on_ground=True,
            migrated="sfcrsmig" in ours,
            v0=None if v0 is None else Profile((v0,)),
            vabove=None if vlayer is None else Profile((vlayer,)),
        )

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
        return replace(axis, unit="s") if axis.unit == SAMPLES and axis.d < 1 else axis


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

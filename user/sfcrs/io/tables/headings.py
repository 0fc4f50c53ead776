"""What the titles of a table's columns mean: the quantity, and its unit."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sfcrs.common.errors import clipped
from sfcrs.model.units import length_unit

_ALONG = r"x_?(pos|loc|coord).*|pos.*|dist.*|loc.*|chainage"
_SOURCE, _RECEIVER = "s|source|shot|src|sou", "g|r|rec|rcv|receiver|geophone|group"

# What a heading may call each column, in lower case and with _ between words.
NAMES = {
    "midpoint": rf"x|xm|(cmp|cdp)_?x?|x_?(cmp|cdp)|mid.*|{_ALONG}|station",
    "cdp": r"(cdp|cmp)(_?(no|nr|num|number))?",
    "time": r"t|t0|twt.*|time.*|two_way.*",
    "velocity": r"v|v0|vel.*|v_?(nmo|rms|stack|stk)|(nmo|rms|stack|stacking)_vel.*",
    "v0": r"v|v_?0|vel.*",
    "position": rf"x|[sg]x|{_ALONG}|station",
    "x": r"x|east(ing)?",
    "y": r"y|north(ing)?",
    "elevation": r"e|z|h|elev.*|height|alt.*|topo.*|[sg]elev",
    **{
        key + c: rf"({end})_?({axis})(_?(coord|pos).*)?|({axis})_?({end})"
        for key, end in (("s", _SOURCE), ("g", _RECEIVER))
        for c, axis in (("x", "x|east|easting|pos|position"), ("y", "y|north|northing"))
    },
    "depth": r"z|depth.*|tvd.*|water.*",
    "knip": r"k_?nip",
    "kn": r"k_?n",
    "weight": r"w|weight",
    "quality": r"q|quality|weight",
    "offset": r"offsets?|x|dist.*",
    "shift": r"shift|static|delay|correction",
    "receiver": r"(is_)?(a_)?receiver|kind|type",
    "angle": r"a|ang.*|beta|alpha|dip",
    "vmin": r"v_?min|min.*|low.*",
    "vmax": r"v_?max|max.*|high.*|upper",
}
# Titles of other things, which never stand in for a column that is missing.
_OTHERS = (
    r"ffid|fldr|tracf|tracl|trace|chan.*|record|shot|offset|.*depth|v_?int.*|interval.*|"
    r"lat(itude)?|lon(g|gitude)?|.*elev.*|[sg]_?z"
)
_COUNTS = ("cmp", "cdp", "station")  # may be numbers, where positions are wanted
_PROSE = r"tables?|survey|picks?|list|log|data|file|line|profile|model|of|for|from|the|and|along"

_SPEEDS = ("velocity", "v0", "vmin", "vmax")
_PLAIN: tuple[str, ...] = (
    "station",
    "record",
    "first",
    "last",
    "channels",
    "receiver",
    "knip",
    "kn",
    "weight",
)
_PLAIN += "trace", "quality", "cdp"
_SECONDS = {"s|secs?|seconds?": 1.0, "ms|msecs?|milliseconds?": 1e-3, "[uµμ]s|usec": 1e-6}
_DEGREES = {"deg|degrees?|°": 1.0, "rad|radians?": 180 / math.pi}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SUFFIX = re.compile(r"(.*?[^\W_])(?:[_/, ]+in)?[_/, ]+([^\W_]+(?:(?:/|_|_per_)m?s(?:ec)?)?)")


@dataclass(frozen=True)
class Unit:
    """What a unit measures, and the factor to seconds or degrees. `length` is such as ft."""

    measures: str
    factor: float = 1.0
    length: str = ""


def unit_of(words: str) -> Unit | None:
    """The unit that text such as `ms`, `ft/s` or `m above sea level` names, if any."""
    words = re.sub(r"\s*/\s*| per |_per_", "/", words.lower().strip())
    words = re.sub(r"[ .·]?s\^?(-1|⁻¹)$", "/s", words)
    for word in re.split(r"[\s,;]+", words):
        speed = re.fullmatch(r"(.+?)(?:[/_](m?)s(?:ec)?|ps)", word)
        if speed and (length := length_unit("ft" if speed[1] == "f" else speed[1])):
            return Unit("velocity", 1e3 if speed[2] else 1.0, length)
        if length := length_unit(word):
            return Unit("length", 1.0, length)
        for measures, known in (("time", _SECONDS), ("angle", _DEGREES)):
            for pattern, factor in known.items():
                if re.fullmatch(pattern, word):
                    return Unit(measures, factor)
    return None


def measure_of(column: str) -> str:
    """What a column holds: a length, a velocity, a time, an angle, or a plain number."""
    if column in _SPEEDS:
        return "velocity"
    if column in _PLAIN:
        return "number"
    return {"time": "time", "shift": "time", "angle": "angle"}.get(column, "length")


@dataclass(frozen=True)
class Title:
    """A column's title as it was typed, its name in plain spelling, and the text of its unit."""

    typed: str = ""
    name: str = ""
    unit: str = ""

    @classmethod
    def of(cls, typed: str) -> "Title":
        """From a cell such as `Source X (ft)` or `twt_ms`."""
        words = typed.lower()[:200]
        name, unit = _BRACKETS.sub(" ", words).strip(), " ".join(_BRACKETS.findall(words))
        if (
            (parts := _SUFFIX.fullmatch(name))
            and unit_of(parts[2])
            and len(parts[1] + parts[2]) > 1
        ):
            is_source = parts[2] == "s" and parts[1] in ("x", "y")
            name, unit = (name, unit) if is_source else (parts[1], f"{parts[2]} {unit}")
        return cls(clipped(typed, 30), re.sub(r"[\W_]+", "_", name).strip("_"), unit.strip())

    def names(self, column: str, names: Mapping[str, str]) -> bool:
        """Whether this is a title for `column`."""
        return re.fullmatch(names.get(column, column), self.name) is not None

    def is_known(self, names: Mapping[str, str]) -> bool:
        """Whether the title names any quantity at all."""
        return any(re.fullmatch(pattern, self.name) for pattern in (*names.values(), _OTHERS))

    @property
    def is_prose(self) -> bool:
        """Whether this is a word of a sentence, rather than a title."""
        return re.fullmatch(_PROSE, self.name) is not None


def find_columns(
    titles: Sequence[Title], columns: Sequence[str], names: Mapping[str, str]
) -> dict[str, int]:
    """Where those of the columns lie that the titles name."""
    found: dict[str, int] = {}
    for column in columns:
        fitting = [
            k
            for k, title in enumerate(titles)
            if title.names(column, names) and k not in found.values()
        ]
        if fitting:
            found[column] = min(fitting, key=lambda k: titles[k].name in _COUNTS)
    return found


def is_count(title: Title, column: str) -> bool:
    """Whether a column of positions has the title of station or CDP numbers."""
    return measure_of(column) == "length" and title.name in _COUNTS and not title.unit

"""A `Frame` as keys and as text: in an RSF header, in SEG-Y's text header, and under a table."""

import base64
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sfcrs.common import text
from sfcrs.common.declare import BOOL
from sfcrs.common.errors import CrsError, clipped
from sfcrs.model import Frame, track
from sfcrs.model.frame import Shifts
from sfcrs.model.numbering import AreaNumbers
from sfcrs.model.profile import Profile

MARK = "sfcrs:"  # begins a statement in a text
IN_A_HEADER, IN_A_TEXT = 250, 16  # values of a profile; Madagascar takes no longer line
LONGEST = 3500  # characters of a packed profile, for the same reason
CLOSE = 0.02  # of its own step: how well a thinned floating datum has to follow the whole one


def _numbers(words: str) -> tuple[float, ...]:
    return tuple(map(text.number, words.split(":")))


def _positive(words: str) -> float:
    if (number := text.number(words)) <= 0:
        raise ValueError("is not above 0")
    return number


def _spelt(numbers: tuple[float, ...]) -> str:
    return ":".join(map(text.spell, numbers))


def _counted(*counts: int, more: bool = False) -> Callable[[str], tuple[float, ...]]:
    def read(words: str) -> tuple[float, ...]:
        if len(found := _numbers(words)) not in counts and not (more and len(found) > counts[-1]):
            raise ValueError(f"has {len(found)} numbers")
        return found

    return read


def _profile(words: str) -> Profile:
    """One value, or the first position, the step and the values."""
    found = _counted(1, 4, more=True)(words)
    if len(found) > 1 and found[1] <= 0:
        raise ValueError("has no step above 0")
    return Profile(found) if len(found) == 1 else Profile(found[2:], *found[:2])


def _spelt_profile(profile: Profile) -> str:
    values = ":".join(f"{value:.8g}" for value in profile.values)
    return (
        values if len(profile.values) == 1 else f"{_spelt((profile.first, profile.step))}:{values}"
    )


def _unpacked(words: str) -> Profile:
    """The first position, the step, and whole numbers of two bytes that zlib has packed."""
    place, _, packed = words.rpartition(":")
    try:
        counts = np.frombuffer(zlib.decompress(base64.urlsafe_b64decode(packed + "==")), "<u2")
    except zlib.error:
        raise ValueError("is damaged") from None
    return Profile(tuple(counts.tolist()), *_counted(2)(place))


def _packed(profile: Profile) -> str:
    counts = np.rint(profile.values).clip(0, 2**15 - 1).astype("<u2")
    packed = base64.urlsafe_b64encode(zlib.compress(counts.tobytes())).decode().rstrip("=")
    if len(packed) > LONGEST:
        return _packed(profile.thinned(len(counts) // 2))
    return f"{_spelt((profile.first, profile.step))}:{packed}"


def _tables(words: str) -> tuple[Shifts, ...]:
    tables = map(_counted(2, 4, 6, 8), words.split("/"))
    return tuple(tuple(zip(one[::2], one[1::2], strict=True)) for one in tables)


def _spelt_tables(tables: tuple[Shifts, ...]) -> str:
    return "/".join(":".join(f"{x:.8g}:{shift:.6f}" for x, shift in one) for one in tables)


class _Key(NamedTuple):
    field: str
    read: Callable[[str], Any]
    spell: Callable[[Any], object] = lambda value: value


_KEYS = {
    "xunit": _Key("unit", str, lambda unit: re.sub(r'["=;,\s]', "_", unit)),
    "track": _Key("track", track.parsed, track.spelt),
    "course": _Key("course", _counted(5, 8, more=True), _spelt),
    "extent": _Key("extent", _counted(2, 4), _spelt),
    "cdps": _Key("cdps", _profile, _spelt_profile),
    "bycdp": _Key("by_cdp", BOOL.convert),
    "swath": _Key("swath", BOOL.convert),
    "trusted": _Key("trusted", BOOL.convert),
    "inlines": _Key("inlines", lambda words: AreaNumbers(*_counted(11)(words)), _spelt),
    "folds": _Key("fold", _unpacked, _packed),
    "terrain": _Key("terrain", _profile, _spelt_profile),
    "level": _Key("level", text.number),
    "ondatum": _Key("on_datum", BOOL.convert),
    "onground": _Key("on_ground", BOOL.convert),
    "surface": _Key("surface", _profile, _spelt_profile),
    "vabove": _Key("vabove", _profile, _spelt_profile),
    "corrected": _Key("corrected", text.number),
    "shifted": _Key("shifted", BOOL.convert),
    "applied": _Key("applied", _tables, _spelt_tables),
    "vreplaced": _Key("vreplaced", _positive),
    "mixed": _Key("mixed", _positive),
    "migrated": _Key("migrated", BOOL.convert),
    "flattened": _Key("flattened", BOOL.convert),
    "v0used": _Key("v0", _profile, _spelt_profile),
}
KEYS = tuple(_KEYS)


def frame_from(keys: Mapping[str, str], name: str) -> Frame:
    """The frame that these keys state. `name` is what messages call their file."""
    fields = {}
    for key, (field, read, _) in _KEYS.items():
        try:
            if keys.get(key):
                fields[field] = read(keys[key])
        except ValueError as fault:
            raise CrsError(f"{key}={clipped(keys[key])} in {name} {fault}") from None
    return Frame(**fields).counting_from(fields.get("level"))


def keys_of(frame: Frame, most: int = IN_A_HEADER) -> dict[str, object]:
    """The keys that state a frame, with None for what is not known."""
    whole = frame.surface
    profiles = {name: one for name, one in vars(frame).items() if isinstance(one, Profile)}
    profiles.pop("fold", None)
    frame = replace(frame, **{name: one.thinned(most) for name, one in profiles.items()})  # type: ignore[arg-type]
    if most == IN_A_HEADER and frame.on_datum and whole and frame.surface:
        misfit = np.abs(frame.surface.at(whole.positions) - whole.values).max()
        frame = frame if misfit <= CLOSE * whole.step else replace(frame, surface=None)
    frame = replace(frame, on_ground=frame.on_ground and frame.level is None and not frame.on_datum)
    unknown = vars(Frame())
    return {
        key: spell(value) if (value := getattr(frame, field)) != unknown[field] else None
        for key, (field, _, spell) in _KEYS.items()
    }


def statement_of(frame: Frame) -> str:
    """A frame in few words, with no blank or comma. Its course stands for its track."""
    keys = keys_of(replace(frame, track=(), fold=None, terrain=None), IN_A_TEXT)
    words = {key: "y" if one is True else one for key, one in keys.items() if one is not None}
    return "|".join(f"{key}={one}" for key, one in words.items())


def frame_in(statement: str, name: str) -> Frame:
    """The reverse of `statement_of`."""
    return frame_from(text.assignments(re.sub('[|,;"]', " ", statement)), name)

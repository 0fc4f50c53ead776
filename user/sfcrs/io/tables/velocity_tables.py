"""Velocity functions by CDP number: as columns, as Seismic Unix's parameters, or as VFUNC cards."""

import re
from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError, text
from sfcrs.io.frames import MARK, statement_of
from sfcrs.model import Section
from sfcrs.model.profile import Profile

FORMS = "position", "cdp", "su", "vfunc"
PLACES, TIMES = 40, 60  # the most functions in a table, and the most rows of each
PAIRS = 4  # on a card


def as_columns(words: str) -> str | None:
    """The rows of CDP, time in seconds and velocity that such parameters or cards hold, if any."""
    plain = re.sub(r"(?m)^\s*[*!].*|#.*|\\", "", words)
    if re.search(r"\bvnmo=", plain):
        cdps, times, speeds = (_lists(plain, key) for key in ("cdp", "tnmo", "vnmo"))
        numbers = [one for some in cdps for one in some] or [1.0]
        times = times or [[0.0]] * len(speeds)
    elif cards := re.split(r"(?im)^\s*VFUNC\b", plain)[1:]:
        values = [[text.number(one) for one in card.replace(",", " ").split()] for card in cards]
        numbers = [one[0] for one in values if one]
        times, speeds = (
            [[t / 1e3 for t in one[1::2]] for one in values],
            [one[2::2] for one in values],
        )
    else:
        return None
    if not len(numbers) == len(times) == len(speeds):
        raise ValueError(
            f"has {len(numbers)} CDPs, {len(times)} lists of times and {len(speeds)} of velocities"
        )
    rows = ["cdp,time,velocity"]
    for number, own, values_of_cdp in zip(numbers, times, speeds, strict=True):
        if len(own) != len(values_of_cdp) or not own:
            raise ValueError(
                f"has {len(own)} times and {len(values_of_cdp)} velocities at CDP {number:g}"
            )
        rows += [f"{number!r},{t!r},{v!r}" for t, v in zip(own, values_of_cdp, strict=True)]
    return "\n".join([*rows, *re.findall(f"# *{MARK}.*", words)])


def _lists(words: str, key: str) -> list[list[float]]:
    found = re.findall(rf"\b{key}=\s*((?:[^\s,=]+\s*,\s*)*[^\s,=]+)(?![^\s,=]*=)", words)
    return [[text.number(one.strip("\"' \t\r\n")) for one in some.split(",")] for some in found]


def velocity_table(velocity: Section, form: str) -> str:
    """Some of the functions of a velocity in time, in one of the FORMS."""
    grid, time, frame = velocity.midpoints, velocity.time, velocity.frame
    if frame.depth:
        raise CrsError("table= holds velocities in time; leave depth= out")
    cdps = frame.cdps or Profile.on(grid, np.arange(1.0, grid.n + 1))
    columns, rows = _with_ends(grid.n, PLACES), _with_ends(time.n, TIMES)
    places, t = grid.values[columns], time.values[rows]
    if form != "position":
        places, first = np.unique(np.rint(cdps.continued(places)), return_index=True)
        columns = columns[first]
    speeds, lines = velocity.data[np.ix_(columns, rows)], []
    for place, own in zip(places, speeds, strict=True):
        if form == "su":
            lines += [f"tnmo={_joined(t)}", f"vnmo={_joined(own)}"]
        elif form == "vfunc":
            pairs = [f"{1e3 * a:8.6g}{b:8.5g}" for a, b in zip(t, own, strict=True)]
            lines += [f"VFUNC   {place:8.0f}"]
            lines += ["".join(pairs[k : k + PAIRS]) for k in range(0, len(pairs), PAIRS)]
        else:
            lines += [f"{place:.10g},{a:.6g},{b:.6g}" for a, b in zip(t, own, strict=True)]
    heading = {
        "position": "midpoint,time,velocity",
        "cdp": "cdp,time,velocity",
        "su": f"cdp={','.join(f'{one:.0f}' for one in places)}",
        "vfunc": f"* {velocity.name}, with times in ms",
    }
    stated = replace(frame, cdps=cdps, extent=(), applied=())
    comment = f"{'* ' * (form == 'vfunc')}# {MARK} {statement_of(stated)}"
    return "".join(f"{line}\n" for line in (heading[form], *lines, comment))


def _with_ends(count: int, most: int) -> Array:
    return np.unique(np.r_[: count : -(-count // most), count - 1])


def _joined(values: Array) -> str:
    return ",".join(f"{one:.6g}" for one in values)

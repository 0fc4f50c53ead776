"""Where the traces of a regular line lie, by its axes and their labels."""

import re
from dataclasses import replace

import numpy as np

from sfcrs.common import Array, CrsError, log, text
from sfcrs.io.rsf.header import Header
from sfcrs.io.rsf.reading import Rsf
from sfcrs.model import Axis, Frame, Line
from sfcrs.model.geometry import natural_grid
from sfcrs.model.units import factor

# What a label may say that an axis is. The first match counts: "Source-receiver offset" is one.
_LABELS = {
    "offset": r"offsets?|halfoffsets?|(source|shot) (to )?receiver distance",
    "midpoint": r"mid ?points?|cmps?|cdps?",
    "shot": r"shots?|shotpoints?|sources?|sx|xs|sp|fldr|ffid",
    "receiver": r"receivers?|geophones?|hydrophones?|rec|gx|xg|rx|xr",
}
_NUMBERS = r"number|no|nr|num|index|id|channels?|fldr|ffid|tracf"
# Each axis as a sum of the midpoint and the half-offset.
_WEIGHTS = {"midpoint": (1, 0), "offset": (0, 1), "shot": (1, -1), "receiver": (1, 1)}
USUAL = ("offset", "midpoint")


def _says(label: str, words: str) -> bool:
    return bool(re.search(rf"\b({words})\b", " ".join(re.findall("[a-z]+", label.lower()))))


def roles(header: Header) -> tuple[str, str]:
    """What axes 2 and 3 are: each an offset, a midpoint, a shot or a receiver."""
    second, third = (
        next((role for role, words in _LABELS.items() if _says(header[key], words)), None)
        for key in ("label2", "label3")
    )
    if re.search(r"\bsfshot2cmp\b", header.since("label3")) or (
        third is None and header.traces(3) == 1
    ):
        return USUAL
    if second is None:
        second = "midpoint" if third == "offset" else "offset"
    return second, third or ("midpoint" if second == "offset" else "offset")


def axes_fault(header: Header, *, offsets_given: bool) -> str | None:
    """Why the axes give no positions, if they do not."""
    second, third = kinds = roles(header)
    if second == third:
        return (
            f"label2={header['label2']} and label3={header['label3']} in {header.name} "
            f"both name the {second}; correct one of them with sfput"
        )
    if offsets_given and "offset" not in kinds:
        return f"the axes of {header.name} are {second}s and {third}s; leave offset= out"
    across = 3 if third == "offset" else 2
    if not offsets_given and f"d{across}" not in header:
        return f"{header.name} has no d{across}= and no head=; give offset=, head= or geometry="
    binned = re.search(r"\bsfintbin", header.history) and header.axis(2).d == 1 == header.axis(3).d
    if binned and not offsets_given:
        return (
            "sfintbin has left key numbers on axes 2 and 3; "
            "set o2, d2 and d3 with sfput, or give the traces unbinned"
        )
    for k in (2, 3) if kinds != USUAL else ():
        numbers = _says(header[f"label{k}"], _NUMBERS) and header.axis(k).d == 1
        if numbers and not (offsets_given and k == across):
            return (
                f"label{k}={header[f'label{k}']} in {header.name} counts traces and gives no "
                f"positions; set o{k}, d{k} and label{k} with sfput, or give geometry="
            )
    return None


def regular_line(
    file: Rsf,
    frame: Frame,
    scale: float,
    offsets: Array | None,
    CDPtype: int | None,
    live: Array | None,
) -> Line:
    """The line on the file's axes, or with `offsets`. `scale` makes half-offsets of either."""
    header = file.header
    traces, time = file.floats, header.time()
    if fault := axes_fault(header, offsets_given=offsets is not None):
        raise CrsError(fault)
    kinds = roles(header)
    fast, slow = header.axis(2), replace(header.axis(3), n=header.traces(3))
    if offsets is None:
        fast, slow = (
            _in_one_unit(fast, slow) if kinds[1] != "offset" else _in_one_unit(slow, fast)[::-1]
        )
    axes = dict(zip(kinds, (fast, slow), strict=True))
    places = dict(zip(kinds, np.indices((slow.n, fast.n)).reshape(2, -1)[::-1], strict=True))
    for k, role in enumerate(kinds, 2):
        if role != "offset" and axes[role].n > 1 and f"d{k}" not in header:
            raise CrsError(
                f"{file.name} has no d{k}=; add the distance between its {role}s with sfput"
            )
    values = {role: axes[role].values[places[role]] for role in kinds}
    if offsets is not None:
        shared = len(offsets) != len(traces)
        values["offset"] = offsets[places["offset"]] if shared else offsets
    elif set(kinds) == set(USUAL):
        step = axes["offset"].d
        repeat = CDPtype or _staggering(header, scale * step, axes["midpoint"], kinds)
        values["offset"] += step / repeat * (places["midpoint"] % repeat)
    if "offset" in values:
        values["offset"] = scale * values["offset"]
    inverse = np.linalg.inv([_WEIGHTS[role] for role in kinds])
    x, h = inverse @ [values[role] for role in kinds]
    grid = axes.get("midpoint") or natural_grid(x, h)
    grid = replace(grid, unit=grid.unit or slow.unit or fast.unit)
    grid = replace(grid, track=frame.track)
    if kinds == USUAL:
        return Line(traces, time, x, h, grid, offsets=fast, mask=live, frame=frame)
    names = {"offset": "half-offset (see half=)" if scale == 1 else "full offset"}
    log.warning(
        "by their labels, axis 2 is read as the %s and axis 3 as the %s",
        *(names.get(role, f"{role}'s position") for role in kinds),
    )
    return Line(traces, time, x, h, grid, mask=live, frame=frame)


def _in_one_unit(axis: Axis, along: Axis) -> tuple[Axis, Axis]:
    """Both in the unit of the second. A label that makes their steps too unlike is a stale one."""
    if (by := factor(axis.unit, along.unit)) == 1 or along.n == 1:
        return axis, along
    if axis.n > 1 and not abs(along.d) / 30 < by * abs(axis.d) < 30 * abs(along.d):
        raise CrsError(
            f"the steps {axis.d:g} {axis.unit} and {along.d:g} {along.unit} make no line; "
            "correct unit2= or unit3= with sfput"
        )
    return replace(axis, d=by * axis.d, o=by * axis.o, unit=along.unit), along


def _staggering(header: Header, half_step: float, midpoints: Axis, kinds: tuple[str, str]) -> int:
    if "CDPtype" in header:
        return max(header.get("CDPtype", text.whole, 1), 1)
    if midpoints.n == 1 or f"d{2 + kinds.index('midpoint')}" not in header or midpoints.d == 0:
        return 1
    guess = max(int(half_step / midpoints.d + 0.5), 1)
    if re.search(r"\bsfshot2cmp\b", header.history):
        return guess
    if guess > 1:
        log.warning(
            "offsets are taken as not staggered, where Madagascar guesses CDPtype=%d; "
            "give CDPtype= to settle it",
            guess,
        )
    return 1

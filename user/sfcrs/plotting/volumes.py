"""Cuts through volumes: an inline, a crossline and a time slice. Nothing here draws."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.common.arrays import spread
from sfcrs.model import Axis, Bins, Section, Volume
from sfcrs.model.numbering import numbers_on
from sfcrs.plotting.panels import Panel, of_section, of_time

Range = tuple[float, float]
EVERYTHING = -np.inf, np.inf
MOST_ROWS = 32  # of bins, from which a time slice is chosen
STYLE_IN_3D = {"angle": "tilt"}  # the azimuth takes the place of its sign


class Cuts(NamedTuple):
    """Where to cut. Their numbers are the survey's."""

    inline: int | None
    crossline: int | None
    time: float | None


def map_axes(bins: Bins) -> tuple[Axis, Axis]:
    """The axes x and y, with those labels."""
    return replace(bins.x, label="x"), replace(bins.y, label="y")


def _numbers(volume: Volume) -> dict[str, tuple[Array, int]]:
    """The numbers of the inlines and of the crosslines, and the axis that each counts."""
    found = numbers_on(volume.bins, volume.frame.inlines)
    if np.ptp(found.inline[0]) or np.ptp(found.crossline[:, 0]):  # the bins were turned
        return {"inline": (found.inline[0], 1), "crossline": (found.crossline[:, 0], 0)}
    return {"inline": (found.inline[:, 0], 0), "crossline": (found.crossline[0], 1)}


def middle(volume: Volume, times: Range) -> Cuts:
    """Cuts through the middle of the bins, and of the times that are shown."""
    time, numbers = volume.time, [one for one, _ in _numbers(volume).values()]
    first, last = np.clip(times, time.o, time.last)
    inline, crossline = (int(one[len(one) // 2]) for one in numbers)
    return Cuts(inline, crossline, float(first + last) / 2)


def liveliest(stack: Volume, times: Range) -> Cuts:
    """As `middle`, but with the time slice near the middle whose amplitudes vary most."""
    cuts, t = middle(stack, times), stack.time.values
    near = (np.abs(t - cuts.time) <= np.ptp(t) / 4) & (times[0] <= t) & (t <= times[1])
    rows = stack.data[spread(len(stack.data), MOST_ROWS)]
    variance = rows.var(axis=(0, 1))
    return cuts._replace(time=float(t[near][variance[near].argmax()])) if near.any() else cuts


def of_volume(volume: Volume, cuts: Cuts, times: Range, places: Range) -> list[Panel]:
    """A panel for each cut that is given."""
    (x, y), time, panels = map_axes(volume.bins), of_time(volume.time), []
    name = STYLE_IN_3D.get(volume.name, volume.name)
    for key, (numbers, axis) in _numbers(volume).items():
        if (number := getattr(cuts, key)) is None:
            continue
        if number not in numbers:
            span = f"{numbers.min()} to {numbers.max()}"
            raise CrsError(f"{key}={number} is not in the volume; give {span}")
        k, (across, along) = int(np.argmax(numbers == number)), (x, y) if axis else (y, x)
        place = f"{key.title()} {number}, {across.label} = {across.values[k]:.8g}"
        section = Section(volume.data.take(k, axis), time, along, name, volume.null)
        panel = replace(of_section(section), place=f"{place} {across.unit}".strip())
        panels.append(panel.window(times, places))
    if cuts.time is not None:
        if not 0 <= (sample := round((cuts.time - time.o) / time.d)) < time.n:
            span = f"{time.o:g} to {time.last:g}"
            raise CrsError(f"time={cuts.time:g} is not in the volume; give {span}")
        section = Section(volume.data[..., sample].T, y, x, name, volume.null)
        place = f"Time slice at {time.values[sample]:.6g} {time.unit}".strip()
        panel = replace(of_section(section), place=place, azimuth=volume.bins.azimuth)
        panels.append(panel.window(EVERYTHING, places))
    return panels


def side_by_side(
    volumes: list[tuple[str, list[Panel]]], titles: Sequence[str]
) -> tuple[list[Panel], int]:
    """The cuts of titled volumes in the order of a sheet, and how many go in a row.

    The user's `titles` replace the first ones. Several volumes get a column each.
    """
    if len(titles) > len(volumes):
        raise CrsError(f"there are {len(titles)} titles for {len(volumes)} volumes")
    words = [*titles, *(title for title, _ in volumes[len(titles) :])]
    rows = zip(*(panels for _, panels in volumes), strict=True)
    panels = [replace(one, title=t) for row in rows for one, t in zip(row, words, strict=True)]
    return panels, len(volumes) if len(volumes) > 1 else len(panels)

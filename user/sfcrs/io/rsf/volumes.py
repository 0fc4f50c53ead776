"""Volumes and 3-D cubes in RSF files. `origin=` and `azimuth=` put their axes on the map."""

import math
from dataclasses import replace

from sfcrs.common import Array, text
from sfcrs.common.errors import CrsError
from sfcrs.io.rsf.header import MOST_AXES, Header, Keys, axis_keys
from sfcrs.io.rsf.reading import Rsf
from sfcrs.model import Axis, Bins, Cube3, Volume
from sfcrs.model.volume import OF_EVENT

LABELS = ("X", "Y", "Panel", "Event")


def is_areal(header: Header) -> bool:
    """Whether a file holds a volume or a 3-D cube."""
    labels = {header[f"label{k}"] for k in range(1, MOST_AXES + 1)}
    return "origin" in header and "azimuth" in header and not labels.isdisjoint(LABELS[:2])


def is_cube3(header: Header) -> bool:
    """Whether it is a 3-D cube whose `panels=` still matches its axis."""
    if not (is_areal(header) and "panels" in header):
        return False
    return len(header["panels"].split(",")) == header.count(_places(header)[2])


def refuse_areal(header: Header) -> None:
    """For the programs that know only lines."""
    if is_areal(header):
        raise CrsError(
            f"{header.name} is a 3-D {'cube' if is_cube3(header) else 'volume'}, as sfcrs3 writes, "
            "and this program takes only a line's"
        )


def as_areal(file: Rsf) -> Volume | Cube3:
    """The volume or the 3-D cube that a file holds."""
    header = file.header
    data, bins = _on_bins(file)
    null, frame = header.get("null", text.number, None), header.frame()
    if is_cube3(header):
        names = [name.strip() for name in header["panels"].split(",")]
        if len(set(names)) == len(names):
            first, *others = (dict(zip(names, event, strict=True)) for event in data)
            further = tuple({n: one[n] for n in OF_EVENT if n in one} for one in others)
            return Cube3(
                first, header.time(), bins, header.settings(), frame=frame, further=further
            )
    if (count := data.shape[0] * data.shape[1]) > 1:
        raise CrsError(
            f"panels= in {file.name} does not name its {count} panels; "
            "give the whole cube, or correct that key"
        )
    name = header["quantity"] or ("" if "panels" in header else "stack")
    return Volume(data[0, 0], header.time(), bins, name, null, frame=frame)


def grid_keys(time: Axis, bins: Bins, *counts: int) -> Keys:
    """The keys of the axes, and of their place on the map."""
    axes = [time, replace(bins.x, label=LABELS[0]), replace(bins.y, label=LABELS[1])]
    keys = axis_keys(
        *axes, *(Axis(n, label=name) for n, name in zip(counts, LABELS[2:], strict=False))
    )
    place = {"origin": ",".join(map(text.spell, bins.origin)), "azimuth": float(bins.azimuth)}
    return {"label4": None, "label5": None} | keys | place


def _places(header: Header) -> list[int]:
    """Which axes are x, y, panels and events. Labels tell, since `sfwindow` moves short axes."""
    axes = range(1, MOST_AXES + 1)
    found = [next((k for k in axes if header[f"label{k}"] == label), 0) for label in LABELS]
    free = (k for k in axes[1:] if k not in found)
    return [k or next(free) for k in found]


def _on_bins(file: Rsf) -> tuple[Array, Bins]:
    """The samples as (event, panel, y, x, time)."""
    header, places = file.header, _places(file.header)
    counts = [header.count(k) for k in range(MOST_AXES, 0, -1)]
    shape = [header.count(k) for k in (*places[::-1], 1)]
    if 1 in places or math.prod(shape[:-1]) != header.traces():
        raise CrsError(
            f"the axes of {file.name} are no longer time, x and y; "
            "keep time first, as sfwindow squeeze=n does"
        )
    order = [MOST_AXES - k for k in (*places[::-1], 1)]
    order = [k for k in range(MOST_AXES) if k not in order] + order
    data = file.floats.reshape(counts).transpose(order).reshape(shape)
    origin, azimuth = (
        header.get("origin", _pair, (0.0, 0.0)),
        header.get("azimuth", text.number, 90.0),
    )
    x, y = (header.axis(k) for k in places[:2])
    if x.d < 0:  # after sfreverse
        data, x = data[..., ::-1, :], replace(x, o=x.last, d=-x.d)
    if y.d < 0:
        data, y = data[:, :, ::-1], replace(y, o=y.last, d=-y.d)
    return data, Bins(x, y, origin, azimuth)


def _pair(words: str) -> tuple[float, float]:
    if words.count(",") != 1:
        raise ValueError("is not an easting and a northing")
    east, north = map(text.number, words.split(","))
    return east, north

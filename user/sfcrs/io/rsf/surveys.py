"""Surveys in RSF files: lists of traces with a header table. `bins=` keeps a grid that is known."""

from dataclasses import replace
from typing import Any

from sfcrs.common import parameters as p, text
from sfcrs.io.rsf.header import Header
from sfcrs.io.rsf.lines import Geometry, Head, LineFile, Mask, Mend
from sfcrs.io.rsf.reading import Rsf
from sfcrs.model import Axis, Bins, Survey
from sfcrs.model.units import factor


def read_survey(
    file: Rsf,
    *,
    origin: p.Origin = None,
    azimuth: p.Azimuth = None,
    dx: p.BinDx = None,
    nx: p.BinNx = None,
    dy: p.BinDy = None,
    ny: p.BinNy = None,
    mask: Mask = None,
    head: Head = None,
    geometry: Geometry = None,
    mend: Mend = None,
) -> Survey:
    """The survey that a file holds."""
    source = LineFile(file, mask=mask, head=head, geometry=geometry, mend=mend)
    return survey_in(source, origin=origin, azimuth=azimuth, dx=dx, nx=nx, dy=dy, ny=ny)


def survey_in(source: LineFile, bins: Bins | None = None, **grid: Any) -> Survey:
    """The traces on these `bins`. Failing those, `grid` overrides the file's own, or found ones."""
    from sfcrs.io.geometry.areal import listed_survey

    header, tape = source.file.header, source.tape(placed=True)
    if bins is not None and factor(bins.x.unit, tape.unit) != 1:
        bins = None  # whoever has these bins converts the survey to them
    grid = {key: value for key, value in grid.items() if value is not None}
    known = bins is None and source.geometry is None and has_bins(header)
    if known and (own := header.get("bins", _parsed, None)):
        x, y = replace(own.x, unit=tape.unit), replace(own.y, unit=tape.unit)
        if not grid:
            bins = replace(own, x=x, y=y)
        elif "azimuth" not in grid:
            counts = {"nx": x.n, "ny": y.n} if grid.keys() <= {"nx", "ny"} else {}
            place = {"origin": own.first, "azimuth": own.azimuth, "dx": x.d, "dy": y.d}
            grid = place | counts | grid
    return listed_survey(tape.traces, tape.time, tape.table, tape.frame, bins, **grid)


def has_bins(header: Header) -> bool:
    """Whether the file is a survey with its grid. Others may have a key of that name."""
    return header["bins"].count(",") == 8


def spelt(bins: Bins) -> str:
    """As the value of `bins=`: the origin, the azimuth, and n, d and o of x and of y."""
    x, y = bins.x, bins.y
    return ",".join(map(text.spell, (*bins.origin, bins.azimuth, x.n, x.d, x.o, y.n, y.d, y.o)))


def _parsed(words: str) -> Bins:
    east, north, azimuth, nx, dx, x0, ny, dy, y0 = map(text.number, words.split(","))
    return Bins(Axis(int(nx), dx, x0, "X"), Axis(int(ny), dy, y0, "Y"), (east, north), azimuth)

"""What a picture shows, and on which scale. Nothing here draws."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from sfcrs.common import CrsError
from sfcrs.common.arrays import Array, spread
from sfcrs.methods.attr import crsattr
from sfcrs.methods.flow import Stacked
from sfcrs.model import Axis, Line, Section, Spectrum
from sfcrs.model.attributes import reliability
from sfcrs.model.cube import CONTEXT, Cube

CMP_MINSNR = 3.0  # one gather has too few traces to reach the usual threshold
MOST_GATHERS = 6
MOST_TRACES = 4000  # more than a picture has pixels for


class Style(NamedTuple):
    """How a quantity is shown. `{}` in its unit stands for the data's unit of length."""

    label: str
    unit: str = ""
    scale: Literal["amplitude", "signed", "positive", "from zero", "share", "bearing", "axis"] = (
        "positive"
    )


STYLES = {
    "stack": Style("Amplitude", scale="amplitude"),
    "levelled": Style("Amplitude over the trace's mean", scale="amplitude"),
    "coh": Style("Semblance", scale="from zero"),
    "fold": Style("Fold", scale="from zero"),
    "velocity": Style("Velocity", "{}/s"),
    "vrms": Style("Rms velocity", "{}/s"),
    "vint": Style("Interval velocity", "{}/s"),
    "vstack": Style("Stacking velocity", "{}/s"),
    "verror": Style("Uncertainty of the velocity", "{}/s", "from zero"),
    "zerror": Style("Uncertainty of the depth", "{}", "from zero"),
    "coverage": Style("Rays", scale="from zero"),
    "gained": Style("Amplitude times spreading", scale="amplitude"),
    "datum": Style("Elevation of the datum", "{}"),
    "v0": Style("Near-surface velocity", "{}/s"),
    "likeness": Style("Likeness to a diffraction"),
    "a": Style("A", "s/{}", "signed"),
    "b": Style("B", "s²/{}²", "signed"),
    "c": Style("C", "s²/{}²"),
    "slope": Style("Slope", "samples per trace", "signed"),
    "dip": Style("Time dip", "s/{}", "signed"),
    "nevents": Style("Number of events", scale="from zero"),
    "vmin": Style("Lowest velocity", "{}/s"),
    "vmax": Style("Highest velocity", "{}/s"),
    "vnmo": Style("Stacking velocity", "{}/s"),
    "angle": Style("Emergence angle", "degrees", "signed"),
    "knip": Style("K_NIP", "1/{}"),
    "kn": Style("K_N", "1/{}", "signed"),
    "rnip": Style("R_NIP", "{}"),
    "rn": Style("R_N", "{}", "signed"),
    "trust": Style("Share of signal", scale="share"),
    "aperture": Style("Half-width", "{}", "from zero"),
    "floating": Style("Elevation of the floating datum", "{}"),
    "vfloating": Style("Near-surface velocity", "{}/s"),
    "fresnel": Style("Fresnel zone half-width", "{}"),
    "spreading": Style("Geometrical spreading"),
    "tilt": Style("Emergence angle", "degrees", "from zero"),
    "azimuth": Style("Azimuth of the dip", "degrees", "bearing"),
    "vazimuth": Style("Azimuth of the fast velocity", "degrees", "axis"),
    "vfast": Style("Fast stacking velocity", "{}/s"),
    "vslow": Style("Slow stacking velocity", "{}/s"),
    **{f"p{axis}": Style(f"Time dip along {axis}", "s/{}", "signed") for axis in "xy"},
    **{name: Style(name, "s²/{}²", "signed") for name in ("bxx", "bxy", "byy", "cxy")},
    **{name: Style(name, "s²/{}²") for name in ("cxx", "cyy")},
}
CIRCLES = {"bearing": 360.0, "axis": 180.0}  # degrees after which a direction repeats
TITLES = {"stack": "Stack", "trust": "Trust", "aperture": "Aperture"}
NEVER_MASKED = ("stack", "gained", "coh", "fold", "nevents", *CONTEXT)


@dataclass(frozen=True, eq=False)
class Panel:
    """One image: `data` is (across, down), and NaN where it is blank."""

    data: Array
    down: Axis
    across: Axis
    name: str
    title: str = ""
    length_unit: str = ""
    marks: Array | None = None  # of a spectrum
    prestack: bool = False
    source: float | None = None  # of a shot gather: the trace with the least offset
    breaks: tuple[Array, Array] | None = None  # and the places and times of its picks
    azimuth: float | None = None  # of a map, whose `down` points up: that of its `across`
    place: str = ""  # of a cut through a volume, shown under the title

    @property
    def style(self) -> Style:
        """The style of the quantity. One that is not known is taken to be signed."""
        return STYLES.get(self.name) or Style(self.name, scale="signed")

    @property
    def label(self) -> str:
        """The text on the colour bar."""
        label, unit = self.style[:2]
        known = unit and (self.length_unit or "{}" not in unit)
        return f"{label} ({unit.format(self.length_unit)})" if known else label

    @property
    def heading(self) -> str:
        """The title of a panel among others of other quantities, which then names its unit."""
        unit = self.label.removeprefix(self.style.label)
        return (self.title or TITLES.get(self.name, self.style.label)) + unit

    def window(self, times: tuple[float, float], places: tuple[float, float]) -> "Panel":
        """The part between two times and two places."""
        (down, rows), (across, columns) = _cut(self.down, *times), _cut(self.across, *places)
        marks = None if self.marks is None else self.marks[columns, rows]
        return replace(self, data=self.data[columns, rows], down=down, across=across, marks=marks)


def _cut(axis: Axis, low: float, high: float) -> tuple[Axis, slice]:
    slack = 1e-6 * abs(axis.d)
    inside = np.flatnonzero((axis.values >= low - slack) & (axis.values <= high + slack))
    if not inside.size:
        raise CrsError(
            f"the window from {low:g} to {high:g} misses the axis from {axis.o:g} to {axis.last:g}"
        )
    step = -(-len(inside) // MOST_TRACES)
    part = slice(inside[0], inside[-1] + 1, step)
    return replace(axis, n=len(inside[::step]), d=axis.d * step, o=axis.values[inside[0]]), part


def of_time(axis: Axis) -> Axis:
    """A vertical axis, which is time unless it says otherwise."""
    return axis if axis.label else replace(axis, label="Time", unit=axis.unit or "s")


def of_section(section: Section, title: str = "") -> Panel:
    """A section, blank where it is masked."""
    data, across = section.data, section.midpoints
    if section.null is not None:
        data = np.where(data == np.float32(section.null), np.nan, data)
    across = replace(across, label=across.label or "Midpoint")
    name = "vrms" if section.name == "velocity" and section.time.unit == "s" else section.name
    return Panel(data, of_time(section.time), across, name or "stack", title, across.unit)


def of_cube(
    cube: Cube, name: str, event: int | None, minsnr: float | None, mincoh: float | None
) -> Panel:
    """One quantity of a cube. Attributes are blank where they are not reliable."""
    panel = of_section(cast(Section, crsattr(cube, name=name, event=event)))
    if name in NEVER_MASKED:
        return panel
    minsnr = CMP_MINSNR if minsnr is None and "angle" not in cube.panels else minsnr
    margin = reliability(cube, minsnr, mincoh)[event or 0]
    return replace(panel, data=np.where(margin >= 1, panel.data, np.nan))


def of_flow(result: Stacked) -> list[Panel]:
    """The first panels of the QC sheet: both stacks on one scale, and their difference."""
    removed = replace(result.stack, data=result.cmp.data - result.stack.data)
    sections = {"CMP stack": result.cmp, "CRS stack": result.stack, "CMP less CRS stack": removed}
    return [of_section(section, title) for title, section in sections.items()]


def of_line(line: Line, at: ArrayLike | None) -> list[Panel]:
    """CMP gathers at the midpoints `at`, or at a few along the line, in order of offset."""
    grid = line.midpoints
    bins = np.rint((line.x - grid.o) / grid.d)
    if at is None:
        wanted = np.unique(np.sort(bins)[spread(len(bins), MOST_GATHERS)])
    else:
        wanted = np.rint((np.ravel(at) - grid.o) / grid.d)
    panels = []
    for place, x in zip(wanted, grid.o + wanted * grid.d, strict=True):
        rows = np.flatnonzero(bins == place)
        if not rows.size:
            raise CrsError(f"no trace lies at {x:g}; give at= from {grid.o:g} to {grid.last:g}")
        rows = rows[np.argsort(line.h[rows], kind="stable")]
        offsets = 2 * line.h[rows]
        step = np.ptp(offsets) / max(len(rows) - 1, 1)
        if step and np.allclose(np.diff(offsets), step, rtol=0.05):
            across = Axis(len(rows), step, offsets[0], "Offset", grid.unit)
        else:
            across = Axis(len(rows), 1, 1, "Trace, by offset")
        title = f"{x:.8g} {grid.unit}".strip()
        traces = line.traces[rows] * (1 if line.mask is None else line.mask[rows, None])
        panels.append(Panel(traces, of_time(line.time), across, "stack", title, prestack=True))
    return panels


def of_spectrum(spectrum: Spectrum) -> list[Panel]:
    """The spectrum at each place."""
    return [
        Panel(
            data, of_time(spectrum.time), spectrum.values, "coh", f"Midpoint {x:.8g}", marks=marks
        )
        for data, marks, x in zip(spectrum.data, spectrum.marks, spectrum.places, strict=True)
    ]


def limits(panels: list[Panel], pclip: float) -> tuple[float, float, str]:
    """The ends of the scale that these panels share, and its colour map."""
    values = np.concatenate([panel.data[np.isfinite(panel.data)] for panel in panels])
    values, scale = values[:: len(values) // 10**6 + 1], panels[0].style.scale
    if scale in CIRCLES:
        return 0.0, CIRCLES[scale], "hsv"
    if not values.size or scale == "share":
        return 0.0, 1.0, "viridis"
    low, high = np.percentile(values, [100 - pclip, pclip]).tolist()
    if scale == "from zero":
        return 0.0, high or 1.0, "magma"
    if scale == "positive" and low >= 0:
        return (low, high, "viridis") if high > low else (0.9 * low, 1.1 * low or 1.0, "viridis")
    if scale == "amplitude" and panels[0].prestack:  # dead traces and mutes set no scale
        values = values[values != 0] if values.any() else values
    clip = float(np.percentile(np.abs(values), pclip) or np.abs(values).max() or 1)
    return -clip, clip, "gray" if scale == "amplitude" else "RdBu_r"

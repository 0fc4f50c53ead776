"""What the folders' own scripts share: reading results, measuring them, and checking a claim."""

import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import SupportsFloat

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import ndimage

import sfcrs

Array = NDArray[np.floating]


def run(*functions: Callable[..., None]) -> None:
    """Calls the function that the command line names, with the file names that follow."""
    {function.__name__: function for function in functions}[sys.argv[1]](*sys.argv[2:])


def cube(path: str) -> sfcrs.Cube:
    """The cube in a file."""
    item = sfcrs.load(path)
    assert isinstance(item, sfcrs.Cube)
    return item


def line_in(path: str) -> sfcrs.Line:
    """The prestack line in a file."""
    item = sfcrs.load(path)
    assert isinstance(item, sfcrs.Line)
    return item


def section(path: str) -> sfcrs.Section:
    """The section in a file, or the stack of its cube."""
    item = sfcrs.load(path)
    assert isinstance(item, sfcrs.Section | sfcrs.Cube)
    return item if isinstance(item, sfcrs.Section) else item.section()


def peaks(truth: sfcrs.Cube) -> NDArray[np.bool]:
    """The samples at the peaks of the true first events, clear of the line's ends."""
    size = np.abs(truth["stack"][0])
    found = (size >= np.roll(size, 1, 1)) & (size > np.roll(size, -1, 1))
    found &= size > 1.5 * np.maximum(np.roll(size, 4, 1), np.roll(size, -4, 1))
    found[: len(size) // 12] = found[-len(size) // 12 :] = False
    return found & (size > 0.2)


def error(found: sfcrs.Cube, truth: sfcrs.Cube, name: str, percentile: float) -> float:
    """The error at those peaks: degrees for the angle, and per cent of K_NIP for a curvature."""
    on = peaks(truth)
    off = np.abs(found[name][0] - truth[name][0])[on]
    return float(
        np.percentile(off if name == "angle" else 100 * off / truth["knip"][0][on], percentile)
    )


def decibels(found: Array, truth: Array) -> float:
    """The energy of the truth over that of the error."""
    return float(10 * np.log10(np.sum(truth**2) / np.sum((found - truth) ** 2)))


def best_mix(data: Array, score: Callable[[Array], float]) -> Array:
    """A section or a volume with the triangular trace mix that scores best against the truth.

    No processor knows the truth, so this is a little more than one could do without CRS.
    """
    mixes = [data]
    for half in range(1, 8):
        mixed, triangle = data, np.bartlett(2 * half + 3)[1:-1] / (half + 1)
        for axis in range(data.ndim - 1):
            mixed = ndimage.convolve1d(mixed, triangle, axis)
        mixes.append(mixed)
    return max(mixes, key=score)


def sheet(width: float, height: float) -> Figure:
    """An empty figure."""
    return Figure((width, height), 110, layout="constrained")


def point_at(figure: Figure, words: str, times: Sequence[float]) -> None:
    """Marks events at these times with arrows, at the left edge of the first panel."""
    axes = figure.axes[0]
    for time in times:
        axes.annotate(
            words,
            (0.01, time),
            (24, 0),
            xycoords=axes.get_yaxis_transform(),
            textcoords="offset points",
            va="center",
            fontsize=9,
            bbox={"boxstyle": "round", "fc": "yellow", "lw": 0},
            arrowprops={"arrowstyle": "-|>", "color": "yellow", "lw": 2},
        )


def listed(values: Iterable[SupportsFloat], digits: int, unit: str = "") -> str:
    """Numbers for a sentence, as in `1.5, 2.0 and 3.1 dB`."""
    *first, last = (f"{round(float(value), digits) + 0.0:.{digits}f}" for value in values)
    return f"{', '.join(first)}{' and ' * bool(first)}{last}{unit}"


def report(target: str, *findings: tuple[str, object]) -> None:
    """Prints and saves what was measured. Each sentence comes with what the page says of it.

    The flow fails if one of those is false, since its page would then be wrong.
    """
    for words, holds in findings:
        print(f"{'holds' if holds else 'FAILS'}: {words}")
    if not all(holds for _, holds in findings):
        sys.exit(1)
    Path(target).write_text("".join(f"- {words}.\n" for words, _ in findings), "utf-8")

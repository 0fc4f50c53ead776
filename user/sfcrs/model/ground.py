"""The elevations of a line's stations, checked before anything relies on them."""

import numpy as np

from sfcrs.common import Array
from sfcrs.common.errors import CrsError, log, numbered
from sfcrs.model.line import Line

REMEDY = "correct the headers, or give a table of stations in elevations="


def ground_of(line: Line) -> Array:
    """The (trace, 2) elevations of the ground at each source and receiver."""
    if line.elevations is None:
        raise CrsError("the line has no elevations; give a table of stations in elevations=")
    rows, ground = np.sort(line.order), line.elevations
    for column, what in enumerate(("source", "receiver")):
        _require_one_kind(ground[rows, column], rows, what)
    sources, receivers = ground[rows].T
    for column, own, other in ((0, sources, receivers), (1, receivers, sources)):
        if not own.any() and np.ptp(other) > 0:
            log.warning(
                "no trace has a %s elevation, so the other stations give it",
                ("source", "receiver")[column],
            )
            x, ground = np.c_[line.x - line.h, line.x + line.h], ground.copy()
            order = rows[np.argsort(x[rows, 1 - column])]
            ground[:, column] = np.interp(
                x[:, column], x[order, 1 - column], ground[order, 1 - column]
            )
            return ground
    gap = abs(np.median(sources) - np.median(receivers))
    if gap > 1.5 * min(np.ptp(sources), np.ptp(receivers)) > 0 and _unlike(sources, receivers):
        raise CrsError(
            f"traces {numbered(rows + 1)} have sources near the elevation {np.median(sources):g} "
            f"and receivers near {np.median(receivers):g}, as in two units; {REMEDY}"
        )
    return ground


def true_elevations(line: Line) -> Array:
    """As `ground_of`, with each source at its depth."""
    depths = np.zeros(len(line.x)) if line.depths is None else line.depths
    return ground_of(line) - np.c_[depths, 0 * depths]


def _unlike(some: Array, others: Array) -> bool:
    """Whether two groups differ by a factor, as units and scalars do."""
    small, large = sorted(abs(float(np.median(group))) for group in (some, others))
    return large > 2.8 * small


def _require_one_kind(elevations: Array, rows: Array, what: str) -> None:
    """Ground is continuous, so its sorted elevations have no gap that dwarfs the rest."""
    levels = np.unique(elevations)
    if len(levels) < 4:
        return
    gaps = np.diff(levels)
    for k in np.argsort(-gaps)[:2]:
        low = elevations <= levels[k]
        odd = low if 2 * low.sum() < len(low) else ~low
        usual = np.unique(elevations[~odd])
        steps = np.diff(usual) if len(usual) > 1 else np.zeros(1)
        wide = gaps[k] > max(10 * np.percentile(steps, 90), 0.3 * np.ptp(usual))
        if wide and _unlike(elevations[odd], usual):
            fault = "another unit or scale" if elevations[odd].any() else "no elevation"
            raise CrsError(
                f"traces {numbered(rows[odd] + 1)} have {fault} at their {what}: "
                f"{np.median(elevations[odd]):g}, where the rest have {usual[0]:g} to "
                f"{usual[-1]:g}; {REMEDY}"
            )

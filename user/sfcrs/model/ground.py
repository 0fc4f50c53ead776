"""The elevations of a line's stations, checked before anything relies on them."""

import numpy as np

from sfcrs.common import Array
from sfcrs.common.errors import CrsError, log, numbered
from sfcrs.model.line import Line, once_a_line

REMEDY = "correct the headers, or give a table of stations in elevations="
ENDS = ("source", "receiver")


def ground_of(line: Line) -> Array:
    """The (trace, 2) elevations of the ground, or the sea, at each source and of each receiver."""
    if line.elevations is None:
        raise CrsError("the line has no elevations; give a table of stations in elevations=")
    if (unset := _checked_for_unset_end(line)) is None:
        return line.elevations
    log.warning("no trace has a %s elevation, so the other stations give it", ENDS[unset])
    places = np.c_[line.x - line.h, line.x + line.h]
    return borrowed(places, line.elevations, np.sort(line.order), unset)


@once_a_line
def _checked_for_unset_end(line: Line) -> int | None:
    """Refuses elevations that cannot all be right, and returns their `unset_end`."""
    assert line.elevations is not None
    rows = np.sort(line.order)
    if at_sea(ground := line.elevations[rows]):
        return None
    for own, what in zip(ground.T, ENDS, strict=True):
        if (odd := of_another_kind(own)).any():
            fault = "another unit or scale" if own[odd].any() else "no elevation"
            raise CrsError(
                f"traces {numbered(rows[odd] + 1)} have {fault} at their {what}: "
                f"{np.median(own[odd]):g}, where the rest have {own[~odd].min():g} to "
                f"{own[~odd].max():g}; {REMEDY}"
            )
    if (unset := unset_end(ground)) is not None:
        return unset
    sources, receivers = ground.T
    gap = abs(np.median(sources) - np.median(receivers))
    if gap > 1.5 * min(np.ptp(sources), np.ptp(receivers)) > 0 and _unlike(sources, receivers):
        raise CrsError(
            f"traces {numbered(rows + 1)} have sources near the elevation {np.median(sources):g} "
            f"and receivers near {np.median(receivers):g}, as in two units; {REMEDY}"
        )
    return None


def true_elevations(line: Line) -> Array:
    """As `ground_of`, with each source at its depth."""
    depths = np.zeros(len(line.x)) if line.depths is None else line.depths
    return ground_of(line) - np.c_[depths, 0 * depths]


def one_level(elevations: Array | None) -> float | None:
    """The elevation that all of these share, if they do. 0 counts as unset."""
    if elevations is None or np.ptp(elevations):
        return None
    return float(elevations.flat[0]) or None


def flat_level(line: Line) -> float | None:
    """The level to which statics have moved the line, or the `one_level` of its live traces."""
    if line.frame.corrected is not None:
        return line.frame.corrected
    return None if line.elevations is None else one_level(line.elevations[line.order])


def at_sea(ground: Array) -> bool:
    """Whether the receivers lie under water, and the sources at its surface or towed below it."""
    sources, receivers = ground.T
    if receivers.max() > 0 or np.median(receivers) == 0:
        return False
    low, high = np.percentile(receivers, (5, 95))
    if np.abs(sources).max() <= -0.2 * np.median(receivers):  # sea level, or the tide
        return True
    return bool(sources.max() <= 0 and (np.median(sources) > high or np.median(sources) < low))


def unset_end(ground: Array) -> int | None:
    """0 or 1, if only the sources or only the receivers of a land line lack elevations."""
    lacking = [end for end in (0, 1) if not ground[:, end].any() and np.ptp(ground[:, 1 - end]) > 0]
    return lacking[0] if lacking and not at_sea(ground) else None


def borrowed(places: Array, ground: Array, rows: Array, end: int) -> Array:
    """`ground` with the elevations at one end taken from the other end of the traces `rows`."""
    order, ground = rows[np.argsort(places[rows, 1 - end])], ground.copy()
    ground[:, end] = np.interp(places[:, end], places[order, 1 - end], ground[order, 1 - end])
    return ground


def of_another_kind(elevations: Array) -> Array:
    """Ground is continuous, so elevations beyond a gap that dwarfs the rest are not of it."""
    levels = np.unique(elevations)
    gaps = np.diff(levels)
    for k in np.argsort(-gaps)[:2] if len(levels) >= 4 else ():
        low = elevations <= levels[k]
        odd = low if 2 * low.sum() < len(low) else ~low
        usual = levels[k + 1 :] if odd is low else levels[: k + 1]
        steps = np.diff(usual) if len(usual) > 1 else np.median(gaps)
        wide = gaps[k] > max(10 * np.percentile(steps, 90), 0.3 * np.ptp(usual))
        if wide and _unlike(elevations[odd], usual):
            return np.asarray(odd)
    return np.zeros(len(elevations), bool)


def _unlike(some: Array, others: Array) -> bool:
    """Whether two groups differ by a factor, as units and scalars do."""
    small, large = sorted(abs(float(np.median(group))) for group in (some, others))
    return large > 2.8 * small

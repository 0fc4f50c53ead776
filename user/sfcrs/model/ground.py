"""The elevations of a line's stations, checked before anything relies on them."""

import numpy as np

from sfcrs.common import Array
from sfcrs.common.errors import CrsError, numbered
from sfcrs.model.line import Line, once_a_line

REMEDY = "correct the headers, or give a table of stations in elevations="
ENDS = ("source", "receiver")
# A gap among the elevations sets some apart if it is wider than so many of their usual steps, and
# than this share of their range. That takes some different levels to tell.
STEPS, RELIEF, FEWEST_LEVELS = 10, 0.3, 4
UNLIKE = 2.8  # a little under the least factor between two units
TIDE = 0.2  # of the receivers' depth: sources within that of 0 are at the sea's surface


def ground_of(line: Line) -> Array:
    """The (trace, 2) elevations of the ground, or the sea, at each source and of each receiver."""
    if line.elevations is None:
        raise CrsError("the line has no elevations; give a table of stations in elevations=")
    _require_sound(line)
    return line.elevations


@once_a_line
def _require_sound(line: Line) -> None:
    """Refuses elevations that cannot all be right. Those of trace headers have been mended."""
    assert line.elevations is not None
    rows = np.sort(line.order)
    if at_sea(ground := line.elevations[rows]):
        return
    for own, what in zip(ground.T, ENDS, strict=True):
        if (odd := of_another_kind(own)).any():
            fault = "another unit or scale" if own[odd].any() else "no elevation"
            raise CrsError(
                f"traces {numbered(rows[odd] + 1)} have {fault} at their {what}: "
                f"{np.median(own[odd]):g}, where the rest have {own[~odd].min():g} to "
                f"{own[~odd].max():g}; {REMEDY}"
            )
    if (unset := unset_end(ground)) is not None:
        raise CrsError(f"no trace has a {ENDS[unset]} elevation; {REMEDY}")
    sources, receivers = ground.T
    gap = abs(np.median(sources) - np.median(receivers))
    if gap > 1.5 * min(np.ptp(sources), np.ptp(receivers)) > 0 and _unlike(sources, receivers):
        raise CrsError(
            f"traces {numbered(rows + 1)} have sources near the elevation {np.median(sources):g} "
            f"and receivers near {np.median(receivers):g}, as in two units; {REMEDY}"
        )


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
    if np.abs(sources).max() <= -TIDE * np.median(receivers):
        return True
    return bool(sources.max() <= 0 and (np.median(sources) > high or np.median(sources) < low))


def unset_end(ground: Array) -> int | None:
    """0 or 1, if only the sources or only the receivers of a land line lack elevations."""
    lacking = [end for end in (0, 1) if not ground[:, end].any() and np.ptp(ground[:, 1 - end]) > 0]
    return lacking[0] if lacking and not at_sea(ground) else None


def of_another_kind(elevations: Array) -> Array:
    """Ground is continuous, so elevations beyond a gap that dwarfs the rest are not of it."""
    levels = np.unique(elevations)
    gaps = np.diff(levels)
    for k in np.argsort(-gaps)[:2] if len(levels) >= FEWEST_LEVELS else ():
        low = elevations <= levels[k]
        odd = low if 2 * low.sum() < len(low) else ~low
        usual = levels[k + 1 :] if odd is low else levels[: k + 1]
        steps = np.diff(usual) if len(usual) > 1 else np.median(gaps)
        wide = gaps[k] > max(STEPS * np.percentile(steps, 90), RELIEF * np.ptp(usual))
        if wide and _unlike(elevations[odd], usual):
            return np.asarray(odd)
    return np.zeros(len(elevations), bool)


def _unlike(some: Array, others: Array) -> bool:
    """Whether two groups differ by a factor, as units and scalars do."""
    small, large = sorted(abs(float(np.median(group))) for group in (some, others))
    return large > UNLIKE * small

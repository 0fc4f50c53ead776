"""Finds out whether a line has slow waves, and how fast its reflections are."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from sfcrs.common import CrsError, Curve, log
from sfcrs.common.arrays import rounded, spread
from sfcrs.common.errors import quietly
from sfcrs.core.period import dominant_period
from sfcrs.methods.prepare.filters.prep import crsprep
from sfcrs.methods.prepare.noise.hum import without_hum
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.defaults.linear_waves import straight_slopes
from sfcrs.methods.search.defaults.pilot_scan import PLACES
from sfcrs.methods.search.velocity.constraints import Constraints
from sfcrs.methods.start import Steps, set_up
from sfcrs.model import Line, Settings
from sfcrs.model.coverage import bins_of

CUT = 1.1  # of the slowest stacking velocity. Within their aperture, reflections seem faster
SLOW = 0.75  # of that velocity: a straight wave that is slower runs along the surface
COMMON = 0.01  # the share of the gathers that such waves have to cover
NEIGHBOURS = 4  # midpoints on each side of those that stand for the line
GAIN = 10  # periods


def cut_and_trend(
    sample: Line, period: float, vcut: float | None, trend: Curve | None, *, always: bool
) -> tuple[float, Curve | None]:
    """The velocity below which waves are removed, and that of the reflections. Both may be given.

    They are 0 and None for a line with no slow waves, unless a cut is `always` wanted.
    """
    slopes = straight_slopes(sample, Settings(period=period))
    if not (always or slopes.any()):
        return 0.0, None
    if (
        trend is not None
        and slopes.any()
        and max(trend.values) * np.median(slopes[slopes > 0]) < 0.1
    ):
        raise CrsError(f"vtrend= reaches only {max(trend.values):g}; give it in the line's unit")
    if trend is None:
        with quietly():
            steps = Steps(mix=defaults.default_mix(sample))
            trend = set_up(sample, Constraints.of(sample, steps), steps).vtrend
    slowest = min(trend.values)
    if vcut and not slowest / 100 < vcut < 5 * slowest:
        raise CrsError(
            f"vcut={vcut:g} is far from the stacking velocities, which start at {slowest:g}; "
            "give it in their unit"
        )
    if (slow := slopes > 1 / (SLOW * slowest)).mean() > COMMON:
        log.info("slow waves run at %.3g to %.3g", *1 / np.quantile(slopes[slow], (0.95, 0.05)))
    elif not always:
        return 0.0, None
    return vcut or rounded(CUT * slowest), trend


def gained_sample(line: Line, given: float | None, mains: Sequence[float]) -> tuple[Line, float]:
    """A few gathers along the line as `crsprep` would leave them for a scan, and their period."""
    grid, bins = line.midpoints, np.sort(bins_of(line))
    near = np.add.outer(bins[spread(len(bins), PLACES)], np.r_[-NEIGHBOURS : NEIGHBOURS + 1])
    rows = line.order[np.isin(np.rint((line.x[line.order] - grid.o) / grid.d), near)]
    some = {
        name: None if (one := getattr(line, name)) is None else one[rows]
        for name in ("x", "h", "elevations", "depths")
    }
    some["traces"] = without_hum(line.traces[rows], line.time, mains)
    sample = Line(time=line.time, midpoints=grid, frame=line.frame, **some)  # type: ignore[arg-type]
    with quietly():
        period = cast(float, defaults.with_period(Settings(period=given), sample).period)
    lowest = min(0.7 / period, 0.2 / line.time.d)
    sample = crsprep(sample, flo=lowest, agc=min(GAIN * period, line.time.n * line.time.d))
    return sample, given or dominant_period(sample.traces[spread(len(rows), 400)], line.time.d)

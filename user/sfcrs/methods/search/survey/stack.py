"""The CRS stack of a survey."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.common.arrays import records
from sfcrs.core.area import Area
from sfcrs.core.grid import WIDEST_STEP
from sfcrs.core.kernels.layout import SURVEY_NODE
from sfcrs.core.patches import Patches
from sfcrs.core.survey_traces import SurveyOperators, SurveyReader
from sfcrs.engine.tile import Results, Square, Tile, at
from sfcrs.methods.search.survey.nodes import half_width
from sfcrs.methods.stack.adaptive.adapt import NEAR, Estimate, gather_stacks
from sfcrs.methods.stack.estimate import best_estimate
from sfcrs.methods.stack.windows.windows import Windows
from sfcrs.model import Settings, Survey
from sfcrs.model.attributes import time_dip

STEPS = 3.5  # at least so many steps between patches span the half-width of the aperture


def stacked(
    values: list[Array], reader: SurveyReader, covered: Array, settings: Settings, area: Area
) -> Results:
    """The panels `stack`, `coh`, `fold`, `trust` and `aperture`, along the eight `values`.

    The stack is zero in the bins that are not `covered`.
    """
    plain, t0 = _plain_mean(values, reader, area), area.apertures.t0
    steepest = time_dip(Curve.of(settings.amax or 89)(t0), settings.v0 or np.inf)
    span, scale = steepest * area.size / area.apertures.period, covered[..., None] / reader.gain
    gathers = partial(_gather_stacks, values, reader, area)
    found = best_estimate(plain, gathers, lambda _: span, partial(at, scale), settings, area)
    return {
        name: one[0]
        for name, one in (found | {name: plain[name] for name in ("coh", "fold")}).items()
    }


def _at_nodes(values: list[Array], part: Square, nodes: Array) -> Array:
    return np.array([at(one, part)[..., nodes] for one in values])


def _plain_mean(values: list[Array], reader: SurveyReader, area: Area) -> Results:
    """Stacks a short patch at each node, and blends the patches along their events."""
    patches, dt, (dy, dx) = Patches(reader, area.time), area.time.d, (area.y.d, area.x.d)
    apertures, t0 = area.apertures.at(patches.nodes), area.time.values[patches.nodes]
    steps = np.clip(area.in_bins(apertures.plane) / STEPS + 1e-3, 1, WIDEST_STEP).astype(int)

    def work(tile: Tile) -> Results:
        rows, columns = (np.arange(part.start, part.stop)[:, None] for part in tile.outer)
        along_y, along_x = (
            ((places - (count - 1) // 2) % step == 0) | (places == 0) | (places == count - 1)
            for places, count, step in zip((rows, columns), area.shape, steps, strict=True)
        )
        chosen, start = (
            (along_y[:, None] & along_x)[None],
            _at_nodes(values, tile.outer, patches.nodes),
        )
        places = area.y.values[tile.y.outer], area.x.values[tile.x.outer], t0
        width = half_width(apertures, start)
        operators = SurveyOperators(reader, places, chosen, start, width, apertures.half_offset)
        stacks = patches.with_nulls(operators).reshape(*chosen.shape[1:], 3, -1)
        (px, py, bxx, bxy, byy), bent = start[:5], 1 / (2 * apertures.t0 * dt)
        shapes = records(
            SURVEY_NODE,
            dip=np.where(chosen, px * dx / dt, np.nan),
            dip_y=py * dy / dt,
            bend=bxx * dx * dx * bent,
            bend_y=byy * dy * dy * bent,
            twist=2 * bxy * dx * dy * bent,
            **{name: operators.panel(name).reshape(chosen.shape) for name in ("coh", "fold")},
        )
        own = np.array([at(one, tile.inner) for one in values])
        found = patches.blended(stacks, shapes, 1.0 * steps, steps, tile.first, 0 * own[:1])
        dips = np.array([own[1] * (dy / dt), own[0] * (dx / dt)])
        return found | {"dips": dips, "width": half_width(area.apertures, own)[None] / area.size}

    return area.run(work, "stack", (int(steps[0].max()) - 1, int(steps[1].max()) - 1))


def _gather_stacks(
    values: list[Array], reader: SurveyReader, area: Area, wide: Estimate
) -> Results:
    """Stacks each bin alone. A trace's weight falls to zero about one bin away."""
    reader, windows = replace(reader, midpoint_taper=1.0), Windows(area)
    patches, longer = Patches(reader, area.time), max(area.x.d, area.y.d * (area.y.n > 1))
    width = np.array(max(math.sqrt(area.size * longer), 0.6 * longer))
    reach = np.multiply.outer([1, NEAR], area.apertures.half_offset[patches.nodes])[:, None, None]

    def work(tile: Tile) -> Results:
        y, x = area.y.values[tile.y.inner], area.x.values[tile.x.inner]
        places, start = (
            (y, x, area.time.values[patches.nodes]),
            _at_nodes(values, tile.inner, patches.nodes),
        )
        chosen = np.ones((2, *start.shape[1:]), bool)
        operators = SurveyOperators(reader, places, chosen, start, width, reach)
        return gather_stacks(patches, operators, wide.at(tile.inner), windows)

    return area.run(work, "stacking each bin")


def covered_bins(survey: Survey, area: Area) -> Array:
    """(y, x): the bins within the survey's outline. It spans holes as wide as an aperture."""
    if survey.fold().all():
        return np.ones(area.shape, bool)
    from scipy.ndimage import distance_transform_edt

    steps, longest = (area.y.d, area.x.d), max(*area.shape, 100) * area.size
    radius = min(float(area.apertures.widest.max()), longest)
    y, x = (2 * math.ceil(radius / step) + 1 for step in steps)
    rows, columns = (
        replace(axis, n=axis.n + 2 * more, o=axis.o - more * axis.d)
        for axis, more in ((area.y, y), (area.x, x))
    )
    empty = replace(survey, bins=replace(survey.bins, x=columns, y=rows)).fold() == 0
    far = np.asarray(distance_transform_edt(empty, steps)) > radius
    far[[0, -1]] = far[:, [0, -1]] = True
    inside = np.asarray(distance_transform_edt(~far, steps)) > radius - area.size / 4
    return np.asarray(inside[y:-y, x:-x])

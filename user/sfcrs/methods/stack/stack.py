"""The CRS stack of a line or a survey: the plain mean, its detail given back, its noise faded."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from sfcrs.common import Array, CrsError, parameters as p
from sfcrs.common.declare import group, takes
from sfcrs.core.area import Area
from sfcrs.core.events import with_panels
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Results
from sfcrs.engine.tile import Tile
from sfcrs.methods.options import Aperture
from sfcrs.methods.prestack import Prestack, along_survey
from sfcrs.methods.search.survey.winding import reader_of, winding_line
from sfcrs.methods.stack.adaptive.adapt import adapted
from sfcrs.methods.stack.estimate import Estimate
from sfcrs.methods.stack.mean.mean import plain_mean
from sfcrs.methods.stack.trust.trust import trust_of
from sfcrs.model import Line, Survey
from sfcrs.model.volume import AnyCube, Cube3


@group
class Stacking(Aperture):
    """The options of `crsstack`."""

    adapt: p.Adapt = None
    fade: p.Fade = None


@takes(Stacking)
def crsstack(cube: AnyCube, line: Line | Survey, options: Stacking) -> AnyCube:
    """The cube with `stack`, `coh` and `fold` measured in `line` along every event's operator.

    The stack is a weighted mean of the live traces, so its amplitude does not depend on the fold.
    Its `aperture` narrows where the data hold detail, and it fades where its `trust` is low.
    `.section()` of the result is the zero-offset section. Of a survey, `crsattr` gives the volume.
    """
    if isinstance(cube, Cube3) and isinstance(line, Survey):
        areal, survey, setup = along_survey(cube, line, options)
        return cast(AnyCube, stack_survey(areal, survey, winding_line(survey), setup))
    if isinstance(cube, Cube3) or isinstance(line, Survey):
        raise CrsError("crsstack needs a Cube and a Line, or a Cube3 and a Survey")
    work = Prestack.of(cube, line, options)
    stacked = stack(work.cube, work.setup.reader(work.line), work.setup)
    return cast(AnyCube, work.returned(stacked, restacked=True))


def stack(cube: AnyCube, reader: Reader, setup: Setup, covered: Array | None = None) -> AnyCube:
    """The cube with its `stack`, `coh`, `fold`, `aperture` and `trust`.

    The stack is zero in bins that are not `covered`, which is (1, y, x, 1).
    """
    settings, gain = setup.settings, reader.gain
    adapt, fade = (
        settings.aperture is None if asked is None else asked
        for asked in (settings.adapt, settings.fade)
    )
    plain = plain_mean(cube, reader, setup)
    estimate, dips = (
        Estimate(plain["stack"], plain.pop("nulls"), plain.pop("width")),
        plain.pop("dips"),
    )
    cube = with_panels(cube, plain)
    estimate, edges = adapted(estimate, dips, cube, reader, setup) if adapt else (estimate, None)
    judged = trust_of(estimate, dips, plain["fold"], setup)

    def finish(
        tile: Tile, found: Estimate, edges: Array | None, fading: Array, covered: Array | None
    ) -> Results:
        scale = (fading if fade else 1) * np.float32((1 if covered is None else covered) / gain)
        stack = found.stack * scale
        if edges is not None:  # the trust would have taken their noise for signal
            stack[:1] += edges * scale
        return {"stack": stack, "aperture": found.width * setup.size}

    panels = setup.run(finish, "fading", estimate, edges, judged["fading"], covered, light=True)
    return with_panels(cube, panels | {"trust": judged["trust"]})


def stack_survey(cube: Cube3, survey: Survey, line: Line, setup: Setup) -> Cube3:
    """The same for a survey and its winding `line`."""
    covered = _covered_bins(replace(survey, mask=line.peaks > 0), setup)
    return stack(cube, reader_of(line, survey, setup.settings), setup, covered[None, ..., None])


def _covered_bins(survey: Survey, area: Area) -> Array:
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

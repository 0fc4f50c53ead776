"""Vertical statics to a smooth datum under a survey, and from there to a flat level."""

from dataclasses import replace

import numpy as np

from sfcrs.common import Array, storage
from sfcrs.core.shifting import shifted
from sfcrs.methods.search.defaults.surface import MATTERS
from sfcrs.model import Bins, Cube3, Settings, Survey

SMOOTHNESS = 0.5  # of the median offset: the width of the Gaussian that makes the datum


def is_hilly(heights: Array, settings: Settings) -> bool:
    """Whether these (trace, 2) elevations delay some traces by enough to matter."""
    assert settings.v0 is not None and settings.period is not None
    return bool(np.ptp(heights.sum(axis=1)) / settings.v0 > MATTERS * settings.period)


def smooth_datum(survey: Survey, live: Array) -> Array:
    """(y, x): the mean elevation of the ends of the traces around each bin."""
    from scipy.ndimage import gaussian_filter

    assert survey.elevations is not None
    bins, heights = survey.bins, survey.elevations[live].mean(axis=1)
    row, column = bins.numbers(survey.midpoints[live])
    index = np.ravel_multi_index((row, column), bins.shape, mode="clip")
    width = SMOOTHNESS * 2 * float(np.median(np.hypot(*survey.half_offsets[live].T)))
    sigmas = np.clip([width / bins.y.d, width / bins.x.d], 2, max(bins.shape))
    sums, counts = (
        gaussian_filter(
            np.bincount(index, weights, bins.y.n * bins.x.n).reshape(bins.shape), sigmas
        )
        for weights in (heights - heights.mean(), np.ones(len(index)))
    )
    datum = heights.mean() + sums / (counts + 1e-3 * counts.max())
    return np.asarray(datum, np.float32)


def on_survey_datum(survey: Survey, datum: Array, v0: float) -> Survey:
    """The survey as if the ends of each trace stood on the datum at its midpoint."""
    from scipy.ndimage import map_coordinates

    if survey.elevations is None:
        return survey
    axes = survey.bins.y, survey.bins.x
    places = [
        (one - axis.o) / axis.d for one, axis in zip(survey.midpoints.T[::-1], axes, strict=True)
    ]
    below = map_coordinates(datum.astype(np.float64), places, order=1, mode="nearest")
    delays = (2 * below - survey.elevations.sum(axis=1)) / v0
    return replace(survey, traces=shifted(survey.traces, delays / survey.time.d), elevations=None)


def delay_to_level(cube: Cube3) -> Array | None:
    """(y, x): the seconds from the cube's datum up to its level and back, if it has both."""
    if cube.level is None or cube.settings.v0 is None or "datum" not in cube.panels:
        return None
    return np.asarray(
        2 * (cube.level - cube["datum"][..., 0].astype(np.float64)) / cube.settings.v0
    )


def tilt_of(delay: Array, bins: Bins) -> tuple[Array, Array]:
    """What a delay adds to the dips along x and along y."""
    along_y, along_x = (
        np.gradient(delay, axis.d, axis=k) if axis.n > 1 else 0 * delay
        for k, axis in enumerate((bins.y, bins.x))
    )
    return along_x, along_y


def lifted(values: Array, samples: Array, *, waves: bool) -> Array:
    """(y, x, time) values, later by the `samples` of each bin. Attributes move by whole samples."""
    nt, out = values.shape[-1], storage.zeros(values.shape)
    if waves:
        shifted(values.reshape(-1, nt), samples.ravel(), out.reshape(-1, nt))
        return out
    for row, later in enumerate(np.rint(samples).astype(int)):
        out[row] = np.take_along_axis(
            values[row], (np.arange(nt) - later[:, None]).clip(0, nt - 1), 1
        )
    return out

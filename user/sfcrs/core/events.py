"""A cube's events as kernels take them, and each sample's events kept distinct and in order."""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from sfcrs.common.arrays import Array
from sfcrs.core.kernels.attributes import coefficients_at
from sfcrs.core.kernels.events import drop_like_dips, rank_distinct, rank_events
from sfcrs.core.kernels.layout import Events, Thresholds
from sfcrs.model import Cube
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import MINCOH, MINSNR, Coefficients, positive_times
from sfcrs.native.lanes import strided

_times = functools.lru_cache(16)(positive_times)  # every block asks


class Known(NamedTuple):
    """A cube's events at some samples. Each array is (event, midpoint, sample), and 0 if absent."""

    operator: Coefficients
    reliability: Array
    present: Array


def events_of(cube: Cube, part: slice, t0: Array, own: Mapping[str, Array] | None = None) -> Events:
    """Those of some midpoints. Panels that are these midpoints' `own` stand in for the cube's."""
    names = *Events._fields[:4], "fold" if "fold" in (own or cube.panels) else "coh"
    coh, angle, knip, kn, fold = [strided(own[one] if own else cube[one][:, part]) for one in names]
    return Events(coh, angle, knip, kn, fold, cube.surface.ground[part], t0)


def thresholds(minsnr: float | None, mincoh: float | None, *, folds: bool = True) -> Thresholds:
    """The limits of `attributes.reliability`, with its defaults."""
    mincoh = (0 if folds else MINCOH) if mincoh is None else mincoh
    return Thresholds(float(MINSNR if minsnr is None else minsnr), float(mincoh), folds)


def known_at(
    cube: Cube,
    part: slice,
    samples: Array,
    events: int | None = None,
    minsnr: float | None = None,
    mincoh: float | None = None,
) -> Known:
    """All `events`, or the first so many, at some of the midpoints and samples."""
    shape = events or cube.events, part.stop - part.start, len(samples)
    out, present = np.empty((4, *shape), np.float32), np.empty(shape, bool)
    known = Known(Coefficients(out[0], out[1], out[2]), out[3], present)
    limits = thresholds(minsnr, mincoh, folds="fold" in cube.panels)
    given = events_of(cube, part, _times(cube.time))
    coefficients_at(given, samples, limits, out, present)
    return known


class Panels(dict[str, Array]):
    """Named panels (event, midpoint, time) that are the rows of one array, `whole`."""

    def __init__(self, names: Iterable[str], whole: Array) -> None:
        super().__init__(zip(names, whole, strict=True))
        self.whole = whole

    @classmethod
    def copied(cls, panels: Mapping[str, Array]) -> "Panels":
        """A copy of any panels."""
        return cls(panels, np.array(list(panels.values()), np.float32))

    def sorted(self, apart: tuple[Array, Apertures] | None = None) -> dict[str, Array]:
        """Puts each sample's events in order of falling `coh`, in place.

        An event that is absent leaves its share of the stack to the first, and is zero throughout.
        Given the `ground` and the apertures, so does one whose dip is hardly `apart` from an
        earlier one's.
        """
        names = list(self)
        rows = names.index("coh"), names.index("stack") if "stack" in self else -1
        if len(self["coh"]) > 1 and apart:
            ground, gaps = apart[0], apart[1].dips_apart
            rank_distinct(self.whole, rows, self["angle"], ground, gaps)
        elif len(self["coh"]) > 1:
            rank_events(self.whole, rows)
        return dict(self)


def by_coherence(panels: dict[str, Array]) -> dict[str, Array]:
    """A `sorted` copy of the panels."""
    return panels if len(panels["coh"]) == 1 else Panels.copied(panels).sorted()


def distinct(dips: Array, present: Array, apertures: Apertures) -> Array:
    """`present` (event, midpoint, time), less the events that repeat an earlier one.

    Operators whose `dips` A are hardly apart gather the same wave, and would count twice.
    """
    kept, dips = np.array(present, order="C"), np.ascontiguousarray(dips, np.float32)
    drop_like_dips(dips, apertures.dips_apart, kept)
    return kept

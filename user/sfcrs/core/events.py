"""A cube's events as kernels take them, and each sample's events kept distinct and in order."""

import functools
import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple, cast

import numpy as np

from sfcrs.common.arrays import Array
from sfcrs.core.kernels.attributes import coefficients_at
from sfcrs.core.kernels.events import drop_like_dips, rank_distinct, rank_events
from sfcrs.core.kernels.layout import Events
from sfcrs.model import Cube, Cube3, tilt
from sfcrs.model.aperture import Apertures
from sfcrs.model.attributes import (
    Coefficients,
    positive_times,
    reliability,
    thresholds,
)
from sfcrs.model.volume import COEFFICIENTS, AnyCube
from sfcrs.native.lanes import strided

_times = functools.lru_cache(16)(positive_times)  # every block asks


class Known(NamedTuple):
    """A cube's events at some samples. Arrays are (event, site, sample), and 0 if it is absent.

    `terms` has the coefficients on a first axis: three for a line, and eight for a survey.
    """

    terms: Array
    reliability: Array
    present: Array

    @property
    def operator(self) -> Coefficients:
        """A, B and C on a line."""
        return Coefficients(*self.terms)


def events_of(cube: Cube, own: Mapping[str, Array] | None = None) -> Events:
    """A line's events for the kernels. Panels of one's `own` stand in for the cube's."""
    names = *Events._fields[:4], "fold" if "fold" in (own or cube.panels) else "coh"
    coh, angle, knip, kn, fold = [strided(own[name] if own else cube[name]) for name in names]
    return Events(coh, angle, knip, kn, fold, cube.surface.ground, _times(cube.time))


def known_at(
    cube: Cube | Cube3,
    samples: Array | None = None,
    events: int | None = None,
    minsnr: float | None = None,
    mincoh: float | None = None,
) -> Known:
    """All `events`, or the first so many, at some of the samples or at all."""
    if isinstance(cube, Cube3):
        return _known_in_survey(cube, samples, events, minsnr, mincoh)
    samples = np.arange(cube.time.n) if samples is None else samples
    shape = events or cube.events, cube.midpoints.n, len(samples)
    out, present = np.empty((4, *shape), np.float32), np.empty(shape, bool)
    coefficients_at(events_of(cube), samples, thresholds(cube, minsnr, mincoh), out, present)
    return Known(out[:3], out[3], present)


def _known_in_survey(
    cube: Cube3,
    samples: Array | None,
    events: int | None,
    minsnr: float | None,
    mincoh: float | None,
) -> Known:
    at = np.s_[..., slice(None) if samples is None else samples]
    own = [cube.event(k) for k in range(events or cube.events)]
    terms = np.array([[one[name][at] for one in own] for name in COEFFICIENTS])
    terms = terms.reshape(len(terms), len(own), -1, terms.shape[-1])
    present = np.ones(terms.shape[1:], bool)
    if "coh" not in cube.panels:
        return Known(terms, 2.0 * present, present)
    margin = np.array([reliability(one, minsnr, mincoh)[at] for one in own]).reshape(present.shape)
    for k in range(1, len(own)):
        present[k] = own[k]["coh"][at].reshape(present[k].shape) > 0
    return Known(terms, margin, present)


def on_datum(cube: Cube | Cube3, terms: Array, t0: Array) -> Array:
    """The terms with which the events run along a line's datum. A survey's is flat."""
    if isinstance(cube, Cube3) or cube.surface.elevation is None:
        return terms
    return np.array(tilt.apparent(cube.surface, Coefficients(*terms), t0), np.float32)


def with_panels(cube: AnyCube, panels: Mapping[str, Array]) -> AnyCube:
    """The cube with these (event, y, x, time) panels, beside its others."""
    if isinstance(cube, Cube):
        own = {name: one[:, 0] for name, one in panels.items()}
        return cast(AnyCube, cube.with_events(cube.of_events() | own))
    count = max(map(len, panels.values()))
    events = ({name: one[k] for name, one in panels.items() if k < len(one)} for k in range(count))
    return cast(AnyCube, cube.with_panels(*events))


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
        Given `v0` and the apertures, so does one whose dip is hardly `apart` from an
        earlier one's.
        """
        names = list(self)
        rows = names.index("coh"), names.index("stack") if "stack" in self else -1
        if len(self["coh"]) > 1 and apart:
            v0, gaps = apart[0], apart[1].dips_apart
            rank_distinct(self.whole, rows, self["angle"], v0, gaps)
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


def distinct_terms(terms: Array, present: Array, apertures: Apertures) -> Array:
    """The same for the `terms` of a line or of a survey, which has two dips."""
    if len(terms) == 3:
        return distinct(terms[0], present, apertures)
    kept = np.array(present, order="C")
    for earlier, later in itertools.combinations(range(len(kept)), 2):
        alike = np.hypot(*(terms[:2, later] - terms[:2, earlier])) < apertures.dips_apart
        kept[later] &= ~(kept[earlier] & alike)
    return kept

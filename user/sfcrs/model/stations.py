"""The places at which sources and receivers stood, and the statics that belong to them."""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array
from sfcrs.model.course import Course
from sfcrs.model.frame import Frame
from sfcrs.model.line import Line
from sfcrs.model.survey import Survey
from sfcrs.model.units import Measured

SAME = 0.2  # midpoint steps, within which two places are one station


@dataclass(frozen=True, eq=False)
class Stations:
    """The sources and then the receivers, each in order of `position` along the line.

    `of_traces` is (trace, 2): each trace's source and receiver, or -1 for a masked trace.
    In a survey a position is complex: easting + i northing.
    """

    receiver: Array
    position: Array
    of_traces: Array

    @classmethod
    def of(cls, line: Line, step: float, course: tuple[float, ...] = ()) -> "Stations":
        """From the map coordinates, or else the positions. `step` is that between midpoints.

        On a `course`, a station's position does not depend on which of its traces are present.
        """
        rows = np.arange(len(line.x)) if line.mask is None else np.flatnonzero(line.mask)
        which, kinds, positions = np.full((len(line.x), 2), -1), [], list[Array]()
        for end, sign in enumerate((-1, 1)):
            along = (line.x + sign * line.h)[rows]
            places = np.c_[along, 0 * along]
            if line.stations is not None:
                known = line.stations[rows, 2 * end : 2 * end + 2]
                places = np.where(known.any(axis=1, keepdims=True), known, places)
                if course:
                    along = np.where(known.any(axis=1), Course.of(course).locate(known)[0], along)
            groups = grouped(places / (SAME * step))
            means = np.bincount(groups, along) / np.bincount(groups)
            which[rows, end] = np.argsort(np.argsort(means))[groups] + sum(map(len, positions))
            positions.append(np.sort(means))
            kinds.append(np.full(len(means), bool(end)))
        return cls(np.concatenate(kinds), np.concatenate(positions), which)

    @classmethod
    def on_map(cls, survey: Survey) -> "Stations":
        """Those of a survey."""
        count = len(survey.traces)
        rows = np.arange(count) if survey.mask is None else np.flatnonzero(survey.mask)
        which, positions, step = (
            np.full((count, 2), -1),
            list[Array](),
            min(survey.bins.x.d, survey.bins.y.d),
        )
        for end, places in enumerate((survey.sources[rows], survey.receivers[rows])):
            groups = grouped(places / (SAME * step))
            which[rows, end] = groups + sum(map(len, positions))
            east, north = (np.bincount(groups, one) / np.bincount(groups) for one in places.T)
            positions.append(east + 1j * north)
        return cls(
            np.repeat([False, True], list(map(len, positions))), np.concatenate(positions), which
        )

    @property
    def places(self) -> Array:
        """(station, 1) positions, or in a survey (station, 2) eastings and northings."""
        at = self.position
        return np.c_[at.real, at.imag] if np.iscomplexobj(at) else at[:, None]


def grouped(places: Array) -> Array:
    """A number for each group of places that lie within 1 of the group's first."""
    cells, which = np.unique(np.rint(10 * (places - places[0])) @ [1, 1j], return_inverse=True)
    groups, count = np.full(len(cells), -1), 0
    for k, cell in enumerate(cells):
        if groups[k] < 0:
            near = slice(k, np.searchsorted(cells, cell + 11))
            groups[near][(np.abs(cells[near] - cell) <= 10) & (groups[near] < 0)] = count
            count += 1
    return groups[which]


@dataclass(frozen=True, eq=False)
class Statics:
    """The `shift` in seconds of each station. A positive one makes its traces later.

    A station is `weak` if it had too little signal, and then its shift is 0.
    """

    stations: Stations
    shift: Array
    weak: Array
    frame: Frame

    @property
    def table(self) -> Array:
        """Rows of 0 for a source or 1 for a receiver, the place, and the shift."""
        rows = np.c_[self.stations.receiver, self.stations.places, self.shift]
        return Measured.of(rows, self.frame)

    @property
    def of_traces(self) -> Array:
        """(trace, 2): the shifts of each trace's source and receiver."""
        return np.asarray(np.append(self.shift, 0.0)[self.stations.of_traces])

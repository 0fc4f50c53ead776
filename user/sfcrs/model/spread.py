"""Where the sources and the receivers of a line or of a survey stood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.common import Array
from sfcrs.common.arrays import peaks_of, require_finite
from sfcrs.model.line import Line
from sfcrs.model.stations import SAME, grouped
from sfcrs.model.survey import Survey


@dataclass(frozen=True, eq=False)
class Spread:
    """The live traces `rows`, in an order that follows from their places.

    Their `midpoints` and half-offsets are (row, 2). A line lies along the first axis.
    """

    rows: Array
    midpoints: Array
    halves: Array
    step: float  # between bins
    stations: Array | None = None  # (row, 4): a line's sources and receivers on the map

    @classmethod
    def of(cls, data: Line | Survey) -> "Spread":
        """That of prestack traces."""
        if isinstance(data, Line):
            x, h = data.x[data.order], data.h[data.order]
            stations = None if data.stations is None else data.stations[data.order]
            stations = stations if stations is not None and stations.any(axis=1).all() else None
            return cls(
                data.order, np.c_[x, 0 * x], np.c_[h, 0 * h], abs(data.midpoints.d), stations
            )
        peaks = peaks_of(data.traces) * (True if data.mask is None else data.mask)
        require_finite(
            data.traces, "the survey", "zero such traces with sfcrsprep zeronan=y", peaks
        )
        rows = np.lexsort((*data.half_offsets.T, *data.midpoints.T))
        rows, step = rows[peaks[rows] > 0], min(data.bins.x.d, data.bins.y.d)
        return cls(rows, data.midpoints[rows], data.half_offsets[rows], step)

    @cached_property
    def offsets(self) -> Array:
        """The distance from each source to its receiver."""
        return np.asarray(2 * np.hypot(*self.halves.T))

    @property
    def ends(self) -> Array:
        """(source or receiver, row, 2): their places."""
        return np.array([self.midpoints - self.halves, self.midpoints + self.halves])

    @cached_property
    def shots(self) -> Array:
        """The number of each row's source, counted from 0."""
        return self._numbered(0)

    @cached_property
    def receivers(self) -> Array:
        """That of its receiver."""
        return self._numbered(1)

    def _numbered(self, end: int) -> Array:
        places = (
            self.ends[end] if self.stations is None else self.stations[:, 2 * end : 2 * end + 2]
        )
        return grouped(places / (SAME * self.step))

    def areas(self, side: float) -> Array:
        """The number of the square of this `side` in which each midpoint lies."""
        x, y = ((self.midpoints - self.midpoints.min(axis=0)) // side).astype(np.int64).T
        return np.unique(x * (y.max() + 1) + y, return_inverse=True)[1]

"""The trace headers that came with a line or a survey, kept so that they can be written again."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sfcrs.common import Array


class CrewWords(NamedTuple):
    """What a field crew has put in the headers. The last two are (trace, source or receiver)."""

    upholes: Array  # seconds
    statics: Array  # those that have not been applied
    datum: Array


@dataclass(frozen=True, eq=False)
class Headers:
    """The (trace, key) `table`, if there was one, and what it was read as.

    `places` are the midpoints and half-offsets, or the sources and receivers. The table does not
    yet hold the elevations `ground`, or the statics `delays` in seconds. Both are (trace, 2).
    """

    table: Array | None
    places: tuple[Array, Array]
    elevations: Array | None
    mask: Array | None
    ground: Array | None = None
    depths: Array | None = None
    delays: Array | None = None
    crew: Callable[[], CrewWords] | None = field(default=None, compare=False)  # reads the table

    def delayed(self, delays: Array) -> "Headers":
        """With more statics."""
        return replace(self, delays=delays if self.delays is None else self.delays + delays)


def headers_of(traces: Any) -> Headers:
    """Those that still describe a Line or a Survey, whose places or elevations may have changed."""
    own: Headers | None = traces.headers
    ground, depths = traces.elevations, getattr(traces, "depths", None)
    if own is None or not all(map(np.array_equal, own.places, traces.places)):
        return Headers(None, traces.places, ground, None, ground, depths)
    if ground is None or traces.frame.corrected is not None:
        return own
    same = own.elevations is not None and np.array_equal(own.elevations, ground)
    return own if same else replace(own, ground=ground, depths=depths)

"""A 3-D survey from traces and their header table."""

from dataclasses import replace
from typing import Any

import numpy as np

from sfcrs.common import Array, CrsError, log
from sfcrs.io.geometry.from_headers import wanted_traces
from sfcrs.io.geometry.heights import headers_from, with_survey_heights
from sfcrs.io.geometry.mending.coordinates import Doubts
from sfcrs.io.geometry.mending.scalars import REMEDY, mended_words
from sfcrs.io.geometry.words import Words, named
from sfcrs.io.tables.trace_header import columns
from sfcrs.model import Axis, Bins, Frame, Survey
from sfcrs.model.binning import find_bins
from sfcrs.model.numbering import AreaNumbers


def listed_survey(
    traces: Array, time: Axis, table: Array, frame: Frame, bins: Bins | None = None, **grid: Any
) -> Survey:
    """The survey at its coordinates, on `bins` or on those that `find_bins` gives for `grid`.

    A trace whose coordinates are unset or wild is masked, and one warning names it.
    """
    wanted, live = wanted_traces(traces, table, None)
    sources, receivers, stray = _stations(Words.of(table, live, wanted & ~live, frame), time)
    kept, live = wanted & ~stray, live & ~stray
    for ends in (sources, receivers):
        ends[stray] = sources[live.argmax()]
    words = columns(table, ("iline", "xline", "cdp")).T
    inlines = AreaNumbers.found((sources + receivers)[live] / 2, words[live]) or frame.inlines
    if bins is None:
        numbers = words[:, 1::-1]
        # Empty traces that have numbers keep their bins, as at the corners of a stacked volume.
        rows = live | (kept & numbers.all(axis=1) & bool(np.ptp(numbers[live], axis=0).all()))
        cdp = words[rows, 2].astype(np.float64)
        bins = find_bins(sources[rows], receivers[rows], numbers[rows], cdp, frame.unit, **grid)
    mask, frame = None if kept.all() else kept, replace(frame, inlines=inlines)
    survey = Survey(traces, time, sources, receivers, bins, mask=mask, frame=frame)
    survey = with_survey_heights(survey, table, live)
    if not survey.fold().any():
        raise CrsError(f"no trace lies in the bins {bins}; give the survey that they were made for")
    return replace(survey, headers=headers_from(table, survey))


def _stations(words: Words, time: Axis) -> tuple[Array, Array, Array]:
    """The sources, the receivers, and the traces for which they are not to be believed."""
    live, notes = words.live, list[str]()
    try:
        words = mended_words(words, time, notes)
        if not words.located:
            raise CrsError(
                "the trace headers hold no coordinates of sources and receivers, "
                f"which a 3-D survey needs; {REMEDY}"
            )
        if words.frame.trusted:
            return words.sources, words.receivers, ~live & ~words.given.all(axis=0)
        doubts = Doubts.of(words)
        stray = doubts.unset.any(axis=1) | doubts.wild
        if not (live & ~stray).any():
            stray = ~live
        if (lost := live & stray).any():
            notes.append(f"{named(lost)} have stray or no coordinates, and are left out")
        if (odd := live & ~stray & doubts.gross).any():
            notes.append(
                "the coordinates are used, although they disagree with the offset word "
                f"at {named(odd)}"
            )
    finally:
        if notes:
            log.warning("%s", "; ".join(notes))
    return words.sources, words.receivers, stray

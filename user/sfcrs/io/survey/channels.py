"""Which record and which channel of its spread each trace is."""

import numpy as np

from sfcrs.common import Array, CrsError, log
from sfcrs.io.tapes.numbering import counted
from sfcrs.io.tapes.tape import Tape

DEAD = 2  # in `trid`: such a trace still has its station


def numbers_of(tape: Tape, nchan: int | None) -> tuple[Array, Array]:
    """The field record and the channel of each trace."""
    records, channels = tape.key("fldr"), tape.key("tracf")
    if nchan is not None:
        if len(records) % nchan:
            raise CrsError(f"nchan={nchan} does not divide the {len(records)} traces")
        records, channels = np.divmod(np.arange(len(records)), nchan)
        return records + 1, channels + 1
    if not records.any():
        raise CrsError("the headers number no field record (fldr); give nchan=")
    return records, _counted_on(tape, records, channels) if channels.any() else counted(records)


def _counted_on(tape: Tape, records: Array, channels: Array) -> Array:
    """The channels, counted through all cables if most records begin again on each."""
    rows = np.flatnonzero(tape.seismic | (tape.key("trid") == DEAD))
    live = np.c_[records, channels, tape.key("trid")][tape.seismic]
    distinct, counts = np.unique(live, axis=0, return_counts=True)
    if 2 * len(np.unique(distinct[counts > 1, 0])) <= len(np.unique(live[:, 0])):
        return channels
    begins = np.r_[True, np.diff(records[rows]) != 0]
    if begins.sum() > len(np.unique(records[rows])):
        raise CrsError("fldr and tracf repeat, so they do not tell the traces apart; give nchan=")
    cables = np.cumsum(np.r_[False, np.diff(channels[rows]) < 0])
    cables -= np.maximum.accumulate(cables * begins)
    if not cables.any():
        return channels
    np.maximum.at(lengths := np.zeros(cables.max() + 1, np.int64), cables, channels[rows])
    log.warning(
        "tracf begins %d times in a record, so the channels are counted on, from 1 to %d; "
        "if those are shots and not cables, give nchan=",
        *(len(lengths), lengths.sum()),
    )
    channels = channels.copy()
    channels[rows] += (np.cumsum(lengths) - lengths)[cables]
    return channels


def leading(tape: Tape, records: Array, channels: Array) -> Array:
    """For each trace, the channel numbers that auxiliary traces take up before its spread."""
    which, placed = (
        np.unique(records, return_inverse=True)[1],
        tape.seismic | (tape.key("trid") == DEAD),
    )
    lowest, before = np.full(which.max() + 1, channels.max() + 1), np.zeros(which.max() + 1, int)
    np.minimum.at(lowest, which[placed], channels[placed])
    ahead = ~placed & (channels < lowest[which])
    np.maximum.at(before, which[ahead], channels[ahead])
    return np.asarray(before[which])

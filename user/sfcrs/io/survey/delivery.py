"""Writes a line in the form in which a crew delivers one, for practice."""

from pathlib import Path

import numpy as np

from sfcrs.common import CrsError
from sfcrs.io.geometry.to_headers import blank_table
from sfcrs.io.tables.trace_header import COLUMN
from sfcrs.io.tapes.tape import Tape
from sfcrs.io.tapes.writing import crswrite
from sfcrs.model import Line

FIRST_STATION = 101


def deliver(line: Line, folder: Path) -> None:
    """Fills a folder with `shots/shotN.sgy`, which hold no positions, and two tables that do."""
    if folder.exists() and any(folder.iterdir()):
        raise CrsError(f"crew={folder} is not empty; name a new folder")
    (folder / "shots").mkdir(parents=True)
    places, which = np.unique(np.round(line.ends, 6), return_inverse=True)
    which, heights = which.reshape(-1, 2), np.zeros(len(places))
    if line.elevations is not None:
        heights[which] = line.elevations
    order = np.lexsort(which.T[::-1])
    shots = np.split(order, np.flatnonzero(np.diff(which[order, 0])) + 1)
    log = []
    for record, rows in enumerate(shots, 1):
        table = blank_table(len(rows))
        table[:, COLUMN["fldr"]], table[:, COLUMN["tracf"]] = record, np.arange(len(rows)) + 1
        tape = Tape(line.traces[rows], line.time, table, line.midpoints.unit)
        crswrite(tape, folder / "shots" / f"shot{record}.sgy")
        source, (first, last) = which[rows[0], 0], which[rows[[0, -1]], 1]
        log.append([record, *(FIRST_STATION + np.array([source, first, last]))])
    stations = np.c_[FIRST_STATION + np.arange(len(places)), places, heights.round(2)]
    for name, heading, rows in (
        ("stations.csv", "station,x,elevation", stations),
        ("records.csv", "record,station,first,last", np.array(log)),
    ):
        np.savetxt(folder / name, rows, "%.10g", ",", header=heading, comments="")

"""The trace header of SEG-Y, and the table of 91 columns that `sfsegyread` makes of it."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from sfcrs.common import Array
from sfcrs.common.threads import in_pieces

# Runs of keys, each with the bytes that one of its keys takes.
_RUNS = (
    (4, "tracl tracr fldr tracf ep cdp cdpt"),
    (2, "trid nvs nhs duse"),
    (4, "offset gelev selev sdepth gdel sdel swdep gwdep"),
    (2, "scalel scalco"),
    (4, "sx sy gx gy"),
    (2, "counit wevel swevel sut gut sstat gstat tstat laga lagb delrt muts mute ns dt gain igc"),
    (2, "igi corr sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils lcf hcf lcs hcs"),
    (2, "year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav"),
    (4, "cdpx cdpy iline xline shnum"),
    (2, "shsca tval"),
    (4, "tconst4"),
    (2, "tconst2 tunits device tscalar stype"),
    (4, "sendir"),
    (2, "unknown"),
    (4, "smeas4"),
    (2, "smeas2 smeasu"),
    (4, "unass1 unass2"),
)
SIZES = {name: size for size, names in _RUNS for name in names.split()}
COLUMN = {name: column for column, name in enumerate(SIZES)}
BYTE = dict(zip(SIZES, accumulate(SIZES.values(), initial=0), strict=False))
HEADER_BYTES = 240
# The codes of `trid` for the sensors of a station, with those that record P waves best first.
COMPONENTS = {
    12: "vertical",
    15: "rotated vertical",
    11: "pressure",
    14: "in-line",
    17: "radial",
    13: "cross-line",
    16: "transverse",
}


def type_of(name: str) -> str:
    """The NumPy type of a key, without its byte order."""
    return "u2" if name in ("ns", "dt") else f"i{SIZES[name]}"


def record(order: str) -> np.dtype[np.void]:
    """One trace header in the byte order `<` or `>`."""
    return np.dtype([(name, order + type_of(name)) for name in SIZES])


def column(table: Array, name: str) -> Array:
    """A key's raw value for every trace."""
    return np.asarray(columns(table, [name])[0])


def columns(table: Array, names: Sequence[str], dtype: type = np.int64) -> Array:
    """(key, trace): the raw values of several keys. A long table is read once, on all cores."""
    values: Array = np.empty((len(names), len(table)), dtype)

    def work(rows: slice) -> None:
        for row, name in zip(values, names, strict=True):
            row[rows] = table[rows, COLUMN[name]]

    in_pieces(work, table.shape, "reading")
    return values


def scaled(table: Array, name: str, scalar: str) -> Array:
    """A key times its scalar, which divides if negative, and counts as 1 if 0."""
    return np.asarray(all_scaled(table, [name], scalar)[0])


def all_scaled(table: Array, names: Sequence[str], scalar: str) -> Array:
    """(key, trace): several `scaled` keys. A long table is read on all cores."""
    values = np.empty((len(names), len(table)))

    def work(rows: slice) -> None:
        by = table[rows, COLUMN[scalar]].astype(np.int64)
        times, over = np.maximum(by, 1), np.maximum(-by, 1)
        for row, name in zip(values, names, strict=True):
            row[rows] = table[rows, COLUMN[name]].astype(np.float64) * times / over

    in_pieces(work, table.shape, "reading")
    return values


def seconds(table: Array, name: str) -> Array:
    """A time that is kept in milliseconds. Old files hold other things in place of `tscalar`."""
    valid = np.isin(np.abs(column(table, "tscalar")), (10, 100, 1000, 10000))
    return np.where(valid, scaled(table, name, "tscalar"), table[:, COLUMN[name]]) / 1000


def seismic(table: Array) -> Array:
    """False for traces that `trid` marks as dead, dummy or auxiliary.

    A code outside the standard's 0 to 22 is a vendor's own. It is taken as auxiliary, unless it
    is what most of the seismic traces have.
    """
    trid = column(table, "trid")
    standard = np.isin(trid, (0, 1, *COMPONENTS))
    codes, counts = np.unique(trid[(trid < 0) | (trid > 22)], return_counts=True)
    usual = (counts > standard.sum()) & (2 * counts > counts.max(initial=0))
    return np.asarray(standard | np.isin(trid, codes[usual]))

"""Array types, and the check that samples are numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sfcrs.common.errors import CrsError
from sfcrs.common.threads import in_pieces

Array = NDArray[Any]


def as_samples(values: ArrayLike, ndim: int, what: str) -> Array:
    """`values` as float32 with `ndim` axes, not copied if they already are."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiub" or array.ndim != ndim or not array.size:
        raise CrsError(
            f"{what} has shape {array.shape} and type {array.dtype}; "
            f"it needs real numbers on {ndim} axes, with time last"
        )
    with np.errstate(over="ignore"):
        return array.astype(np.float32, copy=False)


def as_table(rows: ArrayLike, key: str, columns: int) -> Array:
    """The value of parameter `key` as a (row, column) array of numbers."""
    try:
        table = np.atleast_2d(np.asarray(rows, np.float64))
    except (TypeError, ValueError):
        table = np.zeros(0)
    if table.shape[1:] != (columns,) or not table.size or not np.isfinite(table).all():
        raise CrsError(f"{key}= is no table of numbers with {columns} columns")
    return table


def records(dtype: np.dtype[np.void], **fields: ArrayLike) -> Array:
    """An array of records, from the values of their fields. Those left out are zero."""
    array = np.zeros(np.broadcast(*fields.values()).shape, dtype)
    for name, values in fields.items():
        array[name] = values
    return array


def single(values: Array) -> Array:
    """Numbers in single precision, as results are kept. Records stay as they are."""
    return values if values.dtype.names else values.astype(np.float32, copy=False)


def peaks_of(samples: Array) -> Array:
    """The largest magnitude of each trace, with time on the last axis."""

    def work(rows: slice) -> Array:
        part = samples[..., rows, :]
        return np.asarray(np.maximum(part.max(axis=-1), -part.min(axis=-1)))

    if samples.ndim == 1:
        return np.asarray(np.abs(samples).max())
    return np.concatenate(in_pieces(work, samples.shape, "reading"), axis=-1)


def require_finite(samples: Array, what: str, remedy: str, peaks: Array | None = None) -> None:
    """Refuses NaN and infinity, naming the first trace whose peak is one of them."""
    if peaks is None:
        peaks = peaks_of(samples)
    if (bad := np.flatnonzero(~np.isfinite(peaks))).size:
        trace = samples[np.unravel_index(bad[0], peaks.shape)]
        sample = int(np.isfinite(trace).argmin())
        value = "NaN" if np.isnan(trace[sample]) else "infinity"
        raise CrsError(
            f"{what} holds {value} at sample {sample + 1} of trace {bad[0] + 1}; {remedy}"
        )


def spread(count: int, most: int) -> Array:
    """At most `most` indices into `count` items, evenly spaced: a fixed sample of a line."""
    taken = min(count, most)
    return ((np.arange(taken) + 0.5) * count / taken).astype(np.intp)


def drawn(count: int, most: int) -> Array:
    """As `spread`, but drawn by a fixed lot, so that no rhythm of the items shows in them."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def weighted_quantile(values: Array, weights: Array, share: float) -> float:
    """The value below which `share` of the weight lies."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(below, share * below[-1])])


def rounded(value: float) -> float:
    """`value` to five figures, so that a default reads well and survives a header unchanged."""
    return float(f"{value:.5g}")

"""A trace header table from a line, and changes to a table that leave its other words alone.

The tables are of floats, so that nothing is rounded until it is stored.
"""

import numpy as np

from sfcrs.common import Array, CrsError, log, storage
from sfcrs.io.tables.trace_header import COLUMN, scaled, type_of
from sfcrs.model import Line, Survey
from sfcrs.model.headers import headers_of
from sfcrs.model.numbering import cdps_on, numbers_on
from sfcrs.model.track import on_map

# The words to which each scalar applies. Times are in ms.
SCALED = {
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
    "tscalar": ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute"),
}
DIVISORS = (10000, 1000, 100, 10, 1)


def blank_table(count: int) -> Array:
    """A table that only numbers its live traces."""
    table = storage.zeros((count, len(COLUMN)), np.float64)
    table[:, COLUMN["tracl"]] = table[:, COLUMN["tracr"]] = np.arange(count) + 1
    table[:, COLUMN["trid"]] = 1
    return table


def copied(table: Array) -> Array:
    """A table of floats that may be changed."""
    copy = storage.zeros((len(table), len(COLUMN)), np.float64)
    copy[:] = table[:, : len(COLUMN)]
    return copy


def true_values(table: Array, scalar: str) -> dict[str, Array]:
    """The words of a scalar, with it applied."""
    if scalar != "tscalar":
        return {name: scaled(table, name, scalar) for name in SCALED[scalar]}
    by = table[:, COLUMN[scalar]].astype(np.float64)
    by = np.where(np.isin(np.abs(by), DIVISORS), by, 1)  # old files keep other things there
    factor = np.where(by < 0, -1 / by, by)
    return {name: table[:, COLUMN[name]] * factor for name in SCALED[scalar]}


def put_scaled(table: Array, scalar: str, values: dict[str, Array]) -> None:
    """Sets some of a scalar's words, and keeps the rest, under the finest scalar that fits all.

    Times keep whole milliseconds if they can, since many programs know no scalar for them.
    """
    values = true_values(table, scalar) | values
    peaks = {name: float(np.abs(one).max()) for name, one in values.items()}
    name = max(peaks, key=peaks.__getitem__)
    divisor = next((d for d in DIVISORS if peaks[name] * d <= np.iinfo(type_of(name)).max), None)
    if divisor is None:
        raise CrsError(f"{name} reaches {peaks[name]:g}, more than a trace header holds")
    if scalar == "tscalar" and all(np.allclose(v, np.rint(v), 0, 1e-4) for v in values.values()):
        divisor = 1
    table[:, COLUMN[scalar]] = -divisor if divisor > 1 else 1
    for name, one in values.items():
        table[:, COLUMN[name]] = one * divisor


def with_scaled(table: Array, scalar: str, values: dict[str, Array]) -> Array:
    """A copy of the table after `put_scaled`."""
    put_scaled(table := copied(table), scalar, values)
    return table


def ends_of(line: Line) -> tuple[Array, Array]:
    """The (trace, 2) map coordinates of the sources and of the receivers."""
    grid = line.midpoints
    middle = np.array(on_map(grid.track, line.x))
    chord = np.array(on_map(grid.track, line.x + abs(grid.d))) - middle
    half = line.h * chord / np.hypot(*chord)
    ends = np.r_[middle - half, middle + half].T
    if (own := line.stations) is not None and own.shape == ends.shape:
        # The true places serve where they still fit the positions, which a user may have changed.
        apart = np.hypot(*(own[:, 2:] - own[:, :2]).T)
        fit = np.abs(apart - 2 * np.abs(line.h)) < 1e-3 * abs(grid.d)
        if fit.any() and np.abs(np.median((own - ends)[fit], axis=0)).max() < abs(grid.d):
            ends[fit] = own[fit]
    return ends[:, :2], ends[:, 2:]


def has_coordinates(table: Array) -> bool:
    """Whether any source or receiver has some."""
    return bool(table[:, COLUMN["sx"] : COLUMN["gy"] + 1].any())


def signed_offsets(sources: Array, receivers: Array) -> Array:
    """Distances, positive to the east, or to the north if the spreads run more nearly so."""
    apart = receivers - sources
    direction = np.linalg.eigh(apart.T @ apart)[1][:, -1]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    return np.asarray(np.where(apart @ direction < 0, -1, 1) * np.hypot(*apart.T))


def with_coordinates(table: Array, sources: Array, receivers: Array) -> Array:
    """The table with these (trace, 2) positions, and the offsets and midpoints that follow."""
    places = {"s": sources, "g": receivers, "cdp": (sources + receivers) / 2}
    words = {key + c: xy[:, k] for key, xy in places.items() for k, c in enumerate("xy")}
    table = with_scaled(table, "scalco", words)
    table[:, COLUMN["offset"]], table[:, COLUMN["counit"]] = signed_offsets(sources, receivers), 1
    return table


def with_ground(table: Array, elevations: Array) -> Array:
    """The table with the (trace, 2) elevations of the ground at sources and receivers."""
    return with_scaled(table, "scalel", {"selev": elevations[:, 0], "gelev": elevations[:, 1]})


def with_statics(table: Array, level: float | None, delays: Array) -> Array:
    """The table of traces that were delayed by (trace, 2) seconds, to reach `level` if any.

    The stations keep their true elevations. Statics add to those that `tstat` shows as applied.
    """
    table = copied(table)
    if level is not None:
        put_scaled(table, "scalel", dict.fromkeys(("sdel", "gdel"), np.full(len(table), level)))
    old, (source, receiver) = true_values(table, "tscalar"), 1000 * delays.T
    applied = old["tstat"].any()
    held = np.c_[old["sstat"], old["gstat"]]
    if not applied and held.any() and not np.allclose(held, 1000 * delays):
        log.warning(
            "sstat and gstat held statics that were never applied; now they hold the applied ones"
        )
    new = {
        "sstat": applied * old["sstat"] + source,
        "gstat": applied * old["gstat"] + receiver,
        "tstat": old["tstat"] + source + receiver,
    }
    put_scaled(table, "tscalar", new)
    return table


def is_on_datum(table: Array, line: Line) -> bool:
    """Whether the line was read from the table as one that statics have moved to its datum."""
    if line.elevations is None or not table[:, COLUMN["tstat"]].any():
        return False
    rows = slice(None) if line.mask is None else line.mask
    heights = {name: one[rows] for name, one in true_values(table, "scalel").items()}
    datum, ground = (np.c_[heights["s" + word], heights["g" + word]] for word in ("del", "elev"))
    return np.allclose(line.elevations[rows], datum) and bool(datum.any() or ground.any())


def _survey_table(survey: Survey) -> Array:
    table = with_coordinates(blank_table(len(survey.traces)), survey.sources, survey.receivers)
    numbers = numbers_on(bins := survey.bins, survey.frame.inlines)
    places = bins.numbers(survey.midpoints)
    inside = tuple(one.clip(0, count - 1) for one, count in zip(places, bins.shape, strict=True))
    on_grid = (places[0] == inside[0]) & (places[1] == inside[1])
    for key, values in zip(("iline", "xline", "cdp"), numbers, strict=True):
        table[:, COLUMN[key]] = values[inside] * on_grid
    return table


def _line_table(line: Line) -> Array:
    table, grid = with_coordinates(blank_table(len(line.x)), *ends_of(line)), line.midpoints
    bins = np.rint((line.x - grid.o) / grid.d).astype(np.intp)
    numbers, nearest = cdps_on(grid, line.frame.cdps), bins.clip(0, grid.n - 1)
    step = np.sign(numbers[-1] - numbers[0]) or 1
    table[:, COLUMN["cdp"]] = numbers[nearest] + step * (bins - nearest)
    table[:, COLUMN["offset"]] = 2 * line.h
    return table


def table_of(traces: Line | Survey) -> Array:
    """The (trace, key) table: the one that the traces came with, and all that has changed since."""
    own = headers_of(traces)
    if own.table is not None:
        table = copied(own.table)
    elif isinstance(traces, Survey):
        table = _survey_table(traces)
    else:
        table = _line_table(traces)
        if traces.statics is not None:
            earlier = traces.statics - (0 if own.delays is None else own.delays.sum(axis=1))
            put_scaled(table, "tscalar", {"tstat": np.round(1000 * earlier, 6)})
    if own.ground is not None:
        heights = dict(zip(("selev", "gelev"), own.ground.T, strict=True))
        put_scaled(
            table, "scalel", heights | ({} if own.depths is None else {"sdepth": own.depths})
        )
    if own.delays is not None:
        table = with_statics(table, traces.frame.corrected, own.delays)
    then, now = (np.ones(len(table), bool) if m is None else m for m in (own.mask, traces.mask))
    table[then & ~now, COLUMN["trid"]] = 2
    table[now & ~then & (table[:, COLUMN["trid"]] == 2), COLUMN["trid"]] = 1
    return table

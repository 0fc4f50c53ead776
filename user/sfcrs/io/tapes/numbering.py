"""Shot and channel numbers for files that lack them."""

import re
from pathlib import Path

import numpy as np

from sfcrs.common import Array
from sfcrs.common.errors import log, numbered
from sfcrs.io.tables.trace_header import COLUMN, column, scaled, seismic
from sfcrs.io.tapes.header_words import LARGEST
from sfcrs.io.tapes.shot_files import listed


def number_traces(names: list[str], tables: list[Array]) -> None:
    """Fills `fldr` and `tracf` in the table of each file, so that they tell the traces apart."""
    for table in tables:
        if not column(table, "tracf").any() and (column(table, "fldr").any() or _one_shot(table)):
            table[:, COLUMN["tracf"]] = counted(column(table, "fldr"))
    shots = [set(column(_live(table), "fldr").tolist()) for table in tables]
    same = len(tables) > 1 and len(set.union(*shots)) == 1 and not _one_record(tables)
    lacking = [k for k, own in enumerate(shots) if (same or own == {0}) and _one_shot(tables[k])]
    taken = set().union(*(own for k, own in enumerate(shots) if k not in lacking))
    if lacking:
        numbers, source = _new_numbers(names, lacking, taken)
        for k, number in zip(lacking, numbers, strict=True):
            tables[k][:, COLUMN["fldr"]] = number
        (log.warning if len(tables) > 1 else log.info)(
            "the headers of %s %s; fldr=%s is taken from the files' %s",
            listed([names[k] for k in lacking]),
            "hold no shot number" if shots[lacking[0]] == {0} else "all hold one shot number",
            *(numbered(numbers), source),
        )
    owners: dict[int, int] = {}
    for k in (k for k in range(len(tables)) if k not in lacking):
        for shot in sorted(shots[k] - {0}):
            if (first := owners.setdefault(shot, k)) != k and _clash(
                tables[first], tables[k], shot
            ):
                log.warning(
                    "%s and %s both hold fldr=%d with the same channels; both are kept",
                    *(names[first], names[k], shot),
                )
                return


def _live(table: Array) -> Array:
    live = seismic(table)
    return table[live] if live.any() and not live.all() else table


def _sources(table: Array) -> set[tuple[float, float]]:
    """The source positions that are set."""
    live = _live(table)
    return set(zip(scaled(live, "sx", "scalco"), scaled(live, "sy", "scalco"), strict=True)) - {
        (0, 0)
    }


def _one_shot(table: Array) -> bool:
    return len(_sources(table)) <= 1


def _one_record(tables: list[Array]) -> bool:
    """Whether files with one shot number are parts of one shot: its channels, or its components."""
    if not column(tables[0], "fldr").any():
        return False
    places = [_sources(table) for table in tables]
    if any(places):
        return all(one == places[0] for one in places)
    channels = np.concatenate([column(_live(table), "tracf") for table in tables])
    return len(np.unique(channels)) == len(channels)


def _clash(first: Array, second: Array, shot: int) -> bool:
    channels = (column(one, "tracf")[column(one, "fldr") == shot] for one in (first, second))
    return bool(np.intersect1d(*channels).size)


def counted(shots: Array) -> Array:
    """Each trace's place within its shot, from 1."""
    order = np.argsort(shots, kind="stable")
    places = np.empty(len(shots), int)
    places[order] = np.arange(len(shots)) - np.searchsorted(shots[order], shots[order]) + 1
    return places


def _new_numbers(names: list[str], lacking: list[int], taken: set[int]) -> tuple[list[int], str]:
    """Numbers for the files at the places `lacking`, and whether they are by names or order."""
    stems = [re.sub(r"\.(?!\d+$)[^.]*$", "", Path(name).name) for name in names]
    found = [[int(digits) for digits in re.findall("[0-9]+", stem)] for stem in stems]
    # Of the numbers in a name, the shot's differs between files. Dates and times are larger.
    for among in (range(len(names)), lacking):
        choices = []
        for back in range(1, min(len(found[k]) for k in among) + 1):
            numbers = [found[k][-back] for k in lacking]
            distinct = len({found[k][-back] for k in among}) == len(among)
            if distinct and max(numbers) <= LARGEST and taken.isdisjoint(numbers):
                choices.append(numbers)
        if choices:
            return choices[0] if len(among) == 1 else min(choices, key=max), "names"
    numbers = [k + 1 for k in lacking]
    if not taken.isdisjoint(numbers):
        numbers = sorted(set(range(1, len(taken) + len(lacking) + 1)) - taken)[: len(lacking)]
    return numbers, "order"

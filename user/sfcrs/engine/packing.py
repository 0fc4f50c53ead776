"""Packs the work of one block for another machine, with only the data that it reads."""

import io
import math
import pickle
import weakref
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from sfcrs import __version__
from sfcrs.common import CrsError
from sfcrs.common.arrays import Array, single
from sfcrs.core.survey_traces import SurveyReader
from sfcrs.core.traces import TraceReader
from sfcrs.engine.tile import Block, Tile
from sfcrs.model import Axis, Cube, Line

OF_THE_WHOLE_LINE = ("gain", "farthest", "middle")  # what a reader cannot find from a part of it


class Packer(cloudpickle.Pickler):
    """Cuts cubes and earlier stages' `results` to a block's midpoints, and traces to its reach.

    Work reads traces only through a `TraceReader`, so of any other line just the axes are sent.
    """

    def __init__(
        self, stream: io.BytesIO, block: Block, results: "list[weakref.ref[Array]]"
    ) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._outer = block.outer
        self._whole = [array for known in results if (array := known()) is not None]

    def reducer_override(self, item: Any) -> Any:
        """How `item` is rebuilt."""
        if isinstance(item, TraceReader):
            x, line = item.surface.x[self._outer], item.line
            rows = line.between(x.min() - item.widest, x.max() + item.widest)
            rows = rows if rows.size else line.order[:1]
            heights = None if item.elevations is None else item.elevations[rows]
            known = vars(item) | {name: getattr(item, name) for name in OF_THE_WHOLE_LINE}
            return _rebuilt, (
                TraceReader,
                known | {"line": _Traces(line, rows), "elevations": heights},
            )
        if isinstance(item, _Traces):
            line, rows = item.line, item.rows
            return Line, (line.traces[rows], line.time, line.x[rows], line.h[rows], line.midpoints)
        if isinstance(item, Line):
            return self.reducer_override(_Traces(item, item.order[:1]))
        if isinstance(item, Cube):
            panels = {name: _Part(panel, 1, self._outer) for name, panel in item.panels.items()}
            return _rebuilt, (Cube, vars(item) | {"surface": item.surface, "panels": panels})
        if isinstance(item, _Part):
            return item.reduced()
        if isinstance(item, np.ndarray) and (axis := self._midpoint_axis(item)) is not None:
            return _Part(item, axis, self._outer).reduced()
        return super().reducer_override(item)

    def _midpoint_axis(self, array: Array) -> int | None:
        for whole in self._whole:
            if np.may_share_memory(array, whole):
                axes = list(zip(array.shape, array.strides, strict=True))
                if (midpoints := (whole.shape[1], whole.strides[1])) in axes:
                    return axes.index(midpoints)
        return None


class TilePacker(cloudpickle.Pickler):
    """Cuts arrays on a tile's grids to its outer bins, and a survey's traces to its reach."""

    def __init__(self, stream: io.BytesIO, tile: Tile) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._ends = [
            axis.values[part][[0, -1]] for axis, part in zip(tile.grids[0], tile.outer, strict=True)
        ]
        self._squares = {
            (y.n, x.n): tuple(map(_covering, (y, x), self._ends)) for y, x in tile.grids
        }

    def reducer_override(self, item: Any) -> Any:
        """How `item` is rebuilt."""
        if isinstance(item, SurveyReader):
            near = item.near(self._ends[0], self._ends[1], item.widest)
            own = {"traces": item.traces[item.rows[near]], "rows": np.arange(len(near))}
            return _rebuilt, (SurveyReader, vars(item) | own | {"places": item.places[near]})
        if isinstance(item, np.ndarray) and (square := self._squares.get(item.shape[-3:-1])):
            index: tuple[Any, ...] = ..., *square, slice(None)
            return _placed, (item.shape, index, _Whole(item[index].copy()))
        if isinstance(item, _Whole):
            return item.array.__reduce__()
        return super().reducer_override(item)


def _covering(axis: Axis, ends: Array) -> slice:
    first, last = (ends - axis.o) / axis.d
    return slice(max(math.floor(first), 0), max(math.ceil(last), 0) + 1)


class _Whole:
    def __init__(self, array: Array) -> None:
        self.array = array


class _Traces:
    def __init__(self, line: Line, rows: Array) -> None:
        self.line, self.rows = line, rows


class _Part:
    def __init__(self, array: Array, axis: int, part: slice) -> None:
        self._array, self._index = array, (*[slice(None)] * axis, part)

    def reduced(self) -> tuple[Callable[..., Array], tuple[object, ...]]:
        return _placed, (self._array.shape, self._index, self._array[self._index].copy())


def _placed(shape: tuple[int, ...], index: tuple[slice, ...], part: Array) -> Array:
    """Zeros take no memory until they are touched, so a worker can keep the line's own indices."""
    whole = np.zeros(shape, part.dtype)
    whole[index] = part
    return whole


def _rebuilt(kind: type, members: dict[str, object]) -> object:
    item: object = object.__new__(kind)
    vars(item).update(members)
    return item


def packed(work: object, block: Block | Tile, results: "list[weakref.ref[Array]]") -> bytes:
    """What `run` takes."""
    stream = io.BytesIO()
    packer = (
        TilePacker(stream, block) if isinstance(block, Tile) else Packer(stream, block, results)
    )
    packer.dump((work, block))
    return stream.getvalue()


def run(version: str, package: bytes) -> dict[str, Array]:
    """Does the work of a package, on a worker."""
    if version != __version__:
        raise CrsError(
            f"a worker has sfcrs {__version__}, and this is {version}; install one of them"
        )
    work, block = pickle.loads(package)
    return {name: single(part) for name, part in work(block).items()}

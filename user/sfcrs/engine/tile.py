"""The unit of work: a run of midpoints or a tile of bins, and the neighbours that it reads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from sfcrs.common import Array
from sfcrs.model import Axis


@dataclass(frozen=True)
class Block:
    """The midpoints that a unit of work gives results for, and those with its halo around them."""

    inner: slice
    outer: slice

    @classmethod
    def around(cls, first: int, stop: int, halo: int, count: int) -> "Block":
        """Midpoints from `first` up to `stop`, on a line that has `count`."""
        return cls(
            slice(first, min(stop, count)), slice(max(first - halo, 0), min(stop + halo, count))
        )

    @property
    def size(self) -> int:
        """The number of inner midpoints."""
        return int(self.inner.stop - self.inner.start)

    @property
    def first(self) -> int:
        """Where the inner midpoints begin among the outer ones."""
        return int(self.inner.start - self.outer.start)

    @property
    def within(self) -> slice:
        """The inner midpoints, counted among the outer ones."""
        return slice(self.first, self.first + self.size)


Pair = tuple[int, int]  # along y and along x
Square = tuple[slice, slice]
Part = slice | Square


@dataclass(frozen=True)
class Tile:
    """A block along y and one along x, in arrays whose last axes are y, x and time.

    `grids` are the y and x axes of such arrays, first those that the blocks count on.
    """

    y: Block
    x: Block
    grids: tuple[tuple[Axis, Axis], ...] = ()

    @classmethod
    def around(cls, part: Square, halo: Pair, shape: tuple[int, ...]) -> "Tile":
        """The bins of a `part`, on a grid of this shape."""
        y, x = (Block.around(one.start, one.stop, halo[k], shape[k]) for k, one in enumerate(part))
        return cls(y, x)

    @property
    def inner(self) -> Square:
        """The bins that it gives results for."""
        return self.y.inner, self.x.inner

    @property
    def outer(self) -> Square:
        """Those with their halo."""
        return self.y.outer, self.x.outer

    @property
    def within(self) -> Square:
        """The inner bins, counted among the outer ones."""
        return self.y.within, self.x.within

    @property
    def first(self) -> Pair:
        """Where those begin."""
        return self.y.first, self.x.first

    @property
    def shape(self) -> Pair:
        """The numbers of inner bins."""
        return self.y.size, self.x.size


def slices(part: Part) -> tuple[slice, ...]:
    """One slice for each axis of a part."""
    return part if isinstance(part, tuple) else (part,)


def at(array: Array, part: Part) -> Array:
    """The traces of a part, in an array whose last axis is time."""
    index: tuple[Any, ...] = ..., *slices(part), slice(None)
    return array[index]


Results = dict[str, Array]
Work = Callable[[Block], Results]
Unit = TypeVar("Unit", bound=Block | Tile)

"""The unit of work: a run of midpoints, and the neighbours that it reads."""

from collections.abc import Callable
from dataclasses import dataclass

from sfcrs.common import Array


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


Results = dict[str, Array]
Work = Callable[[Block], Results]

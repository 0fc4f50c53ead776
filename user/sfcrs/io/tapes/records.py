"""What a reader has learnt of one file, before its samples are read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from sfcrs.common import Array, CrsError
from sfcrs.model import Frame


class NoTapeError(CrsError):
    """The file is in no seismic format at all, as opposed to a damaged one."""


@dataclass(frozen=True, eq=False)
class Record:
    """The traces of one file. It keeps no file open, so that a line may have thousands.

    `table` is (trace, key). `fractions` has the true values of keys that need not be whole, and
    NaN where the table's word holds. `lengths` are in samples. `delays` and `step` are in seconds,
    as are `ticks`, the units of the `delrt` words. `samples` takes the file's bytes, and gives all
    traces in order, in blocks of (trace, time). `doubts` are warnings about the file.
    """

    name: str
    kind: str
    table: Array
    fractions: dict[str, Array]
    lengths: Array
    delays: Array
    ticks: Array | float
    step: float | None
    unit: str
    samples: Callable[[Array], Iterator[Array]]
    doubts: list[str]
    frame: Frame = field(default_factory=Frame)
    depth_step: float | None = None

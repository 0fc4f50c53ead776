"""What all items share in a notebook: a short summary, NumPy's array protocol, and xarray."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sfcrs.common import Array, CrsError
from sfcrs.model.axis import Axis
from sfcrs.model.frame import Frame

if TYPE_CHECKING:
    import xarray


class Layout(NamedTuple):
    """Named `arrays` of one shape, and its `axes`. `places` has a value for each trace."""

    arrays: Mapping[str, ArrayLike]
    axes: dict[str, Axis]
    places: dict[str, Array] | None = None


def downwards(axis: Axis, frame: Frame) -> dict[str, Axis]:
    """The last axis of a layout."""
    return {"depth" if frame.depth else "time": axis}


def _span(axis: Axis) -> str:
    words = f"{axis.o:.8g} to {axis.last:.8g} {axis.unit}".strip()
    return "" if axis == Axis(axis.n) else f" ({words})"


def in_brief(result: Any) -> str:
    """The `__repr__` of a named tuple that holds tables."""

    def brief(one: object) -> str:
        if isinstance(one, Samples) or one is None:
            return repr(one)
        return f"<array {one.shape}>" if isinstance(one, np.ndarray) else f"<{type(one).__name__}>"

    parts = (f"{name}={brief(one)}" for name, one in result._asdict().items())
    return f"{type(result).__name__}({', '.join(parts)})"


class Samples(ABC):
    """An item that holds samples on axes."""

    @abstractmethod
    def _layout(self) -> Layout: ...

    def __repr__(self) -> str:
        arrays, axes, _ = self._layout()
        spans = (f"{name} {axis.n}{_span(axis)}" for name, axis in axes.items())
        return f"<{type(self).__name__} of {', '.join(arrays)}; {', '.join(spans)}>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        arrays, axes, _ = self._layout()
        if "event" in axes and "stack" not in arrays:
            raise CrsError("this cube has no stack; take one of its panels, as in cube['coh']")
        first = arrays.get("stack", next(iter(arrays.values())))
        return np.array(np.sum(first, axis=0) if "event" in axes else first, dtype, copy=copy)

    def to_xarray(self) -> "xarray.DataArray | xarray.Dataset":
        """The samples with their coordinates. A cube gives a Dataset of its panels."""
        try:
            import xarray
        except ImportError:
            raise CrsError('to_xarray needs xarray; pip install "sfcrs[xarray]"') from None
        arrays, axes, places = self._layout()
        samples = {name: (tuple(axes), np.asarray(one)) for name, one in arrays.items()}
        coords = {name: (name, axis.values, {"units": axis.unit}) for name, axis in axes.items()}
        coords |= {name: ("trace", values, {}) for name, values in (places or {}).items()}
        found = xarray.Dataset(samples, coords)
        if (null := getattr(self, "null", None)) is not None:
            found = found.where(found != np.float32(null))
        return found if len(arrays) > 1 else found[next(iter(arrays))]

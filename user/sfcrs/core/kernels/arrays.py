"""What kernels do with whole arrays."""

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner


@inner
def clear(array: Array) -> None:
    """Zeroes a contiguous array."""
    items = array.flat
    for k in range(array.size):
        items[k] = 0

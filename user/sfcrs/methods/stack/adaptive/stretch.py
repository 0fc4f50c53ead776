"""Undoes the stretch of the wavelet that the far offsets leave in a stack.

The filter gives the stack the balance of frequencies that the near offsets have. It has zero phase
and keeps the local energy. It takes nothing else from the near offsets, and so none of their
multiples and ground roll.
"""

import numpy as np

from sfcrs.common import Array
from sfcrs.methods.stack.adaptive import stretch_kernels
from sfcrs.methods.stack.windows.windows import Windows
from sfcrs.native.lanes import strided

BLUR = 0.22  # periods: a Gaussian of this width parts the band near its dominant frequency


class Stretch:
    """The filter, for a `period` in samples."""

    def __init__(self, windows: Windows, period: float) -> None:
        width, self._windows = BLUR * period, windows
        taps = np.exp(-0.5 * (np.arange(-int(4 * width) - 1, int(4 * width) + 2) / width) ** 2)
        self._taps = (taps / taps.sum()).astype(np.float32)

    def cells(self, stack: Array, null: Array, near_detail: Array) -> Array:
        """The cells from which it is fitted, for the sections that `measure` describes."""
        windows, out = self._windows, self._windows.cells(6, *stack.shape[1:3])
        scratch = windows.traces(4)
        stretch_kernels.measure(
            strided(stack), strided(null), near_detail, self._taps, windows.layout, scratch, out
        )
        return out

    def undo(self, stack: Array, nulls: Array, sums: Array) -> None:
        """Puts padded sections through the filter that the `sums` of those cells give."""
        windows = self._windows
        stretch_kernels.undo(stack, nulls, sums, self._taps, windows.layout, windows.traces(5))

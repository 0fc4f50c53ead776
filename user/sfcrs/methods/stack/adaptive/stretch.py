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

    def cells(self, stack: Array, nulls: tuple[Array, Array], near: Array) -> Array:
        """The cells from which it is fitted, for the sections that `kernels.stretch` describes."""
        windows, given = self._windows, tuple([strided(one) for one in (stack, *nulls)])
        room, out = windows.traces(5), windows.cells(6, *stack.shape[1:3])
        stretch_kernels.measure(given, strided(near), self._taps, windows.frame, room, out)
        return out

    def undo(self, sections: Array, sums: Array) -> None:
        """Puts framed sections through the filter that the `sums` of those cells give."""
        windows = self._windows
        stretch_kernels.undo(sections, sums, self._taps, windows.frame, windows.traces(5))

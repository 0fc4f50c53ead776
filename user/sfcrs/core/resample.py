"""Values between samples."""

import numpy as np

from sfcrs.common import Array
from sfcrs.core.kernels.resample import interpolate_traces


class Interpolation:
    """Gives values at some `places` between the items of their last axis."""

    def __init__(self, places: Array) -> None:
        before = places.astype(int)
        self.places = before, (places - before).astype(np.float32)

    def __call__(self, values: Array) -> Array:
        out = np.empty((*values.shape[:-1], len(self.places[0])), np.float32)
        interpolate_traces(_rows(values), *self.places, _rows(out))
        return out


def _rows(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32).reshape(-1, values.shape[-1])

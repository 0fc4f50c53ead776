"""Keys's cubic interpolation."""

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import inner
from sfcrs.native.vector import item

Weights = tuple[float, float, float, float]


@inner
def cubic(values: Array, at: float) -> float:
    """Keys's cubic interpolation. The caller keeps `at` from 1 to below the last index less 1."""
    k = int(at)
    f = at - k
    a, b, c, d = item(values, k - 1), item(values, k), item(values, k + 1), item(values, k + 2)
    return b + 0.5 * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)))


@inner
def cubic_weights(f: float, scale: float) -> Weights:
    """The weights of `cubic` at the fraction `f` of a sample, times `scale`."""
    a, d = -0.5 * scale * f * (1 - f) * (1 - f), -0.5 * scale * f * f * (1 - f)
    b = scale * (1 + f * f * (1.5 * f - 2.5))
    return a, b, scale - a - b - d, d

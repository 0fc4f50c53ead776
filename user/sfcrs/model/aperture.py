"""Which traces take part at a sample: the one aperture of every method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sfcrs.common import Array, Curve
from sfcrs.model import formulas
from sfcrs.model.attributes import positive_times
from sfcrs.model.axis import Axis
from sfcrs.model.settings import Settings

TAPER = 0.4
# The default aperture ends this many depths out in offset, so that its taper begins at the depth.
DEPTHS = 1 / (1 - TAPER)
FEWEST_TRACES = 2.5
APART = 1.5  # in dip resolutions


def plane_zone(velocity: Array | float, t0: Array, period: float) -> Array:
    """Half-width of the projected Fresnel zone of a plane reflector."""
    return np.asarray(velocity / 2 * np.sqrt(t0 * period))  # Dümmong and Gajewski, equation 3


@dataclass(frozen=True)
class Apertures:
    """The sizes at each sample of a time axis.

    `plane` is the midpoint half-width for a plane reflector, and sets the scale of every
    lateral window. `widest` is the largest half-width, and `half_offset` the largest half-offset.
    """

    t0: Array
    period: float
    plane: Array
    widest: Array
    half_offset: Array
    taper: float
    fixed: bool

    @classmethod
    def of(cls, settings: Settings, time: Axis, midpoints: Axis) -> "Apertures":
        """From settings in which the defaults have been filled in."""
        assert settings.period is not None
        t0, fixed = positive_times(time), settings.aperture is not None
        widest = Curve.of(settings.aperture or settings.maxaperture)(t0)
        # Beyond these limits a half-width takes in one midpoint, or all of them at full weight.
        step = abs(midpoints.d)
        widest = np.clip(widest, 1e-3 * step, max(3 * midpoints.n, 1000) * step)
        natural = plane_zone(Curve.of(settings.vtrend)(t0), t0, settings.period)
        natural = np.maximum(natural, FEWEST_TRACES * step)
        plane = widest if fixed else np.minimum(natural, widest)
        half_offset = Curve.of(settings.maxoffset or 1)(t0) / 2
        taper = TAPER if settings.taper is None else settings.taper
        return cls(t0, settings.period, plane, widest, half_offset, taper, fixed)

    @property
    def dip_resolution(self) -> Array:
        """The difference in A that parts two events by half a period at the aperture's edge."""
        return self.period / (2 * self.plane)

    @cached_property
    def dips_apart(self) -> Array:
        """The difference in A from which two operators gather different events."""
        return APART * self.dip_resolution

    def at(self, samples: Array | slice) -> "Apertures":
        """The sizes at some of the samples."""
        sizes = ("t0", "plane", "widest", "half_offset")
        # Kernels would be compiled again for a view with gaps.
        return replace(self, **{name: getattr(self, name)[samples].copy() for name in sizes})

    @cached_property
    def narrowest(self) -> Array:
        """The least half-width."""
        return self.widest if self.fixed else self.plane / 2

    def half_width(self, terms: Sequence[Array] | Array) -> Array:
        """The midpoint half-width for operators with these coefficients: their Fresnel zone."""
        zone = formulas.fresnel_zone(terms, self.t0, self.period)
        return formulas.clip(zone, self.narrowest, self.widest)

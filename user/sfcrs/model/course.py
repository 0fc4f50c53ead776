"""The smooth curve along which a line runs, and positions measured along it."""

from dataclasses import dataclass

import numpy as np

from sfcrs.common import Array, CrsError
from sfcrs.model.swath import is_swath

KNOTS = 2001


class AreaError(CrsError):
    """Traces that were to be a 2-D line are a 3-D survey."""

    @classmethod
    def of(cls, inline: Array, aside: Array) -> "AreaError":
        """From the midpoints' positions along their course and beside it."""
        return cls(
            f"the midpoints cover an area, {np.ptp(aside):.4g} wide and {np.ptp(inline):.4g} long, "
            "as those of a 3-D survey do; stack it with sfcrs3, "
            "or select one 2-D line with sfcrsselect"
        )


@dataclass(frozen=True, eq=False)
class Course:
    """A straight axis through `centre`, and the `curve` that gives the line's distance from it.

    Positions grow eastward, or northward for a line that runs more nearly north. Where y is
    constant they are x itself, and the course is `plain`. Otherwise they count from `start`.
    """

    centre: Array
    direction: Array
    curve: "np.polynomial.Chebyshev | None" = None
    plain: bool = False
    start: float = 0.0

    @classmethod
    def of(cls, numbers: tuple[float, ...]) -> "Course":
        """The reverse of `numbers`."""
        domain, terms = numbers[5:7], numbers[7:]
        curve = np.polynomial.Chebyshev(terms, domain) if terms else None
        return cls(np.array(numbers[2:4]), np.array(numbers[:2]), curve, start=numbers[4])

    @property
    def numbers(self) -> tuple[float, ...]:
        """What a `Frame` keeps: the direction, and then lengths. A plain course needs none."""
        curve = [] if self.curve is None else [*self.curve.domain, *self.curve.coef]
        found = *self.direction, *self.centre, self.start, *curve
        return () if self.plain else tuple(map(float, found))

    @classmethod
    def through(cls, sources: Array, receivers: Array) -> "Course":
        """The course of the midpoints, from (trace, 2) map coordinates."""
        if np.ptp(np.r_[sources[:, 1], receivers[:, 1]]) == 0:
            return cls(np.array([0.0, sources[0, 1]]), np.array([1.0, 0.0]), plain=True)
        middle, half = (sources + receivers) / 2, (receivers - sources) / 2
        centre = middle.mean(axis=0)
        centred = middle - centre
        direction = np.linalg.eigh(centred.T @ centred + half.T @ half)[1][:, -1]
        direction *= np.sign(direction[np.abs(direction).argmax()])
        spread = 2 * float(np.hypot(*half.T).max())
        return cls(centre, direction, _curve(*cls(centre, direction).locate(middle), spread))

    @classmethod
    def of_line(cls, sources: Array, receivers: Array, *, swath: bool) -> "Course":
        """As `through`, for the true stations. Only a `swath` may have several lines of them."""
        course = cls.through(sources, receivers)
        if not swath and course.has_several_lines(sources, receivers):
            raise AreaError(
                "the stations lie on several lines side by side; stack them with sfcrs3, "
                "or give swath=y to take them as one line, if nothing dips across it"
            )
        return course

    def has_several_lines(self, sources: Array, receivers: Array) -> bool:
        """Whether the stations lie on lines side by side."""
        if self.plain:
            return False
        inline, aside = self.locate((sources + receivers) / 2)
        width = float(np.ptp(np.percentile(aside, (5, 95))))
        return bool(width > 1e-6 * np.ptp(inline)) and is_swath(sources, receivers, width)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Each point's position along the course, and its distance to the left of it.

        The course runs straight on beyond its ends.
        """
        centred, (east, north) = points - self.centre, self.direction
        inline, across = centred @ self.direction, centred @ [-north, east]
        if self.curve is None:
            return inline - self.start, across
        knots = np.linspace(self.curve.domain[0], self.curve.domain[1], KNOTS)
        arc = np.r_[0, np.cumsum(np.hypot(np.diff(knots), np.diff(self.curve(knots))))]
        within = inline.clip(knots[0], knots[-1])
        slope, beyond = self.curve.deriv()(within), inline - within
        aside, stretch = across - self.curve(within) - slope * beyond, np.hypot(1, slope)
        along = np.interp(inline, knots, arc) + aside * slope / stretch + beyond * stretch
        return along - self.start, aside

    def half_offsets(self, sources: Array, receivers: Array) -> Array:
        """Half of each true distance, negative where the receiver lies behind the source."""
        half = (receivers - sources) / 2
        length = np.hypot(*half.T)
        return np.where(half @ self.direction < 0, -length, length)


def covers_area(sources: Array, receivers: Array) -> bool:
    """Whether these are the stations of a 3-D survey."""
    try:
        return Course.through(sources, receivers).has_several_lines(sources, receivers)
    except AreaError:
        return True


def _curve(inline: Array, across: Array, spread: float) -> "np.polynomial.Chebyshev | None":
    """A polynomial with about one bend for each spread length."""
    extent = float(np.ptp(inline))
    if extent <= 0.05 * spread:
        return None
    distinct = len(np.unique(np.rint(inline / extent * 100)))
    degree = int(min(2 + extent / max(spread, extent / 10), 1 + distinct // 5))
    curve = np.polynomial.Chebyshev.fit(inline, across, degree)
    aside = across - curve(inline)
    if aside.std() > 0.2 * min(inline.std(), spread or np.inf):
        raise AreaError.of(inline, aside)
    return curve

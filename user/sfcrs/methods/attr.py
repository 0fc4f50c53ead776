"""One stored or derived quantity of a cube, as a section."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import numpy as np

from sfcrs.common import Array, parameters as p
from sfcrs.common.declare import BOOL, FLOAT, TEXT, Par, group, takes
from sfcrs.common.errors import CrsError, clipped
from sfcrs.methods.attr3 import volume_of
from sfcrs.methods.options import Basics
from sfcrs.methods.search.defaults import defaults
from sfcrs.model import Cube, Cube3, Section, Volume
from sfcrs.model.attributes import (
    coefficients_of,
    likeness,
    positive_times,
    reliability,
    v0_of,
    velocity_of,
)
from sfcrs.model.cube import MEASURES
from sfcrs.model.formulas import fresnel_zone

# Quantities that are infinite for a plane or a diffraction are capped where a curvature, or the
# difference of the two, falls below this share of K_NIP.
FLATTEST = 0.01
MOST_GAIN = 2.0


def _radius(cube: Cube, name: str) -> Array:
    curvature = cube[name].astype(np.float64)
    least = np.maximum(FLATTEST * np.abs(cube["knip"]), 1e-30)
    return np.asarray(np.where(curvature < 0, -1, 1) / np.maximum(np.abs(curvature), least))


def _fresnel(cube: Cube) -> Array:
    apertures = defaults.for_cube(cube, Basics())[1].apertures
    operator = coefficients_of(cube)
    widest = np.sqrt(
        apertures.t0 * apertures.period / np.maximum(FLATTEST * abs(operator.c), 1e-30)
    )
    return np.minimum(fresnel_zone(operator, apertures.t0, apertures.period), widest)


def _spreading(cube: Cube, guard: float = FLATTEST) -> Array:
    knip = cube["knip"].astype(np.float64)
    apart = np.maximum(np.abs(knip - cube["kn"]), np.maximum(guard * np.abs(knip), 1e-30))
    return np.sqrt(2 / (v0_of(cube) * apart))


def _gained(cube: Cube) -> Array:
    """The stack times its spreading, which is held within a factor of a plane reflector's."""
    plane = np.sqrt(positive_times(cube.time))
    return cube["stack"] * np.clip(
        _spreading(cube, MOST_GAIN**-2), plane / 4, 2 * MOST_GAIN * plane
    )


DERIVED: dict[str, Callable[[Cube], Array]] = {
    "rnip": lambda cube: _radius(cube, "knip"),
    "rn": lambda cube: _radius(cube, "kn"),
    "vnmo": velocity_of,
    "fresnel": _fresnel,
    "spreading": _spreading,
    "gained": _gained,
    "likeness": lambda cube: likeness(cube["knip"], cube["kn"]),
    "a": lambda cube: coefficients_of(cube).a,
    "b": lambda cube: coefficients_of(cube).b,
    "c": lambda cube: coefficients_of(cube).c,
    "nevents": lambda cube: (cube["coh"] > 0).sum(axis=0, keepdims=True).repeat(cube.events, 0),
}

Name = Annotated[
    str,
    Par(
        TEXT,
        f"a panel (stack, coh, angle, knip, kn, fold, trust, aperture) or one of "
        f"{', '.join(DERIVED)}; in 3-D a panel (px, py and others) or one of angle, azimuth, vnmo, "
        "vfast, vslow, vazimuth",
    ),
]
Event = Annotated[int | None, replace(p.EVENT_PAR, auto="the first, or for stack the sum of all")]
MinCoh = Annotated[float | None, replace(p.MINCOH_PAR, auto="no mask")]
MinSnr = Annotated[float | None, replace(p.MINSNR_PAR, auto="no mask")]
Borrow = Annotated[
    bool, Par(BOOL, "where a secondary event is absent, give the value of the first")
]
Null = Annotated[float, Par(FLOAT, "the value of masked samples", at_least=-3e38, at_most=3e38)]


@group
class Quantity(Basics):
    """The options of `crsattr`."""

    name: Name = "stack"
    event: Event = None
    borrow: Borrow = False
    mincoh: MinCoh = None
    minsnr: MinSnr = None
    null: Null = 0.0


@takes(Quantity)
def crsattr(cube: Cube | Cube3, options: Quantity) -> Section | Volume:
    """One quantity of one event: a Section, or from a survey's cube a Volume.

    It is masked where that event is absent, or below a threshold.
    """
    if isinstance(cube, Cube):
        return section_of(cube, options)
    if (event := options.event) is not None and event >= cube.events:
        raise CrsError(f"event={event} is not in the cube, whose events are 0 to {cube.events - 1}")
    cube = defaults.survey_with_v0(cube, options.v0)
    cube, mincoh = (
        cube if event is None else cube.event(event),
        options.mincoh or (1e-9 if event else None),
    )
    return volume_of(cube, options.name, options.minsnr, mincoh, options.null)


def section_of(cube: Cube, options: Quantity) -> Section:
    """As `crsattr`, for a line's cube."""
    cube, name, event = defaults.with_options(cube, options), options.name, options.event
    name = name.lower() if name in ("A", "B", "C") else name
    if event is not None and event >= cube.events:
        raise CrsError(f"event={event} is not in the cube, whose events are 0 to {cube.events - 1}")
    if name in ("fold", *MEASURES) and name not in cube.panels:
        raise CrsError(f"the cube has no {name} panel; run sfcrsstack ascube=y first")
    if name not in (*cube.panels, *DERIVED, "angle", "knip", "kn"):
        known = [*cube.panels, *DERIVED]
        raise CrsError(
            f"name={clipped(name)} is not known; give one of {', '.join(dict.fromkeys(known))}"
        )
    values = DERIVED[name](cube) if name in DERIVED and name not in cube.panels else cube[name]
    chosen = event or 0
    data = values.sum(axis=0) if name in ("stack", "gained") and event is None else values[chosen]
    good = cube.present()
    if options.mincoh is not None or options.minsnr is not None:
        good = reliability(cube, options.minsnr or 0, options.mincoh) >= 1
    kept = good[chosen]
    if options.borrow:
        data, kept = np.where(kept, data, values[0]), kept | good[0]
    masked = None if kept.all() else options.null
    return replace(cube.section(), data=np.where(kept, data, options.null), name=name, null=masked)

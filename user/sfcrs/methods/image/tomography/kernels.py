"""How far a velocity model is from each pick's moveout, and the derivatives of that by its knots.

The normal ray goes down for half the zero-offset time, and ends in the normal-incidence point. From
there pairs of rays go up to the offsets at which the pick was measured. So the model's moveout has
the same finite spread as the data's, and no bias arises from that.
"""

import math
from typing import Any

from sfcrs.core.kernels.layout import Array
from sfcrs.methods.image.tomography.ray_kernels import (
    DATUM,
    FLOOR,
    PAIRS,
    RAY_STEPS,
    Medium,
    Ray,
    add_to_knots,
    refracted,
    step,
    straight,
    top,
    velocity,
)
from sfcrs.native.jit import inner, kernel

Pick = Any  # a record of layout.PICK
WEIGHTS = 5 / 18, 8 / 18, 5 / 18  # of the pairs, in Gauss's rule
WIDEST = 0.8  # sine of the angle of reflection
ERROR, MOVEOUT, COSINE = range(3)  # the columns of the scratch for each pair


@inner
def _down(medium: Medium, pick: Pick, path: Array) -> tuple[Ray, float]:
    """The end of the normal ray, and the time that it takes below the water."""
    x, time, sine = pick["x"], pick["t0"] / 2, pick["sine"]
    z = top(medium, DATUM, x)[0]
    if top(medium, FLOOR, x)[0] > z:
        ray, length = straight(medium, (x, z, -sine, math.sqrt(1 - sine * sine)), FLOOR)
        ray = refracted(medium, ray, velocity(medium, ray[0], ray[1])[0] / pick["v0"])
        time -= length / pick["v0"]
    else:
        sine *= velocity(medium, x, z)[0] / pick["v0"]
        ray = x, z, -sine, math.sqrt(1 - sine * sine)
    for k in range(RAY_STEPS):
        if not (ray[3] > 0.05 and time > 0):
            break
        ray = step(medium, ray, time / RAY_STEPS, path[k])
    return ray, time


@inner
def _up(medium: Medium, ray: Ray, tick: float, v0: float, path: Array) -> tuple[Ray, float]:
    """Where a ray reaches the datum, and when. The time is NaN if it does not get there."""
    for k in range(len(path)):
        if not ray[3] < -0.02:
            break
        speed, (floor, slope) = velocity(medium, ray[0], ray[1])[0], top(medium, FLOOR, ray[0])
        left = (floor - ray[1]) / ((ray[3] - slope * ray[2]) * speed)
        if not 0 <= left < 1.3 * tick:
            ray = step(medium, ray, tick, path[k])
            continue
        ray, rest = straight(medium, step(medium, ray, left, path[k]), FLOOR)
        speed = velocity(medium, ray[0], ray[1])[0]
        time = k * tick + left + rest / speed
        if top(medium, DATUM, ray[0])[0] < ray[1] - 1e-3 * tick * speed:
            ray, rest = straight(medium, refracted(medium, ray, v0 / speed), DATUM)
            time += rest / v0
        return ray, time
    return ray, math.nan


@inner
def _operator(pick: Pick, depth: float, one: Ray, other: Ray) -> tuple[float, float]:
    """The pick's time between two places, and how much of that is moveout."""
    sine, cosine, t0 = pick["sine"], math.sqrt(1 - pick["sine"] ** 2), pick["t0"]
    m, rise = (one[0] + other[0]) / 2 - pick["x"], depth - (one[1] + other[1]) / 2
    h = ((other[0] - one[0]) * cosine + (other[1] - one[1]) * sine) / 2
    middle = (t0 + 2 * (m * sine + rise * cosine) / pick["v0"]) ** 2
    middle += 2 * t0 / pick["v0"] * pick["kn"] * (m * cosine - rise * sine) ** 2
    time = math.sqrt(middle + 2 * t0 / pick["v0"] * pick["knip"] * h * h)
    return time, time - math.sqrt(middle)


@inner
def _pairs(medium: Medium, pick: Pick, nip: Ray, time: float, paths: Array, found: Array) -> None:
    """Traces the reflected rays, and fills a row of `found` for each pair."""
    depth, speed = top(medium, DATUM, pick["x"])[0], velocity(medium, nip[0], nip[1])[0]
    c = 2 * pick["t0"] * pick["knip"] / pick["v0"] * (1 - pick["sine"] ** 2)
    for k, h in enumerate((pick["h0"], pick["h1"], pick["h2"])):
        slowness = c * h / (2 * math.sqrt(pick["t0"] ** 2 + c * h * h))
        sine = min(speed * slowness / nip[3], WIDEST * h / pick["h2"])
        cosine = math.sqrt(1 - sine * sine)
        s, z, tick = -nip[2], -nip[3], time / (RAY_STEPS * cosine)
        left = nip[0], nip[1], s * cosine + z * sine, z * cosine - s * sine
        right = nip[0], nip[1], s * cosine - z * sine, z * cosine + s * sine
        source, down = _up(medium, left, tick, pick["v0"], paths[1 + 2 * k])
        receiver, up = _up(medium, right, tick, pick["v0"], paths[2 + 2 * k])
        measured, moveout = _operator(pick, depth, source, receiver)
        found[k, ERROR], found[k, MOVEOUT], found[k, COSINE] = down + up - measured, moveout, cosine


@inner
def _along(medium: Medium, path: Array, weight: float, column: int, row: Array) -> None:
    """Adds the derivatives of a ray's time, times `weight`."""
    for k in range(len(path)):
        if path[k, 2] > 0:
            add_to_knots(medium, path[k, 0], path[k, 1], -weight * path[k, 2], column, row)


@kernel
def trace(medium: Medium, picks: Array, paths: Array, found: Array, rows: Array) -> None:
    """Sets what is traced of each pick, and its derivatives in the zeroed `rows` (pick, x, z).

    The misfit is the model's moveout less the pick's at the farthest pair, from a straight line
    through all pairs. It is NaN if a ray is lost. `paths` (ray, step, 3) and `found` are scratch.
    """
    for p in range(len(picks)):
        pick = picks[p]
        for j in range(paths.shape[0]):
            for k in range(paths.shape[1]):
                paths[j, k, 2] = 0
        nip, time = _down(medium, pick, paths[0])
        pick["nip_x"], pick["nip_z"], pick["nip_sine"] = nip[0], nip[1], nip[2]
        pick["misfit"] = math.nan
        if not (nip[3] > 0.05 and time > 0):
            continue
        _pairs(medium, pick, nip, time, paths, found)
        mean = spread = misfit = sinking = 0.0
        for k in range(PAIRS):
            mean += WEIGHTS[k] * found[k, MOVEOUT]
        for k in range(PAIRS):
            spread += WEIGHTS[k] * (found[k, MOVEOUT] - mean) ** 2
            misfit += WEIGHTS[k] * (found[k, MOVEOUT] - mean) * found[k, ERROR]
        scale = found[PAIRS - 1, MOVEOUT] / spread
        if not math.isfinite(misfit * scale):
            continue
        pick["misfit"], pick["moveout"] = misfit * scale, found[PAIRS - 1, MOVEOUT]
        for k in range(PAIRS):
            weight = WEIGHTS[k] * (found[k, MOVEOUT] - mean) * scale
            _along(medium, paths[1 + 2 * k], weight, pick["column"], rows[p])
            _along(medium, paths[2 + 2 * k], weight, pick["column"], rows[p])
            sinking += 2 * weight * found[k, COSINE]
        # A faster normal ray gets deeper, which lengthens the others (Fermat's principle).
        _along(medium, paths[0], -sinking, pick["column"], rows[p])


@kernel
def cover(medium: Medium, picks: Array, path: Array, ends: Array) -> None:
    """Sets `ends` (pick, step, 2) to the middles of the normal rays' steps."""
    for p in range(len(picks)):
        _down(medium, picks[p], path)
        for k in range(RAY_STEPS):
            ends[p, k, 0], ends[p, k, 1] = path[k, 0], path[k, 1]

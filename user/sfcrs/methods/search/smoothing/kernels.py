"""The window of event-consistent smoothing, and the mean of what it holds."""

import math
from typing import NamedTuple

from numpy import ndindex

from sfcrs.core.kernels.layout import Array
from sfcrs.model.formulas import clip, dips_among, fresnel_zone, zero_offset_terms
from sfcrs.native.jit import inner, kernel
from sfcrs.native.lanes import LANES
from sfcrs.native.vector import gate, item, load, maximum, minimum, store, total, zeros

POOL = 6 * LANES  # holds one term of a whole window, and a vector more
ENOUGH = 0.25  # the share of its window that has to agree with a sample's dip
LEAST_SUPPORT = 0.05  # that of a window with just ENOUGH
FULLY_RELIABLE = 2.0  # a weight grows from 0 at the threshold to 1 at this many times it
FAINT = 0.12  # of an event's coherence

Sample = tuple[int, int, int, int]  # event, y, x and time


class Field(NamedTuple):
    """The events of a tile."""

    terms: Array  # (term, event, y, x, time)
    seen: Array  # the same along the datum
    weights: Array  # (event, y, x, time): how reliable each is. They give the support, not the mean
    t0: Array


class Window(NamedTuple):
    """Its half-width is a `share` of the Fresnel zone, kept from `narrowest` to `widest`."""

    share: float
    period: float
    narrowest: Array
    widest: Array
    half_length: int  # in samples
    lateral_points: int  # it is sampled at no more than so many places on each side of its centre
    time_points: int  # the same in time: 1 or 2
    curved: bool  # it follows the event's curvature too
    tolerances: Array  # at each time, by how much the dips of one flat event may differ
    v0: float
    steps: tuple[float, float, float]  # dy, dx and dt. A line has dy = 0


@inner
def _grazes(coh: Array, fold: Array, folds: bool, it: int, reach: int) -> bool:
    """Whether an operator only grazes a far more coherent event, within `reach` samples.

    At a high fold that beats chance, and stacking along it would give the event ghosts.
    """
    first, stop, fainter = max(it - reach, 0), min(it + reach + 1, len(coh)), False
    for other in coh[first:stop]:
        fainter |= coh[it] < FAINT * other
    for jt in range(first, stop if fainter else 0):  # folds may differ widely
        if not folds or coh[it] * fold[it] < FAINT * coh[jt] * fold[jt]:
            return True
    return False


@kernel
def weigh(coh: Array, fold: Array, folds: bool, reach: int, margins: Array) -> int:
    """Turns the `margins` (event, y, x, time) into weights. Returns how many events are needed.

    Those are all up to the last one with any weight. `coh` and `fold` belong to the first event.
    """
    events = 0
    for event, iy, ix in ndindex(margins.shape[:3]):
        weights, own, counts = margins[event, iy, ix], coh[iy, ix], fold[iy, ix]
        for it, margin in enumerate(weights):
            if margin > 1 and (event > 0 or not _grazes(own, counts, folds, it, reach)):
                events, weights[it] = event + 1, min((margin - 1) / (FULLY_RELIABLE - 1), 1.0)
            else:
                weights[it] = 0
    return events


@inner
def trimmed_mean(pool: Array, row: int, n: int, kept: float) -> float:
    """The mean of the share `kept` of `pool[row, :n]` that lies around the median.

    Ranks are counted and not sorted for, which needs no branches. Equal values share their ranks.
    """
    reach = max(kept * n, 1.0) / 2
    store(pool, (row, n), zeros() + math.nan)
    weighted = zeros()
    for i in range(0, n, LANES):
        values = load(pool, (row, i))
        upto = onwards = zeros()
        for j in range(n):
            other = item(pool, (row, j))
            upto += gate(1.0, other, values, values)
            onwards += gate(1.0, values, values, other)
        inside = minimum(upto, n / 2 + reach) - maximum(n - onwards, n / 2 - reach)
        weighted += gate(values * inside / (upto + onwards - n), 1e-6, inside, n)
    return total(weighted) / (2 * reach)


@inner
def _nearest_event(
    field: Field, iy: int, ix: int, it: int, px: float, py: float, limit: float
) -> int:
    """The reliable event whose dip is nearest to (px, py), or else -1.

    The squared difference in dip may not exceed the `limit`.
    """
    nearest, terms = -1, field.terms
    for event in range(len(field.weights)):
        if item(field.weights, (event, iy, ix, it)) > 0:
            apart = (item(terms, (0, event, iy, ix, it)) - px) ** 2
            if len(terms) > 3:
                apart += (item(terms, (1, event, iy, ix, it)) - py) ** 2
            if apart <= limit:
                nearest, limit = event, apart
    return nearest


@inner
def _collect(
    field: Field, window: Window, guide: Sample, it: int, pool: Array
) -> tuple[int, float]:
    """Pools the reliable neighbours of the sample `it` that lie along its `guide`, with like dip.

    Returns their number, and the support for their mean, from 0 to 1. It is 0 unless ENOUGH of the
    window agrees, reaches 1 at about twice that, and is scaled by their mean weight. B and C are
    divided by t0 before they are pooled, as K_N and K_NIP are, so that no wavelet is stretched.
    """
    (event, iy, ix, at), (dy, dx, dt), (_, ny, nx, nt) = guide, window.steps, field.weights.shape
    terms, t0, dips = field.terms[:, event, iy, ix, at], field.t0[at], dips_among(len(pool))
    px, py, bxx, bxy, byy = zero_offset_terms(terms)
    qx, qy, sxx, sxy, syy = zero_offset_terms(field.seen[:, event, iy, ix, at])
    zone = clip(fresnel_zone(terms, t0, window.period), window.narrowest[at], window.widest[at])
    radius, bent = window.share * zone, 1 / t0 if window.curved else 0.0
    ry, rx = int(min(radius / dy, 1e6) + 0.5) if dy else 0, int(min(radius / abs(dx), 1e6) + 0.5)
    sy, sx, st = (
        min(ry, window.lateral_points),
        min(rx, window.lateral_points),
        min(window.half_length, window.time_points),
    )
    # A given change of the angle changes a steep dip less, by its cosine.
    limit = window.tolerances[it] ** 2 * max(1 - (px * px + py * py) * (window.v0 / 2) ** 2, 0.01)
    n, places, weight, halfway = 0, 0, 0.0, round(window.half_length / max(st, 1))
    for ky in range(-sy, sy + 1):
        for kx in range(-sx, sx + 1):
            jy, jx = iy + round(ky * ry / max(sy, 1)), ix + round(kx * rx / max(sx, 1))
            if not (0 <= jy < ny and 0 <= jx < nx):
                continue
            y, x = (jy - iy) * dy, (jx - ix) * dx
            shift = qx * x + qy * y + bent / 2 * (x * (sxx * x + 2 * sxy * y) + syy * y * y)
            turn_x, turn_y = bent * (bxx * x + bxy * y), bent * (bxy * x + byy * y)
            along = it + round(min(max(shift / dt, -nt), nt))
            for lag in range(-st, st + 1):  # the centre, and halfway or all the way to each end
                jt = along + (lag * halfway if abs(lag) < 2 else lag // 2 * window.half_length)
                if not 0 <= jt < nt:
                    continue
                places += 1
                other = _nearest_event(field, jy, jx, jt, px + turn_x, py + turn_y, limit)
                if other >= 0:
                    for k in range(len(pool)):
                        value = item(field.terms, (k, other, jy, jx, jt))
                        turn = turn_y if k else turn_x
                        pool[k, n] = value - turn if k < dips else value / field.t0[jt]
                    n, weight = n + 1, weight + item(field.weights, (other, jy, jx, jt))
    share = n / max(places, 1) / ENOUGH
    return n, weight / n * min(share - 1 + LEAST_SUPPORT, 1.0) if share >= 1 else 0.0


@inner
def _typical(field: Field, iy: int, ix: int, it: int, half: int) -> int:
    """The nearby sample of this trace whose first event has the most central reliable dip."""
    weights, terms = field.weights[0, iy, ix], field.terms[:, 0, iy, ix]
    low, high, dips = max(it - half, 0), min(it + half + 1, len(weights)), dips_among(len(terms))
    best, least, reliable = -1, math.inf, 0
    for one in range(low, high):
        if weights[one] > 0:
            reliable, distance = reliable + 1, 0.0
            for other in range(low, high):
                for k in range(dips if weights[other] > 0 else 0):
                    distance += abs(terms[k, one] - terms[k, other])
            distance = (distance + 1e-30) * (1 + 1e-5 * abs(one - it))  # of equals, the nearest
            if distance < least:
                best, least = one, distance
    return best if 2 * reliable >= high - low else -1


@kernel
def smooth(
    field: Field, window: Window, first: tuple[int, int], kept: float, pool: Array, out: Array
) -> None:
    """Sets `out` (row, event, y, x, time) to the smoothed terms and their support, from `first` on.

    A sample whose own dip finds too little support is an outlier, and takes the dip that prevails
    around it. If that finds no support either, `out` stays as it is. `pool` is (term, POOL).
    """
    dips = dips_among(len(pool))
    for ky, kx in ndindex(out.shape[2:4]):
        iy, ix = first[0] + ky, first[1] + kx
        for it, t0 in enumerate(field.t0):
            for event in range(len(field.weights)):
                n, support = 0, 0.0
                if field.weights[event, iy, ix, it] > 0:
                    n, support = _collect(field, window, (event, iy, ix, it), it, pool)
                jt = (
                    _typical(field, iy, ix, it, window.half_length)
                    if support <= 0 and event == 0
                    else -1
                )
                if jt >= 0:
                    n, support = _collect(field, window, (0, iy, ix, jt), it, pool)
                if support > 0:
                    for k in range(len(pool)):
                        mean = trimmed_mean(pool, k, n, kept)
                        out[k, event, ky, kx, it] = mean if k < dips else mean * t0
                    out[len(pool), event, ky, kx, it] = support

"""The kernels that read, choose and interpolate a cube's events, against NumPy.

The formulas of `sfcrs.model` are the twins of those that `kernels/attributes.py` repeats.
"""

from dataclasses import replace

import numpy as np
import pytest

import twins
from sfcrs import Axis, Cube, Settings
from sfcrs.core.events import Panels, events_of, known_at, thresholds
from sfcrs.core.grid import MEASURED, SearchGrid
from sfcrs.core.kernels.attributes import dips_on_datum, half_widths
from sfcrs.core.kernels.layout import Widths
from sfcrs.core.kernels.nodes import fall_back
from sfcrs.core.moves import collected, moves_of
from sfcrs.core.operators import Found
from sfcrs.engine import Block
from sfcrs.methods.search.angle.kernels import knip_from_velocity
from sfcrs.methods.search.conflicts import kernels as conflicts_kernels
from sfcrs.methods.search.conflicts.kernels import drop_known, drop_weak
from sfcrs.methods.search.smoothing import gaps_kernels, guides_kernels
from sfcrs.methods.search.smoothing.smooth import weights_of
from sfcrs.methods.search.velocity import kernels as velocity_kernels
from sfcrs.model import attributes as model, tilt
from sfcrs.model.aperture import Apertures
from sfcrs.native.lanes import strided

TIME, X, PART = Axis(60, 0.008, 0.3), Axis(14, -12.5, 300), slice(2, 11)
SETTINGS = Settings(v0=1800, period=0.06, vtrend=2100, maxaperture=400)
APERTURES = Apertures.of(SETTINGS, TIME, X)
T0 = APERTURES.t0


def near(expected):
    """Equal to single precision, at the scale of the typical value."""
    typical = float(np.nanmean(np.abs(expected)))
    return pytest.approx(expected, rel=1e-4, abs=1e-5 * typical, nan_ok=True)


@pytest.fixture(params=["flat", "hilly"])
def cube(request):
    """Three events, of which the later ones are often absent."""
    random, shape = np.random.default_rng(0), (3, X.n, TIME.n)
    ranges = {"coh": (0, 0.9), "angle": (-50, 50), "knip": (3e-4, 3e-3), "kn": (-1e-3, 1e-3)}
    panels = {name: random.uniform(*ends, shape) for name, ends in ranges.items()}
    panels["fold"], panels["coh"] = random.uniform(1, 60, shape), panels["coh"] ** 3
    panels["coh"][1:] *= random.random((2, *shape[1:])) > 0.5
    if request.param == "hilly":
        along = np.zeros(shape) + np.sin(np.arange(X.n) / 3)[:, None]
        panels |= {"datum": 100 + 9 * along, "v0": 1800 + 200 * along}
    return Cube(panels, TIME, X, SETTINGS)


def parabolas(cube, operator, part=PART, t0=T0):
    return model.parabolas(tilt.apparent(cube.surface, part, operator, t0), t0, X.d, TIME.d)


@pytest.mark.parametrize("limits", [(None, None), (3, 0.1), (0, 0.2)])
@pytest.mark.parametrize("folds", [True, False])
def test_events_at_samples(cube, limits, folds):
    panels = {name: one for name, one in cube.panels.items() if folds or name != "fold"}
    cube, samples = replace(cube, panels=panels), np.arange(1, TIME.n, 4)
    operator, margin, present = known_at(cube, PART, samples, None, *limits)
    assert np.array_equal(present, cube.present(PART)[..., samples])
    for ours, twin in zip(operator, model.coefficients_of(cube, PART, samples), strict=True):
        assert ours == near(twin * present)
    assert margin == near(model.reliability(cube, *limits, PART, samples))


def test_dips_and_half_widths(cube):
    events, operator = events_of(cube, PART, T0), model.coefficients_of(cube, PART)
    dips, widths = np.empty((3, 9, TIME.n), "f4"), np.empty((9, TIME.n), "f4")
    dips_on_datum(events, APERTURES.dips_apart, X.d, TIME.d, dips)
    there = twins.distinct(operator.a, cube.present(PART), APERTURES.dips_apart)
    assert dips == near(np.where(there, parabolas(cube, operator)[0], np.nan))
    assert there.sum() < cube.present(PART).sum()
    half_widths(events, Widths(*APERTURES.limits), X.d, widths)
    assert widths == near(APERTURES.half_width(operator)[0] / abs(X.d))


def test_knip_from_the_stacking_velocity(cube):
    velocity = np.random.default_rng(1).uniform(-500, 4000, (9, TIME.n)).astype("f4")
    low, high = np.full((1, TIME.n), -30.0), np.linspace(0, 40, 9 * TIME.n).reshape(9, -1)
    panels, statics = Panels.copied(cube.of_events(PART)), "datum" in cube.panels
    events, limits = events_of(cube, PART, T0, panels), (strided(low), strided(high))
    knip_from_velocity(strided(velocity), limits, statics, events)
    angle, v0 = cube["angle"][0, PART].clip(low, high), cube.v0_at(PART)
    a = model.time_dip(angle, v0)
    c = tilt.c_after_statics(cube.surface, PART, a, 4 * np.sign(velocity) / velocity**2, T0)
    assert panels["angle"][0] == near(angle)
    assert panels["knip"][0] == near(model.attributes(model.Coefficients(a, c, c), T0, v0)["knip"])


def test_weights_and_guides_of_the_smoothing(cube):
    events, limits = events_of(cube, PART, T0), thresholds(2, None)
    weights, count = weights_of(events.coh, events.fold, limits, 2)
    margin, coh = model.reliability(cube, 2, None, PART), cube["coh"][0, PART]
    fringe = twins.fringe(coh, 3) & twins.fringe(coh * cube["fold"][0, PART], 3)
    assert (fringe & (margin[0] > 1)).any()
    margin[0] *= ~fringe
    assert weights == near(np.clip(margin - 1, 0, 1)) and count == 3
    field, (guides, kept) = np.empty((9, TIME.n, 3, 4), "f4"), np.zeros((2, 4, 3, 5, TIME.n), "f4")
    window = Widths(*APERTURES.limits), 0.4, True
    guides_kernels.arrange(events, weights, 3, window, (X.d, TIME.d), (field, guides, kept))
    given = np.array([*(cube[name][:, PART] for name in ("angle", "knip", "kn")), weights])
    assert np.array_equal(field, given.transpose(2, 3, 1, 0))
    assert np.array_equal(kept[:3], given[:3, :, 3:8]) and not kept[3].any()
    operator = model.coefficients_of(cube, PART)
    turn = np.degrees(given[2] * np.cos(np.radians(given[0])) * X.d)
    rows = *parabolas(cube, operator), turn, 0.4 * APERTURES.half_width(operator) / abs(X.d)
    for ours, twin in zip(guides, rows, strict=True):
        assert ours == near((twin * (weights > 0))[:, 3:8])


def test_gaps_are_closed_by_the_neighbours_and_lone_events_dropped(cube):
    random, panels = np.random.default_rng(2), Panels.copied(cube.of_events(PART))
    support = random.uniform(-0.5, 1.5, (3, X.n, TIME.n)).clip(0, 1).astype("f4")
    own = np.array(model.coefficients_of(cube))[:, 0]
    channels, means = np.ones((4, X.n, 64), "f4"), own[:, 4:13].astype("f4")
    gaps_kernels.weigh(events_of(cube, slice(None), T0), strided(support[0]), channels)
    assert not channels[..., TIME.n :].any()
    gaps_kernels.close(channels, PART.start, means, events_of(cube, PART, T0, panels))
    blend = model.Coefficients(*(means + support[0, PART] * (own[:, PART] - means)))
    for name, values in model.attributes(blend, T0, cube.v0_at(PART)).items():
        assert panels[name][0] == near(values)
    gaps_kernels.drop_lone(strided(support[:, PART]), panels["coh"])
    support[0] = 1
    assert np.array_equal(panels["coh"], (cube["coh"] * (support > 0))[:, PART])


def test_weak_and_known_events_are_dropped():
    random, apart = np.random.default_rng(3), np.linspace(0.05, 0.2, 30)
    (a, b, coh), chosen = random.random((3, 4, 8, 30), "f4"), random.random((4, 8, 30)) > 0.3
    kept, best = chosen.copy(), (coh * chosen).argmax(axis=0)[None]
    drop_weak(a, coh, (0.3, 0.75), 0.5, apart, kept)
    share = np.where(np.abs(a - np.take_along_axis(a, best, 0)) > 0.5, 0.75, 0.3)
    strong = chosen & (coh >= share * np.take_along_axis(coh, best, 0))
    assert np.array_equal(kept, twins.distinct(a, strong, apart))
    kept, known, ways = chosen[:2].copy(), (a[2:], b[2:], chosen[2:]), np.linspace(0, 0.3, 30)
    drop_known((a[:2], b[:2]), known, ways, apart, kept)
    gaps = np.abs(a[:2, None] - a[2:]) - np.abs(b[:2, None] - b[2:]) * ways
    new = chosen[:2] & ~((gaps < apart) & chosen[2:]).any(axis=1)
    assert np.array_equal(kept, twins.distinct(a[:2], new, apart))


def test_events_from_both_sides_meet():
    random, t0 = np.random.default_rng(4), np.linspace(0.5, 0.9, 40)
    a = random.choice([-3e-4, 0, 3e-4], (20, 40)) + random.normal(0, 3e-5, (20, 40))
    known = (
        a.astype("f4"),
        random.normal(0, 1e-7, a.shape).astype("f4"),
        random.random(a.shape) > 0.4,
    )
    reaches, apart = np.tile([[-6.0], [6.0]], 40), np.full(40, 6e-5)
    left, right = sides = np.full((2, 2, 2, 9, 40), np.nan)
    for reach, side in zip(reaches, sides, strict=True):
        conflicts_kernels.carry(known, t0, 5, 12.5, reach, apart, *side)
    *means, both = out = *np.zeros((2, 2, 9, 40), "f4"), np.zeros((2, 9, 40), bool)
    conflicts_kernels.meet(known, t0, 5, 12.5, reaches, apart, np.empty((2, 2, 2, 1, 40)), out)
    gaps = np.nan_to_num(np.abs(left[0, :, None] - right[0]), nan=np.inf)
    assert np.array_equal(both, gaps.min(axis=1) < apart) and 0.1 < both.mean() < 0.9
    twin = (left + np.take_along_axis(right, gaps.argmin(axis=1)[None], 1)) / 2
    for ours, values in zip(means, twin, strict=True):
        assert ours[both] == near(values[both])


def grid_of(cube):
    grid = SearchGrid.of(TIME, cube.surface, APERTURES, 3)
    return replace(grid, steps=np.repeat([1, 2, 4, 5], 5))


def nodes_of(cube, most=None):
    """The cube's own events, as if they had been measured at the grid's nodes."""
    grid, whole = grid_of(cube), slice(0, X.n)
    operator, _, present = known_at(cube, whole, grid.nodes)
    coh, fold = (cube[name].take(grid.nodes, axis=-1) for name in ("coh", "fold"))
    chosen = present & grid.taken(whole)
    return grid.measured(whole, Found(*operator, coh, fold, coh, coh), chosen, most), chosen


def test_nodes_hold_the_chosen_events_or_the_best_of_them(cube):
    (nodes, chosen), grid, ix = nodes_of(cube), grid_of(cube), np.arange(X.n)[:, None]
    assert np.array_equal(chosen[0], ((ix - 6) % grid.steps == 0) | (ix == 0) | (ix == X.n - 1))
    operator = model.coefficients_of(cube, slice(None), grid.nodes)
    dip, bend = parabolas(cube, operator, slice(None), grid.apertures.t0)
    assert nodes["dip"] == near(np.where(chosen, dip, np.nan))
    assert nodes["bend"] == near(bend * chosen)
    for name in MEASURED:
        assert nodes[name] == near(cube[name][..., grid.nodes] * chosen)
    best = np.take_along_axis(nodes, np.argsort(-nodes["coh"], axis=0, kind="stable")[:2], 0)
    assert nodes_of(cube, 2)[0].tobytes() == best.tobytes()


def laid(grid, nodes, radii):
    """The cover and the panels from a move of each node. Without `radii`, they interpolate."""
    ix, node, event = np.nonzero(~np.isnan(nodes["dip"].transpose(1, 2, 0)))
    found, steps, samples = nodes[event, ix, node], grid.steps[node], grid.nodes[node]
    shape, widths = (found["dip"], found["bend"]), (radii is not None and radii[samples], steps)
    if radii is None:
        steps = np.where(abs(ix - 6) % steps, abs(ix - 6) % steps, steps)
        real = model.signal_to_noise(found["coh"], found["fold"]) >= 4
        shape, widths = (one * real for one in shape), (steps, steps)
    moves = moves_of(ix, samples, *shape, *widths, [found[name] for name in MEASURED])
    cover, _, panels = collected(moves, PART, grid.spacing, grid.apart, 3, MEASURED)
    return cover, panels


def test_nodes_are_interpolated_and_gaps_fall_back_on_the_cube(cube):
    grid, (nodes, _) = grid_of(cube), nodes_of(cube)
    out, panels = grid.interpolated(Block.around(2, 11, 9, X.n), nodes)
    cover, twin = laid(grid, nodes, None)
    twin["coh"][1:] *= (cover[1:] > 0.3) & (cover.cumsum(axis=0)[1:] > [[[1.4]], [[2.4]]])
    assert all(np.array_equal(panels[name], twin[name]) for name in MEASURED)
    fall_back(events_of(cube, PART, T0), 1.1, (False, True), out)
    bare = cover.sum(axis=0) < 1.1
    assert 0.1 < bare.mean() < 0.9 and np.array_equal(panels["coh"], twin["coh"] * ~bare)
    for name in MEASURED[1:]:
        assert np.array_equal(panels[name][0], np.where(bare, cube[name][0, PART], twin[name][0]))


def test_nodes_line_up(cube):
    grid, (nodes, _), radii = grid_of(cube), nodes_of(cube), np.linspace(2, 7, TIME.n)
    panels = grid.lined_up(Block.around(2, 11, 9, X.n), nodes, radii, 0.4)
    (cover, twin), places = laid(grid, nodes, radii), np.arange(2.5, 11)[:, None]
    on_line = 1 - sum(np.maximum(1 - way / radii, 0) ** 2 / 2 for way in (places, X.n - places))
    twin["coh"] *= cover >= 0.4 * on_line
    assert all(np.array_equal(panels[name], twin[name]) for name in MEASURED)


@pytest.mark.parametrize("fixed", [False, True])
def test_velocities_are_picked(fixed):
    random, coarse = np.random.default_rng(5), np.arange(40) // 2
    place, score, fold, coh, edge = random.uniform(
        0, [[[30]], [[9]], [[9]], [[1]], [[6]]], (5, 4, 20)
    ).astype("f4")
    score[score < 2] = 0
    t0, h, step = np.linspace(0.4, 2, 20), np.linspace(300, 900, 20), 0.008
    low = np.full((1, 40), 1500.0)
    typical = random.uniform(1600, 2900, (4, 40))
    high = np.full((1, 40), 3e3)
    out = np.empty((4, 4, 40), "f4")
    counts = np.empty((2, 4))
    ranges = tuple(map(strided, (low, typical, high)))
    peaks = place, score, fold, coh, edge
    velocity_kernels.pick(peaks, coarse, (t0, h, step), ranges, (fixed, 4.0), out, counts)
    c = (((t0 + (place - 1) * step) ** 2 - t0**2) / h**2)[:, coarse]
    score, edge = score[:, coarse], edge[:, coarse]
    picked = np.where(
        (score > 0) & (not fixed), 2 / np.sqrt(c.clip(4 / high**2, 4 / low**2)), typical
    )
    assert out == near(np.array([picked, coh[:, coarse], fold[:, coarse], score]))
    clear = np.maximum(score, edge) > 4
    assert np.array_equal(counts, [clear.sum(axis=1), (clear & (edge > score)).sum(axis=1)])

"""The kernels that read, choose and interpolate a cube's events, against NumPy."""

from dataclasses import replace

import numpy as np
import pytest

import twins
from sfcrs import Axis, Cube, Settings
from sfcrs.core.area import Area
from sfcrs.core.events import Panels, events_of, known_at
from sfcrs.core.grid import MEASURED, NodeGrid
from sfcrs.core.kernels.attributes import set_attributes
from sfcrs.core.kernels.nodes import fall_back
from sfcrs.core.moves import collected, moves_of
from sfcrs.core.operators import Found
from sfcrs.core.scanning import Peaks
from sfcrs.engine import Block
from sfcrs.methods.search.angle.kernels import knip_from_velocity
from sfcrs.methods.search.conflicts import kernels as conflicts_kernels
from sfcrs.methods.search.conflicts.kernels import Dipping, drop_known, drop_weak
from sfcrs.methods.search.smoothing.kernels import weigh
from sfcrs.methods.search.velocity import kernels as velocity_kernels
from sfcrs.methods.search.velocity.kernels import Moveouts, Picks, Ranges
from sfcrs.model import attributes as model, tilt
from sfcrs.model.aperture import Apertures
from sfcrs.model.formulas import c_after_statics, signal_to_noise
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


def parabolas(cube, operator, t0):
    seen = tilt.apparent(cube.surface, operator, t0)
    return seen.a * X.d / TIME.d, seen.b * X.d**2 / (2 * t0 * TIME.d)


@pytest.mark.parametrize("limits", [(None, None), (3, 0.1), (0, 0.2)])
@pytest.mark.parametrize("folds", [True, False])
def test_events_at_samples(cube, limits, folds):
    panels = {name: one for name, one in cube.panels.items() if folds or name != "fold"}
    cube, samples = replace(cube, panels=panels), np.arange(1, TIME.n, 4)
    operator, margin, present = known_at(cube.part(PART), samples, None, *limits)
    assert np.array_equal(present, cube.present()[:, PART, samples])
    angle, t0 = np.radians(cube["angle"][:, PART, samples]), T0[samples]
    v0 = model.v0_of(cube.part(PART))
    scale = 2 * t0 * np.cos(angle) ** 2 / v0
    b, c = (scale * cube[name][:, PART, samples] for name in ("kn", "knip"))
    for ours, twin in zip(operator, (2 * np.sin(angle) / v0, b, c), strict=True):
        assert ours == near(twin * present)
    assert margin == near(model.reliability(cube, *limits)[:, PART, samples])


def test_knip_from_the_stacking_velocity(cube):
    velocity = np.random.default_rng(1).uniform(-500, 4000, (9, TIME.n)).astype("f4")
    low, high = np.full((1, TIME.n), -30.0), np.linspace(0, 40, 9 * TIME.n).reshape(9, -1)
    cube = cube.part(PART)
    panels, statics = Panels.copied(cube.of_events()), "datum" in cube.panels
    events, limits = events_of(cube, panels), (strided(low), strided(high))
    knip_from_velocity(strided(velocity), limits, statics, events)
    angle, v0 = cube["angle"][0].clip(low, high), model.v0_of(cube)
    a = model.time_dip(angle, v0)
    c = c_after_statics(a, 4 * np.sign(velocity) / velocity**2, T0, cube.surface.ground)
    assert panels["angle"][0] == near(angle)
    assert panels["knip"][0] == near(model.attributes(model.Coefficients(a, c, c), T0, v0)["knip"])


def test_weights_of_the_smoothing(cube):
    margin, coh, fold = model.reliability(cube, 2, None), cube["coh"][0], cube["fold"][0]
    weights = np.array(margin[:, None], "f4")
    assert weigh(strided(coh[None]), strided(fold[None]), True, 3, weights) == 3
    fringe = twins.fringe(coh, 3) & twins.fringe(coh * fold, 3)
    assert (fringe & (margin[0] > 1)).any()
    margin[0] *= ~fringe
    assert weights[:, 0] == near(np.clip(margin - 1, 0, 1))


def test_attributes_come_back_from_their_terms(cube):
    panels = Panels.copied(cube.of_events())
    panels.whole[[name != "coh" for name in panels]] = 0
    set_attributes(known_at(cube).terms, events_of(cube, panels))
    for name in "angle", "knip", "kn":
        assert panels[name] == near(cube[name] * cube.present())


def test_weak_and_known_events_are_dropped():
    random, apart = np.random.default_rng(3), np.linspace(0.05, 0.2, 30)
    (a, b, coh), chosen = random.random((3, 4, 8, 30), "f4"), random.random((4, 8, 30)) > 0.3
    kept, best = chosen.copy(), (coh * chosen).argmax(axis=0)[None]
    drop_weak(a, coh, (0.3, 0.75), 0.5, apart, kept)
    share = np.where(np.abs(a - np.take_along_axis(a, best, 0)) > 0.5, 0.75, 0.3)
    strong = chosen & (coh >= share * np.take_along_axis(coh, best, 0))
    assert np.array_equal(kept, twins.distinct(a, strong, apart))
    kept, known, ways = (
        chosen[:2].copy(),
        Dipping(a[2:], b[2:], chosen[2:]),
        np.linspace(0, 0.3, 30),
    )
    drop_known(Dipping(a[:2], b[:2], kept), known, ways, apart)
    gaps = np.abs(a[:2, None] - a[2:]) - np.abs(b[:2, None] - b[2:]) * ways
    new = chosen[:2] & ~((gaps < apart) & chosen[2:]).any(axis=1)
    assert np.array_equal(kept, twins.distinct(a[:2], new, apart))


def test_events_from_both_sides_meet():
    random, t0 = np.random.default_rng(4), np.linspace(0.5, 0.9, 40)
    a = random.choice([-3e-4, 0, 3e-4], (20, 40)) + random.normal(0, 3e-5, (20, 40))
    known = Dipping(
        a.astype("f4"),
        random.normal(0, 1e-7, a.shape).astype("f4"),
        random.random(a.shape) > 0.4,
    )
    reaches, apart = np.tile([[-6.0], [6.0]], 40), np.full(40, 6e-5)
    left, right = sides = np.full((2, 2, 2, 9, 40), np.nan)
    for reach, side in zip(reaches, sides, strict=True):
        conflicts_kernels.carry(known, t0, 5, 12.5, reach, apart, *side)
    *means, both = out = Dipping(*np.zeros((2, 2, 9, 40), "f4"), np.zeros((2, 9, 40), bool))
    conflicts_kernels.meet(known, t0, 5, 12.5, reaches, apart, np.empty((2, 2, 2, 1, 40)), out)
    gaps = np.nan_to_num(np.abs(left[0, :, None] - right[0]), nan=np.inf)
    assert np.array_equal(both, gaps.min(axis=1) < apart) and 0.1 < both.mean() < 0.9
    twin = (left + np.take_along_axis(right, gaps.argmin(axis=1)[None], 1)) / 2
    for ours, values in zip(means, twin, strict=True):
        assert ours[both] == near(values[both])


def grid_of(cube):
    grid = NodeGrid.of(Area(TIME, APERTURES, Axis(1), X), 3)
    return replace(grid, steps=np.repeat([[1, 1, 1, 1], [1, 2, 4, 5]], 5, axis=1))


def nodes_of(cube, most=None):
    """The cube's own events, as if they had been measured at the grid's nodes."""
    grid, whole = grid_of(cube), slice(0, X.n)
    operator, _, present = known_at(cube, grid.nodes)
    coh, fold = (cube[name].take(grid.nodes, axis=-1) for name in ("coh", "fold"))
    chosen = present & grid.taken(whole)
    return grid.measured(cube, Found(operator, coh, fold, coh), chosen, most), chosen


def test_nodes_hold_the_chosen_events_or_the_best_of_them(cube):
    (nodes, chosen), grid, ix = nodes_of(cube), grid_of(cube), np.arange(X.n)[:, None]
    assert np.array_equal(chosen[0], ((ix - 6) % grid.steps[1] == 0) | (ix == 0) | (ix == X.n - 1))
    operator = model.coefficients_of(cube, grid.nodes)
    dip, bend = parabolas(cube, operator, grid.apertures.t0)
    assert nodes["dip"] == near(np.where(chosen, dip, np.nan))
    assert nodes["bend"] == near(bend * chosen)
    for name in MEASURED:
        assert nodes[name] == near(cube[name][..., grid.nodes] * chosen)
    best = np.take_along_axis(nodes, np.argsort(-nodes["coh"], axis=0, kind="stable")[:2], 0)
    assert nodes_of(cube, 2)[0].tobytes() == best.tobytes()


def laid(grid, nodes, radii):
    """The cover and the panels from a move of each node. Without `radii`, they interpolate."""
    ix, node, event = np.nonzero(~np.isnan(nodes["dip"].transpose(1, 2, 0)))
    found, steps, samples = nodes[event, ix, node], grid.steps[1, node], grid.nodes[node]
    shape, widths = (found["dip"], found["bend"]), (radii is not None and radii[samples], steps)
    if radii is None:
        steps = np.where(abs(ix - 6) % steps, abs(ix - 6) % steps, steps)
        real = signal_to_noise(found["coh"], found["fold"]) >= 4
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
    fall_back(events_of(cube.part(PART)), 1.1, (False, True), out)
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
    out = np.empty((4, 1, 4, 40), "f4")
    ranges = Ranges(*map(strided, (low, typical, high)))
    peaks = Peaks(place[None], score[None], fold[None], coh[None], edge)
    velocity_kernels.pick(peaks, coarse, Moveouts(t0, h, step), ranges, fixed, Picks(*out))
    c = (((t0 + (place - 1) * step) ** 2 - t0**2) / h**2)[:, coarse]
    score = score[:, coarse]
    picked = np.where(
        (score > 0) & (not fixed), 2 / np.sqrt(c.clip(4 / high**2, 4 / low**2)), typical
    )
    assert out[:, 0] == near(np.array([picked, coh[:, coarse], fold[:, coarse], score]))

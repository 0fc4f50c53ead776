"""Each kernel against its NumPy twin."""

import numba
import numpy as np
import pytest

import exact
import twins
from sfcrs import Axis, Line, Settings
from sfcrs.common.arrays import records
from sfcrs.core.area import Area
from sfcrs.core.band import coarse_traces
from sfcrs.core.events import Panels, by_coherence, distinct
from sfcrs.core.fill import SCALES, Filler
from sfcrs.core.grid import NodeGrid
from sfcrs.core.kernels import layout
from sfcrs.core.kernels.fill import blur
from sfcrs.core.kernels.newton import newton
from sfcrs.core.kernels.peaks import FOLD, pick_peaks, trials_needed
from sfcrs.core.kernels.scan import mix_spectra
from sfcrs.core.kernels.scatter import lay_patches
from sfcrs.core.kernels.simplex import simplex_search
from sfcrs.core.kernels.stack import stack_patches, stack_with_nulls
from sfcrs.core.kernels.sweep import measure_points
from sfcrs.core.kernels.traces import random_signs
from sfcrs.core.moves import collected
from sfcrs.core.operators import SLAB_ON_LINE, Operators
from sfcrs.core.patches import Patches
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import Scan, trials_of
from sfcrs.core.shifting import live_samples
from sfcrs.engine import Block
from sfcrs.engine.tile import ONE_ROW, Tile
from sfcrs.methods.search.smoothing import kernels as smoothing_kernels
from sfcrs.methods.search.smoothing.kernels import POOL, Field, Window, trimmed_mean
from sfcrs.methods.search.velocity.dynamic import trace_bounds
from sfcrs.methods.stack.mean.kernels import SHAPE, number_slots
from sfcrs.methods.stack.mean.mean import blend
from sfcrs.methods.stack.redatum import kernels as redatum_kernels
from sfcrs.model.aperture import APART, Apertures
from sfcrs.model.attributes import Coefficients, time_dip
from sfcrs.model.bounds import Bounds
from sfcrs.model.formulas import signal_to_noise
from sfcrs.native import vector_llvm, with_numba
from sfcrs.native.lanes import LANES, aligned, strided

DT, X0, WIDTH, REACH = 0.004, 300.0, 140.0, 420.0
PLANE = exact.Plane(700, 12, X0)
T0, TRUE = (
    PLANE.time(X0, X0),
    (np.sin(np.radians(12)) / 1000, 0.0, np.cos(np.radians(12)) ** 2 / 1e6),
)


@pytest.fixture(scope="module")
def line():
    """Traces at random positions. Some are dead, and some muted past the event."""
    random = np.random.default_rng(3)
    x, h = random.uniform(0, 600, 700), random.uniform(-500, 500, 700)
    traces = exact.traces([PLANE], x - h, x + h) + exact.noise((700, exact.TIME.n), 0.2)
    traces[::9], traces[1::7, :260] = 0, 0
    return Line(traces, exact.TIME, x, h, Axis(25, 25.0))


def through_numba(function):
    with_numba.introduce_marked()
    return numba.njit(function)


def reader_of(line, window=11, **more):
    return Reader.of(line, Settings(period=0.04, window=window * DT, aperture=300, **more))


def under(reader):
    """At the one midpoint X0."""
    return reader.part(slice(12, 13))


def operator_at(reader, a, b, c):
    operator = Coefficients(*np.reshape([a, b, c], (3, 1)))
    sizes = np.array(WIDTH), np.array(REACH)
    operators = Operators(under(reader), np.array([T0]), np.ones((1, 1, 1), bool), operator, *sizes)
    operators.bound(Bounds(*np.array([[-1], [1], [-1], [1]])))
    return operators


def measured(line, a, b, c, half=5, t0=T0):
    weights = twins.taper(line.x - X0, WIDTH, 0.4) * twins.taper(line.h, REACH, 0.4)
    times = twins.hyperbola(t0, a, b, c, line.x - X0, line.h) / DT
    return twins.semblance(line.traces, times, weights, half)


def patch_of(operators, lanes):
    """The one operator's patch, unfaded."""
    patches = np.ones((2, lanes + 2), "f4")
    rows, fade = strided(np.array([1])), np.ones(lanes)
    stack_patches(operators.buffer, operators.points, rows, fade, patches)
    assert not patches[0].any() and not patches[1, [0, -1]].any()
    return patches[1, 1:-1]


def found(operators):
    return np.ravel(operators.found().operator)


@pytest.mark.parametrize("window", [3, 7, 9, 11, 15, 17, 23, 25, 31, 41])
@pytest.mark.parametrize("operator", [TRUE, (-3e-4, 2e-7, 5e-7), (1e-4, -1e-6, -4e-6)])
def test_semblance_and_fold(line, window, operator):
    operators = operator_at(reader_of(line, window), *operator)
    patch_of(operators, 3)
    coh, fold, _ = measured(line, *operator, window // 2)
    assert operators.points["coh"] == pytest.approx(coh, rel=2e-3)
    assert operators.points["fold"] == pytest.approx(fold, rel=1e-4)


@pytest.mark.parametrize("window", [5, 11, 23, 41])
@pytest.mark.parametrize("taper", [0, 0.05])
def test_traces_of_full_weight_need_none_and_the_others_stay_out(line, window, taper):
    """The second point's aperture is smaller, and some traces are muted at the operator's time."""
    reader = reader_of(line, window, taper=taper)
    t0, widths, reaches = np.array([[T0, T0 + DT], [WIDTH, 90], [600, 300]])
    operator, chosen = Coefficients(*np.reshape(TRUE, (3, 1))), np.ones((1, 1, 2), bool)
    operators = Operators(under(reader), t0, chosen, operator, widths, reaches)
    operators.measure()
    for k, point in enumerate(operators.points):
        weights = twins.taper(line.x - X0, widths[k], taper)
        weights *= twins.taper(line.h, reaches[k], taper)
        times = twins.hyperbola(t0[k], *TRUE, line.x - X0, line.h) / DT
        coh, fold, _ = twins.semblance(line.traces, times, weights, window // 2)
        assert (point["coh"], point["fold"]) == pytest.approx((coh, fold), rel=2e-3)


def test_a_sweep_gives_each_point_its_own_aperture_and_operator(line):
    """More points than a batch holds, over several handfuls of traces."""
    random, count = np.random.default_rng(4), layout.BATCH + 16
    t0 = T0 + DT * (np.arange(count) - count // 2)
    a, widths, reaches = random.uniform((-2e-4, 15, 100), (4e-4, 280, 500), (count, 3)).T
    operator, chosen = Coefficients(a, 0 * a, 0 * a + TRUE[2]), np.ones((1, 1, count), bool)
    operators = Operators(under(reader_of(line)), t0, chosen, operator, widths, reaches)
    measure_points(operators.buffer, operators.points)
    for k, point in enumerate(operators.points):
        weights = twins.taper(line.x - X0, widths[k], 0.4) * twins.taper(line.h, reaches[k], 0.4)
        times = twins.hyperbola(t0[k], a[k], 0, TRUE[2], line.x - X0, line.h) / DT
        coh, fold, _ = twins.semblance(line.traces, times, weights, 5)
        assert (point["coh"], point["fold"]) == pytest.approx((coh, fold), rel=2e-3)


def test_patch_is_the_mean_without_the_blur_of_interpolation(line):
    reader = reader_of(line)
    patch = patch_of(operator_at(reader, *TRUE), 9)
    mean = measured(line, *TRUE)[2]
    assert patch / reader.gain == pytest.approx(mean[1:-1] - np.diff(mean, 2) / 12, abs=4e-3)


def test_null_stacks(line):
    reader, patches = reader_of(line), np.zeros((2, 3, 9), "f4")
    operators = operator_at(reader, *TRUE)
    row, fade = np.array([1]), np.full(9, 0.5, "f4")
    stack_with_nulls(operators.buffer, operators.points, row, fade, patches)
    segments = operators.buffer.segments
    rows = [np.flatnonzero(line.x == x)[0] for x in segments["x"]]
    m, h = line.x[rows] - X0, line.h[rows]
    times = twins.hyperbola(T0, *TRUE, m, h) / DT
    weights = twins.taper(m, WIDTH, 0.4) * twins.taper(h, REACH, 0.4) * (times > segments["first"])
    cut = twins.windows(line.traces[rows], times, np.arange(-4, 5)) * reader.gain
    for patch, name in zip(2 * patches[1, 1:], ("by_station", "by_offset"), strict=True):
        assert patch == pytest.approx(twins.null_stack(cut, weights, segments[name]), abs=1e-4)
        assert 0.002 < patch.std() < 0.03


def test_segments_get_their_places_and_their_stations_signs(line):
    reader = reader_of(line)
    segments, rows = reader.load(100).segments, line.order
    x, h = line.x[rows], line.h[rows]
    assert np.array_equal(segments["x"], x) and np.array_equal(segments["h"], h.astype("f4"))
    signs = (twins.random_signs((end - x[[0, -1]].mean()) / 25) for end in (x - h, x + h))
    assert segments["by_station"] == pytest.approx(sum(signs) / 2**0.5)
    swing = 2**0.5 * np.cos(2 * np.pi * np.log(1 + np.abs(h) / 25) / np.log(4))
    assert segments["by_offset"] == pytest.approx(swing, abs=1e-5)
    assert abs(segments["by_station"].mean()) < 0.25
    stations, signs = np.c_[x, h + 1e4], np.zeros(len(x), "i1")
    random_signs(stations, strided(signs))
    assert np.array_equal(signs, twins.random_signs(*stations.T))


def test_coarse_traces_keep_the_band_and_the_mutes():
    slow, fast = (np.sin(2 * np.pi * np.arange(400) / period + 1) for period in (36, 4.3))
    traces = np.array([slow + fast, slow * (np.arange(400) >= 100)], "f4")
    mixed, muted = coarse_traces(traces, 4)
    assert mixed[5:-5] == pytest.approx(slow[::4][5:-5], abs=0.02)
    assert not muted[:25].any()
    assert muted[25:].all()


def test_blend(line):
    random, patches = np.random.default_rng(0), Patches(reader_of(line), Axis(30, DT))
    nodes, lanes = patches.nodes, len(patches.fade)
    stacks = random.normal(size=(1, 7, len(nodes), 2, lanes)).astype("f4")
    shapes = random.normal(size=(1, 1, 7, len(nodes), 2)).astype("f4")
    events = records(SHAPE, dip=shapes[..., 0], bend=shapes[..., 1], coh=0.4)
    radii, steps = np.tile([[1], [2.6]], len(nodes)), np.ones((2, len(nodes)), int)
    tile = Tile(ONE_ROW, Block.around(0, 7, 0, 7))
    out, nulls = blend(patches, stacks, events, radii, steps, tile, np.zeros((1, 7, 30)))
    for found, one in zip((out["stack"], nulls), np.moveaxis(stacks[0], 2, 0), strict=True):
        twin = twins.blend(np.pad(one, [(0, 0), (0, 0), (4, 4)]), shapes[0, 0], nodes, 2.6, 30)
        assert found[0] * patches.cover == pytest.approx(twin, abs=1e-5)
    assert out["coh"][..., 2:-3] == pytest.approx(0.4)


def test_packed_patches_keep_their_order_and_blend_with_their_own_event(line):
    reader, random = reader_of(line), np.random.default_rng(0)
    patches, sizes = Patches(reader, exact.TIME), (np.array(WIDTH), np.array(REACH))
    t0, count = exact.TIME.values[patches.nodes], len(patches.nodes)
    chosen = random.random((3, 4, count)) < np.array([0.8, 0.3, 0.1])[:, None, None]
    chosen &= chosen[0]
    start = Coefficients(np.array([0, 2e-4, -2e-4])[:, None, None], *np.array(TRUE[1:]))
    operators = Operators(reader.part(slice(10, 14)), t0, chosen, start, *sizes)
    whole = patches.with_nulls(operators, operators.places, chosen.size).reshape(3, 4, count, 3, -1)
    number_slots(chosen, 2 * count, rows := np.empty(chosen.shape, np.int64))
    packed = patches.with_nulls(operators, operators.take(rows), 8 * count)
    packed = packed.reshape(1, 4, 2 * count, 3, -1)
    for ix, own in enumerate(packed[0]):
        expected = np.concatenate([whole[0, ix], whole[1:, ix][chosen[1:, ix]]])
        assert np.array_equal(own[: len(expected)], expected) and not own[len(expected) :].any()
    dips, ones = np.array([0, 0.5, -0.5])[:, None, None], np.ones((2, count), int)
    shapes = records(SHAPE, dip=np.where(chosen, dips, np.nan)[:, None])
    tile, dips = Tile(ONE_ROW, Block.around(0, 4, 0, 4)), dips + np.zeros((4, exact.TIME.n))
    blended = blend(patches, packed, shapes, 1.0 * ones, ones, tile, dips)[0]["stack"]
    for stack, own in zip(blended, whole, strict=True):
        assert stack == pytest.approx(patches.joined(own)[0], abs=1e-5)


def test_patches_that_are_joined_stay_on_their_trace(line):
    patches = Patches(reader_of(line), Axis(30, DT))
    stacks = np.random.default_rng(0).normal(size=(4, len(patches.nodes), 2, len(patches.fade)))
    stacks = stacks.astype("f4")
    flat = np.zeros((*stacks.shape[:2], 2))
    for k, found in enumerate(patches.joined(stacks)):
        padded = np.pad(stacks[:, :, k], [(0, 0), (0, 0), (4, 4)])
        twin = twins.blend(padded, flat, patches.nodes, 1, 30)
        assert found * patches.cover == pytest.approx(twin, abs=1e-5)


@pytest.mark.parametrize("events", [2, 3, 5])
def test_events_are_sorted_and_absent_ones_leave_their_stack(events):
    random = np.random.default_rng(events)
    stack, angle = random.normal(size=(2, events, 6, 50)).astype("f4")
    coh = random.choice([0, 0, 0.25, 0.5, 0.75], stack.shape)
    found = by_coherence({"angle": angle, "stack": stack, "coh": coh})
    order = np.argsort(-coh, axis=0, kind="stable")
    coh, angle, shares = (np.take_along_axis(one, order, 0) for one in (coh, angle, stack))
    assert np.array_equal(found["coh"], coh)
    assert np.array_equal(found["angle"], [angle[0], *(angle * (coh > 0))[1:]])
    assert np.array_equal(found["stack"][1:], (shares * (coh > 0))[1:])
    assert found["stack"].sum(axis=0) == pytest.approx(stack.sum(axis=0), abs=1e-5)


def test_repeated_events_are_dropped():
    settings, random = Settings(period=0.04, vtrend=2000, maxaperture=200), np.random.default_rng(0)
    apertures = Apertures.of(settings, Axis(50, 0.03), Axis(9, 10))
    angles, v0 = random.uniform(-25, 25, (4, 9, 50)), random.uniform(1500, 2500, (9, 1))
    present = random.random(angles.shape) > 0.3
    kept = twins.distinct(time_dip(angles, v0), present, APART * apertures.dip_resolution)
    assert np.array_equal(distinct(time_dip(angles, v0), present, apertures), kept)
    present[0], coh = True, np.linspace(0.8, 0.5, 4)[:, None, None]
    panels = Panels.copied({"coh": coh * present, "angle": angles})
    ranked = panels.sorted((v0, apertures))["coh"]
    left = coh * twins.distinct(time_dip(angles, v0), present, apertures.dips_apart)
    assert ranked == pytest.approx(np.sort(left, axis=0)[::-1])
    assert 0.2 < kept[1:].sum() / present[1:].sum() < 0.8


def test_operators_are_listed_by_slab_with_their_own_values(line):
    reader, random = reader_of(line), np.random.default_rng(0)
    part, t0 = slice(2, 7), np.arange(-3, 90) * 3 * DT
    chosen = random.random((3, 5, len(t0))) > 0.5
    shapes = chosen.shape, (1, 5, 93), (5, 1), (93,), (3, 1, 93), (), (1, 93), (5, 93), (1,)
    given = [random.uniform(1, 2, shape) for shape in shapes]
    found = Operators(reader.part(part), t0, chosen, Coefficients(*given[:3]), *given[3:5])
    found.bound(Bounds(*given[5:]))
    where, groups = twins.in_slabs(chosen & (t0 > 0), (t0 - t0[0]) / (DT * SLAB_ON_LINE))
    a, b, c, width, reach, amin, amax, cmin, cmax = (
        np.broadcast_to(one, chosen.shape)[where] for one in given
    )
    expected = {"x": line.midpoints.values[part][where[1]], "t0": t0[where[2]] / DT}
    expected |= {"group": groups, "width": width, "reach": reach}
    expected |= {"a": a / DT, "b": b / DT**2, "c": c / DT**2}
    expected |= {"amin": np.minimum(amin, a) / DT, "cmin": np.minimum(cmin, c) / DT**2}
    expected |= {"amax": np.maximum(amax, a) / DT, "cmax": np.maximum(cmax, c) / DT**2}
    assert np.array_equal(found.where, where) and len(set(groups)) == 15
    for name, values in expected.items():
        assert found.points[name] == pytest.approx(values, rel=1e-6), name


def grid_on(time, apertures, midpoints):
    return NodeGrid.of(Area(time, apertures, Axis(1), midpoints), 1)


def test_operators_take_their_fresnel_zone_and_are_put_back_in_place(line):
    random, time = np.random.default_rng(1), Axis(40, 0.02, 0.1)
    settings = Settings(period=0.04, vtrend=2000, maxaperture=260, maxoffset=2 * REACH)
    apertures = Apertures.of(settings, time, line.midpoints)
    chosen = random.random((2, 5, 40)) > 0.5
    start = Coefficients(*random.uniform(0, [[[[1e-4]]], [[[1e-6]]], [[[2e-6]]]], (3, 2, 5, 40)))
    reader, grid = reader_of(line).part(slice(9, 14)), grid_on(time, apertures, line.midpoints)
    operators = grid.operators(reader, chosen, start)
    zone = np.sqrt(time.values * 0.04 / np.abs(start.c - start.b))
    widths = zone.clip(apertures.plane / 2, 260)[operators.where]
    assert operators.points["width"] == pytest.approx(widths, rel=1e-4) and np.ptp(widths) > 100
    operators.measure()
    operators.points["b"] *= 2
    found = operators.found()
    assert found.operator.b == pytest.approx(start.b * (1 + chosen), rel=1e-6, abs=0)
    assert np.array_equal(found.coh, operators.panel("coh")) and found.coh[chosen].all()
    assert found.strength == pytest.approx(signal_to_noise(found.coh, found.fold), rel=1e-5)


def test_only_the_points_among_them_move_and_those_drawn_to_a_bound_are_dropped(line):
    a = TRUE[0] + np.array([3e-5, 3e-5, 3e-5, 0])
    start, chosen = Coefficients(a[:, None, None], *np.array(TRUE[1:])), np.ones((4, 1, 1), bool)
    sizes = np.array(WIDTH), np.array(REACH)
    operators = Operators(under(reader_of(line)), np.array([T0]), chosen, start, *sizes)
    amin = np.array([0, 0, a[2] - 1e-5, a[3]])[:, None, None]
    operators.bound(Bounds(amin, *np.array([1, -1, 1])))
    operators.measure()
    operators.gauss_newton(8, np.array([True, False, True, False]))
    operators.drop_clipped()
    found = operators.found()
    assert found.operator.a.ravel() == pytest.approx([TRUE[0], a[1], a[2] - 1e-5, a[3]], abs=4e-6)
    assert (found.coh.ravel() > 0).tolist() == [True, True, False, True]


def test_peaks_of_a_scan_are_those_of_its_spectrum_at_the_wanted_samples(line):
    reader, inner = reader_of(line), slice(11, 13)
    trials = trials_of(a=TRUE[0] * np.linspace(-2, 3, 26), c=TRUE[2], width=WIDTH, reach=REACH)
    scan, samples = Scan(reader, np.tile(trials, (22, 1))), int(T0 / DT) + np.array([-40, 0, 3])
    wanted = np.array([[True, True, False], [False, True, True]])
    everywhere = scan.peaks(np.array(2.0), np.array(23.0), 2, inner=inner)
    some = scan.peaks(np.array(2.0), np.array(23.0), 2, inner=inner, at=(samples, wanted))
    for ours, whole in zip(some, everywhere, strict=True):
        assert np.array_equal(ours, whole[..., samples] * wanted)
    place, height = twins.peaks(scan.semblance(12)[:, samples[1]].astype(float), 2, 23)[0]
    assert (some.place[0, 1, 1], some.coh[0, 1, 1]) == pytest.approx((place, height), rel=0.02)


def test_spectra(line):
    reader = reader_of(line)
    trials = trials_of(a=TRUE[0] * np.arange(-1, 3), c=TRUE[2], width=WIDTH, reach=REACH)
    tile = int(T0 / DT) // reader.span
    scan = Scan(reader, np.tile(trials, (22, 1)))
    spectrum, it = scan.semblance(12), tile * reader.span + reader.span // 2
    for k, (a, c, *_) in enumerate(trials):
        assert spectrum[k, it] == pytest.approx(measured(line, a, 0, c, t0=it * DT)[0], rel=2e-3)


def test_mix():
    scores = np.random.default_rng(1).random((7, 3, LANES), "f4")
    mixed, folds = np.zeros((1, 3, LANES), "f4"), np.ones((7, 3), "f4")
    mix_spectra(scores, folds, records(layout.RANGE, stop=[3]), 3, 2, mixed, np.zeros((1, 3), "f4"))
    assert mixed[0] == pytest.approx(np.average(scores[1:6], 0, [1, 2, 3, 2, 1]), rel=1e-5)


def test_pick():
    random = np.random.default_rng(2)
    scores, folds = random.random((1, 40, LANES), "f4"), np.arange(40, dtype="f4")[None]
    bounds = random.uniform([[[0]], [[25]]], [[[9]], [[39]]], (2, 1, LANES)).astype("f4")
    bounds[:, 0, 5] = 12, 11  # this sample wants no peaks
    outer, own = np.zeros((2, 1, 1), layout.RANGE)
    trials_needed(bounds, 40, 0, 0, outer, own)
    peaks, edges = np.zeros((3, 3, 1, LANES), "f4"), np.zeros((1, LANES), "f4")
    pick_peaks(scores, folds, own[0], 0, bounds, False, peaks, edges)
    assert not peaks[..., 5].any()
    assert edges[0, 5] == 0
    for lane in {*range(LANES)} - {5}:
        spectrum, ends, found = scores[0, :, lane], bounds[:, 0, lane], peaks[:, :, 0, lane]
        expected = np.array(twins.peaks(spectrum.astype(float), *ends)[:3])
        assert found[:2] == pytest.approx(expected.T, abs=1e-4)
        assert found[FOLD] == pytest.approx(np.rint(expected[:, 0]))
        assert edges[0, lane] == pytest.approx(np.interp(ends, range(40), spectrum).max(), abs=1e-5)


def test_a_midpoint_tries_what_its_neighbours_need():
    bounds = np.full((2, 2, 2 * LANES), [[[0]], [[-1]]], "f4")
    bounds[:, 0, 3], bounds[:, 0, 7], bounds[:, 1, 0] = (4.3, 6), (5, 8.6), (20, 39)
    outer, own = np.zeros((2, 4), layout.RANGE), np.zeros((2, 2), layout.RANGE)
    trials_needed(bounds, 40, 1, 1, outer, own)
    assert own.tolist() == [[(3, 11), (19, 40)], [(40, 0)] * 2]
    assert outer.tolist() == [[(3, 11), (3, 40), (3, 40), (19, 40)], [(40, 0)] * 4]


def test_curvature_search(line):
    operators = operator_at(reader_of(line), TRUE[0], 0, 0)
    operators.search("c", 3e-7, 2e-6, REACH, 0.2)
    trials = np.linspace(8e-7, 1.1e-6, 61)
    best = trials[np.argmax([measured(line, TRUE[0], 0, c)[0] for c in trials])]
    assert found(operators)[2] == pytest.approx(best, rel=0.01)


def test_newton_step(line):
    start = np.array(TRUE) + np.array([2e-5, 1e-7, -2e-8])
    operators = operator_at(reader_of(line), *start)
    newton(operators.buffer, operators.points, 10.0, 1)
    m, h = line.x - X0, line.h
    t = twins.hyperbola(T0, *start, m, h)
    slopes = np.c_[2 * (T0 + start[0] * m) * m, m**2, h**2] / (2 * t[:, None] * DT)
    weights = (
        twins.taper(m, WIDTH, 0.4) * twins.taper(h, REACH, 0.4) * line.traces[:, 170].astype(bool)
    )
    step = twins.newton_step(line.traces, t / DT, weights, 5, slopes)
    assert found(operators) - start == pytest.approx(step, rel=0.02)


@pytest.mark.parametrize("method", ["newton", "simplex"])
def test_optimisers_reach_the_maximum_of_the_twin(line, method):
    from scipy.optimize import minimize

    scale = np.array([3e-5, 2e-7, 5e-8])
    operators = operator_at(reader_of(line), *(TRUE + scale))
    if method == "newton":
        newton(operators.buffer, operators.points, 10.0, 8)
    else:
        simplex_search(operators.buffer, operators.points, 10.0, 100, 0.0, np.zeros((6, 5)))
    best = minimize(lambda p: -measured(line, *(TRUE + p * scale))[0], np.zeros(3))
    assert operators.points["coh"] == pytest.approx(-best.fun, rel=3e-3)


@pytest.mark.parametrize("kept", [0, 0.3, 1])
@pytest.mark.parametrize("count", [1, 2, 16, 37])
def test_trimmed_mean(count, kept):
    values = np.random.default_rng(count).integers(0, 12, count).astype("f4")
    pool = aligned((1, POOL))
    pool[0, :count] = values
    mean = through_numba(trimmed_mean)(pool, 0, count, float(kept))
    assert mean == pytest.approx(twins.trimmed_mean(values, kept), rel=1e-5)


def test_spread():
    channels = np.random.default_rng(4).random((1, 9, 2 * LANES), "f4")
    radii, out = np.linspace(1, 4, 2 * LANES, dtype="f4"), np.zeros((1, 9, 2 * LANES))
    blur(channels, 0, radii, 0.7, 1.0, aligned((2 * LANES,)), out)
    assert out[0] == pytest.approx(twins.blurred(channels[0], radii, 0.7), rel=1e-5)


@pytest.mark.parametrize("ny", [1, 6])
def test_mean_around(ny):
    settings, random = Settings(period=0.02, vtrend=2000, maxaperture=40), np.random.default_rng(0)
    apertures = Apertures.of(settings, Axis(20, DT), Axis(9, 10))
    weights = random.random((ny, 9, 20))
    values, otherwise = random.normal(size=(2, ny, 9, 20)), random.normal(size=(2, 20))
    weights[:, :8] *= 1e-4
    dy = 15 if ny > 1 else np.inf
    tile = Tile(Block.around(ny // 3, ny, 9, ny), Block.around(2, 9, 9, 9))
    filler = Filler(Area(Axis(20, DT), apertures, Axis(ny, 15), Axis(9, 10)))
    found = filler.around(tile, weights * values, weights, otherwise)
    sums = np.zeros((3, ny, 9, 20))
    for width, length, gain in SCALES:
        along_y, along_x = (np.maximum(width * apertures.plane / step, 1) for step in (dy, 10))
        for total, channel in zip(sums, (weights, *(weights * values)), strict=True):
            rows = [twins.blurred(column, along_y, 0) for column in channel.swapaxes(0, 1)]
            decay = np.exp(-1 / (5 * length))
            total += gain * np.array(
                [twins.blurred(row, along_x, decay) for row in np.swapaxes(rows, 0, 1)]
            )
    expected = (sums[1:] + 1e-5 * otherwise[:, None, None]) / (sums[0] + 1e-5)
    assert found == pytest.approx(expected[:, *tile.inner], abs=1e-4)


def test_live_stretches():
    trace = np.ones((1, 100), "f4")
    trace[0, :10] = trace[0, 30:33] = trace[0, 50:70] = trace[0, 95:] = 0
    line = Line(trace, Axis(100, DT), [0], [0], Axis(1))
    segments = reader_of(line).load(1).segments
    assert np.rint([segments["first"], segments["last"]]).T.tolist() == [[10, 49], [70, 94]]


def test_live_stretches_are_those_of_any_runs_of_zeros():
    random = np.random.default_rng(0)
    runs = [
        np.repeat(random.random(30) > 0.25, random.integers(1, 11, 30))[:60] for _ in range(300)
    ]
    traces = np.array(runs, "f4")
    line = Line(traces, Axis(60, DT), np.arange(300.0), np.zeros(300), Axis(1))
    segments = reader_of(line).load(300).segments
    found = np.zeros(traces.shape, bool)
    for x, first, last in (
        np.rint([segments[name] for name in ("x", "first", "last")]).astype(int).T
    ):
        found[x, first : last + 1] = True
    assert np.array_equal(found, live_samples(traces)) and len(segments) > 350


@pytest.mark.parametrize("terms", [3, 8])
def test_smooth(terms):
    """A window of 4 traces and 2 samples each way, along a dip of 1.3 samples per trace."""
    random, t0 = np.random.default_rng(5), np.ones(40)
    values = random.normal(size=(terms, 1, 1, 15, 40)).astype("f4")
    weights = (random.random((1, 1, 15, 40)) > 0.2).astype("f4")
    values[0, ..., 7, 20], weights[..., 7, 20] = 0.1, 1
    values[1] *= terms == 3  # in a survey, no dip along y
    seen, out = np.zeros_like(values), np.zeros((terms + 1, 1, 1, 1, 40), "f4")
    seen[0], sizes = 1.3, (1.0, 1.0, 4 * t0, 4 * t0, 2, 6, 2)
    window = Window(*sizes, curved=False, tolerances=1.5 * t0, v0=0.0, steps=(0.0, 1.0, 1.0))
    field, pool = Field(values, seen, weights, t0), aligned((terms, POOL))
    smoothing_kernels.smooth(field, window, (0, 7), 0.6, pool, out)
    for found, plain in zip(out[:-1, 0, 0, 0, 20], values[:, 0, 0], strict=True):
        expected = twins.smoothed(
            plain, values[0, 0, 0], weights[0, 0] > 0, (7, 20), 1.3, 4, 2, 1.5, 0.6
        )
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.fixture
def moves():
    low, high = [0, 0, -1, -0.2, 1, 0.5, 0.1, -5], [9, 30, 1, 0.2, 3, 1.5, 1, 5]
    return np.random.default_rng(6).uniform(low, high, (200, 8))


def test_collect(moves):
    cover, _, panels = collected(moves, slice(0, 9), 2.5, np.full(30, 99.0), 1, ("coh", "value"))
    across, lags = twins.footprints(moves, 9, 30)
    weights = across * np.maximum(1 - np.abs(lags) / 2.5, 0)
    votes = weights * moves[:, 6, None, None] ** 2
    assert cover[0] == pytest.approx(weights.sum(axis=0), abs=1e-4)
    assert panels["value"][0] == pytest.approx(
        np.tensordot(moves[:, 7], votes, 1) / votes.sum(0), abs=1e-3
    )


def test_lay(moves):
    patches = np.pad(np.random.default_rng(7).random((200, 5), "f4"), [(0, 0), (4, 4)])
    out = np.zeros((1, 9, 30), "f4")
    lay_patches(moves, patches, 0, out.copy(), out)
    across, lags = twins.footprints(moves, 9, 30)
    placed = np.einsum("kxtl,kl->kxt", twins.keys(lags[..., None] - np.arange(-6, 7)), patches)
    assert out[0] == pytest.approx(np.sum(across * placed, axis=0), abs=1e-4)


def test_slide():
    traces, samples = np.random.default_rng(7).random((6, 30)), [0, 2.25, -3.5, 7, 1e19, -np.inf]
    out, it = np.empty_like(traces), np.arange(30)
    redatum_kernels.slide(traces, np.array(samples), out)
    twin = [np.interp(it - by, it, one) for one, by in zip(traces, samples, strict=True)]
    assert out == pytest.approx(np.array(twin), abs=1e-12)


def test_a_slide_by_nan_stays_within_its_trace():
    traces, out = np.arange(30.0).reshape(3, 10), np.empty((3, 10))
    redatum_kernels.slide(traces, np.array([0, np.nan, 0]), out)
    assert set(out[1]) <= set(traces[1])


@pytest.mark.parametrize("far", [1e19, -1e19, 1e300, np.inf, np.nan])
@pytest.mark.parametrize("column", range(4))
def test_a_move_that_no_integer_can_place_is_left_out(moves, column, far):
    def put_down(moves):
        out, patches = np.zeros((1, 9, 30), "f4"), np.ones((len(moves), 13), "f4")
        lay_patches(moves, patches, 0, out.copy(), out)
        return out, collected(moves, slice(0, 9), 2.5, np.full(30, 99.0), 1, ("coh", "value"))[0]

    moves[:50, column] = far
    assert np.array_equal(put_down(moves), put_down(moves[50:]))


@pytest.mark.parametrize("seed", range(5))
def test_chain(seed):
    random, times = np.random.default_rng(seed), np.arange(5, 85, 10)
    velocity, coh = np.zeros((2, 1, 90))
    velocity[0, times], coh[0, times] = random.uniform(1500, 3000, 8), random.uniform(0.3, 1, 8)
    low = trace_bounds(velocity, coh, 4, 10, None)[0][0]
    links = times[twins.chain(times, velocity[0, times], coh[0, times], 0.1)]
    assert np.flatnonzero(np.diff(low)).tolist() == (links - 1).tolist()
    assert low[links] == pytest.approx(0.9 * velocity[0, links])


@pytest.mark.parametrize("wide", [False, True])
def test_next_samples_by_load_and_by_shuffle(monkeypatch, wide):
    monkeypatch.setattr(vector_llvm, "has_wide_registers", lambda: wide)

    @numba.njit
    def shifted(data, out):
        whole, half = (
            vector_llvm.load(data, 3),
            vector_llvm.load_like(data, 3, vector_llvm.half_zeros()),
        )
        vector_llvm.store(out, (0, 0), vector_llvm.load_next(data, 4, whole))
        vector_llvm.store(out, (1, 0), vector_llvm.load_next(data, 4, half))

    out = np.zeros((2, LANES), "f4")
    shifted(np.arange(2 * LANES, dtype="f4"), out)
    assert list(out[0, :15]) == list(range(4, 19))
    assert list(out[1, :7]) == list(range(4, 11))

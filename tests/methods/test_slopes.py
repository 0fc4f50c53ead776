"""Plane-wave destruction, and attributes from slopes."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
import twins
from exact import MIDPOINTS, TIME, Plane, V, along
from sfcrs import Axis, Line, Section
from sfcrs.core.reader import Reader
from sfcrs.methods.search.slopes import kernels as slopes_kernels
from sfcrs.methods.search.slopes.destructor import Destructor, allpass
from sfcrs.native.lanes import aligned


def waves(slope, traces=40, nt=300):
    """Band-limited random plane waves."""
    f = np.fft.rfftfreq(1024)
    spectrum = np.fft.rfft(exact.noise((1024,), 1))
    return np.fft.irfft(spectrum * np.exp(-2j * np.pi * f * slope * np.arange(traces)[:, None]))[
        :, :nt
    ]


def test_the_filter_is_that_of_the_paper():
    s = 0.3
    taps = np.polynomial.polynomial.polyval(s, allpass(1).T)
    assert taps == pytest.approx([(1 - s) * (2 - s) / 12, (4 - s * s) / 6, (1 + s) * (2 + s) / 12])


def test_one_step_against_the_twin():
    data = waves(1.6, 12, 96) + exact.noise((12, 96), 0.3, 1)
    found = Destructor(10.0, 5, 3).slopes(data, 12, 1, 1.3)
    gained = data / np.sqrt(twins.triangle(data**2, 20))
    assert found[0] == pytest.approx(twins.pwd_step(gained, 1.3, 10.0, 5, 3), abs=1e-3)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("slope", [0, 0.4, -1.5, 3.7, -6.2])
def test_plane_waves_out_to_the_edges(slope, order):
    found = sfcrs.pwdslope(waves(slope), order=order)
    assert found.slope[:, 15:-15] == pytest.approx(slope, abs=0.03)
    assert found.coh.min() > 0.95


@pytest.mark.parametrize("slope", [0.25, 0.5, 2.3])
def test_noise_draws_the_slope_nowhere(slope):
    data = waves(slope, 200, 600) + exact.noise((200, 600), 0.7, 1)
    found = sfcrs.pwdslope(data)
    assert np.mean(found.slope) == pytest.approx(slope, abs=0.02)
    assert np.mean(found.coh) == pytest.approx(1 / 1.49, abs=0.05)


def test_dead_traces_and_masks():
    data, known = waves(1.2, 80), np.ones((80, 300))
    known[:3] = known[10:30:2] = known[40:65] = known[70:, 100:140] = 0
    dead = sfcrs.pwdslope(data * known).slope
    assert dead[:, 15:-15] == pytest.approx(1.2, abs=0.05)
    assert np.array_equal(sfcrs.pwdslope(np.where(known, data, 99), mask=known).slope, dead)


def test_amplitudes_that_differ_by_orders_of_magnitude():
    data = np.hstack([waves(0.8), waves(-1.4)]) * 10 ** -np.linspace(0, 6, 600)
    slope = sfcrs.pwdslope(data * 10 ** np.random.default_rng(0).uniform(-4, 4, (40, 1))).slope
    assert slope[:, 15:270] == pytest.approx(0.8, abs=0.06)
    assert slope[:, 330:-15] == pytest.approx(-1.4, abs=0.06)


def test_an_initial_slope_settles_an_aliased_case():
    data = np.sin(2 * np.pi * (np.arange(200) - 7 * np.arange(20)[:, None] + 0.3) / 10)
    for start, slope in ({"p0": 0}, -3), ({"p0": 6}, 7), ({"idip": np.full((20, 200), 6)}, 7):
        assert sfcrs.pwdslope(data, niter=6, **start).slope[:, 40:-40] == pytest.approx(
            slope, abs=0.03
        )


def test_gathers_along_both_axes_and_physical_slopes(sh):
    x, h = np.arange(20)[:, None, None], np.arange(12)[:, None]
    data = exact.ricker(TIME.values - 0.6 - 0.003 * x + 0.005 * h)
    sfcrs.save(Line.regular(data, TIME, Axis(12, 25.0), Axis(20, 10.0)), "line.rsf")
    sh(
        "< line.rsf sfpwdslope coh=coh.rsf > two.rsf; "
        "< line.rsf sfpwdslope axis=3 physical=y > three.rsf"
    )
    two, three, coh = (
        np.fromfile(f"{n}.rsf@", "f4")[data.ravel() > 0.5] for n in ("two", "three", "coh")
    )
    assert two == pytest.approx(-1.25, abs=0.02)
    assert three == pytest.approx(3e-4, rel=0.02)
    assert coh.min() > 0.99
    sfcrs.save(Section(data[0], TIME, Axis(12)), "flat.rsf")
    sh.refuses("< flat.rsf sfpwdslope axis=3", "axis 3 has 1 trace")


def test_moveout_correction():
    line = exact.line_of([Plane(600)], 1e-4, midpoints=Axis(1))
    reader = Reader.of(line, sfcrs.Settings(period=0.04))
    sums, counts = aligned((1, 20, TIME.n)), aligned((1, 20, TIME.n))
    c, cells = np.full((1, TIME.n), (2 / V / TIME.d) ** 2), (np.zeros(20, int), np.arange(20))
    slopes_kernels.correct(
        reader.load(1), reader.sites[0], *cells, c, np.full(TIME.n, 1e3), sums, counts
    )
    expected = exact.ricker(
        np.hypot(TIME.values, 2 * line.h[:, None] / V) - Plane(600).time(-line.h, line.h)[:, None]
    )
    assert sums[0] / reader.gain == pytest.approx(expected, abs=0.02)


def test_the_five_layers_with_noise():
    model = sfcrs.crsmodel(model="layers", noise=0.3, x0=3000, nx=121, nh=50, dh=40)
    cube = sfcrs.crsslope(model.line, v0=4000)
    angle, knip, kn = (np.median(one) for one in exact.errors(cube, model.truth))
    assert angle < 0.15 and knip < 0.015 and kn < 0.04
    on_events = np.abs(model.zo.data) > 0.6
    assert cube["coh"][0][on_events].min() > 0.4 > np.percentile(cube["coh"][0, :, 60:100], 99)
    for name in "abc":
        found, true = (sfcrs.crsattr(one, name=name).data[on_events] for one in (cube, model.truth))
        assert np.corrcoef(found, true)[0, 1] > 0.85


@pytest.mark.parametrize("offsets", [(25, 1000), (-800, 800)])
def test_lists_of_traces_end_on_and_split(offsets):
    event, shots = Plane(800, -14), np.arange(-500, 1800, 50.0)
    sx, offset = (one.ravel() for one in np.meshgrid(shots, np.arange(*offsets, 25.0)))
    traces = exact.traces([event], sx, sx + offset) + exact.noise((len(sx), TIME.n), 0.2)
    line = replace(Line.listed(traces, TIME, sx, sx + offset), midpoints=MIDPOINTS)
    cube, true = sfcrs.crsslope(line, v0=V), event.attributes(MIDPOINTS.values)
    assert np.median(np.abs(along(cube["angle"][0], event) + 14)) < 0.3
    assert np.median(np.abs(along(cube["knip"][0], event) / true["knip"] - 1)) < 0.02


def test_the_flow_can_start_from_slopes(sh, small):
    sfcrs.save(small.line, "line.rsf")
    sh("< line.rsf sfcrs start=slopes > stack.rsf")
    assert exact.decibels(sfcrs.load("stack.rsf").data[:, 60:], small.zo.data[:, 60:]) > 15
    sh.refuses("< line.rsf sfcrs start=slopes dynamic=y", "dynamic=")

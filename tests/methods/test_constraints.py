"""Velocity and dip constraints, and the spectra that show them."""

from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
from exact import MIDPOINTS, OFFSETS, TIME, Plane, V, along
from sfcrs import Axis, CrsError, Line, Section
from sfcrs.core import scanning
from sfcrs.core.kernels.scan import find_peaks
from sfcrs.methods.search.velocity.dynamic import trace_bounds

PRIMARIES = [Plane(300, v=1500), Plane(600, v=1850), Plane(1150, v=2200)]
MULTIPLES = [Plane(600, v=1500, amplitude=-2), Plane(900, v=1500, amplitude=2)]
RANGE = {"vmin": 1400, "vmax": 3000}
PICKS = [(x, t, v) for x in (0, 1250) for t, v in ((0.4, 1500), (0.65, 1850), (1.05, 2200))]


@pytest.fixture(scope="module")
def marine():
    return exact.line_of(PRIMARIES + MULTIPLES, 0.2)


def picked(cube, event):
    """The share of the midpoints at which the event's own velocity was picked."""
    right = np.abs(along(cube["vnmo"][0], event) / event.v - 1) < 0.03
    return np.mean(right & (along(cube["coh"][0], event) > 0))


def test_a_free_search_takes_the_multiples(marine):
    cube = sfcrs.crsvnmo(marine, **RANGE)
    assert min(picked(cube, event) for event in PRIMARIES + MULTIPLES) > 0.95


@pytest.mark.parametrize(
    "options",
    [
        {"vmin": 1150, "vminend": 2100, "vmax": 2000, "vmaxend": 3500},
        {"vrange": [(0.4, 1400, 2000), (1.0, 1800, 3000)]},
        {"vguide": PICKS, "vcorridor": 150},
        {"vguide": PICKS, "vcorridor": "8%"},
        {"vguide": Section([[1050, 1500, 2000, 2400]] * 2, Axis(4, 0.4), Axis(2, -1250, 1250))},
        RANGE | {"horizon": [(0, 0.7), (1250, 0.75)], "vbelow": 1700},
        RANGE | {"dynamic": True},
        RANGE | {"dynamic": True, "vrate": 2000},
    ],
)
def test_each_constraint_keeps_them_out(marine, options):
    cube = sfcrs.crsvnmo(marine, **options)
    assert min(picked(cube, event) for event in PRIMARIES) > 0.95
    assert max(picked(cube, event) for event in MULTIPLES) == 0


def test_a_value_at_the_edge_is_no_event(marine):
    inside, clipped = (sfcrs.crsvnmo(marine, vmin=1540, vmax=3000, edge=e) for e in (False, True))
    assert along(clipped["vnmo"][0], MULTIPLES[1]) == pytest.approx(1540, abs=0.1)
    assert along(inside["vnmo"][0], MULTIPLES[1]).min() > 1600


def bounds(velocities, rate=None):
    velocity, coh = np.zeros((2, 1, 20 * len(velocities) + 10))
    velocity[0, 10::20], coh[0, 10::20] = velocities, 0.8
    return [bound[0, 19::20].round().tolist() for bound in trace_bounds(velocity, coh, 5, 10, rate)]


def test_one_bad_pick_does_not_spoil_its_trace():
    assert bounds([1500, 4000, 1800, 1500, 2000, 2200])[0] == [1350, 1350, 1620, 1620, 1800, 1980]


def test_inversions_and_the_rate_of_change():
    assert bounds([2000, 1900, 2500])[0] == [1800, 1710, 2250]
    low, high = bounds([2000, 2100, 4000], rate=10)
    assert low == [1800, 1890, 1890]
    assert high == [2340, 2450, 2650]


def test_weak_data_stay_unconstrained():
    cube = sfcrs.crsvnmo(exact.line_of(PRIMARIES[2:], 2.0), **RANGE, dynamic=True, vtrend=2000)
    assert np.unique(cube["vmin"]).tolist() == [1400]


def test_a_narrow_range_tries_fewer_velocities(marine, monkeypatch):
    tried = []

    def counting(buffer, sites, trials, wanted, work, out):
        find_peaks(buffer, sites, trials, wanted, work, out)
        ranges = work[0]
        tried.append((ranges["stop"] - ranges["first"]).sum())

    monkeypatch.setattr(scanning, "find_peaks", counting)
    counts = []
    for low, high in (1000, 4000), (1800, 2200):
        tried.clear()
        sfcrs.crsvnmo(marine, vmin=low, vmax=high, vtrend=2000)
        counts.append(sum(tried))
    assert counts[1] < 0.3 * counts[0]


@pytest.mark.parametrize(
    ("scale", "options", "cause"),
    [
        ((1e-3, 1, 1), {}, "does not cover the line"),
        ((1, 1e3, 1), {}, "in seconds"),
        ((1, 1, 1e-3), {}, "data's unit"),
        ((1, 1, 3.28), {}, "data's unit"),
        ((1, 1, 1), {"vmin": 2300}, "empty range"),
        ((1, 1, 1), {"vcorridor": 0.1}, "vcorridor"),
    ],
)
def test_a_wrong_guide_is_named(marine, scale, options, cause):
    with pytest.raises(CrsError, match=cause):
        sfcrs.crsvnmo(marine, vguide=np.multiply(PICKS, scale), **options)


def test_guides_and_spectra_through_the_commands(sh, marine):
    sfcrs.save(marine, "line.rsf")
    rows = "\r\n".join(f"{1000 * t:g};{v};{x},0" for x, t, v in PICKS)
    Path("picks.csv").write_text(f"Time (ms);Vrms;CMP X\r\n{rows}\r\n", "utf-16")
    sh("< line.rsf sfcrsvnmo vguide=picks.csv > a.rsf; < a.rsf sfcrsattr name=vnmo > guide.rsf")
    assert np.array_equal(sfcrs.load("a.rsf")["vnmo"], sfcrs.crsvnmo(marine, vguide=PICKS)["vnmo"])
    sh("< line.rsf sfcrsspectrum vguide=guide.rsf at=600 > s.rsf; < s.rsf sfcrsplot time=1 > s.png")
    spectrum, it = sfcrs.load("s.rsf"), round(PRIMARIES[2].time(0, 0) / TIME.d)
    velocities = spectrum.values.values
    assert velocities[spectrum.data[0, :, it].argmax()] == pytest.approx(2200, rel=0.02)
    assert velocities[spectrum.marks[0, :, it] == 2] == pytest.approx([2200], rel=0.02)
    assert velocities[spectrum.marks[0, :, it] > 0][[0, -1]] == pytest.approx(
        [1980, 2420], rel=0.02
    )


GENTLE, LEFT, RIGHT = Plane(700, 4), Plane(900, -30), Plane(900, 30)


def section(*events):
    return Section(exact.section_of(events), TIME, MIDPOINTS)


@pytest.mark.parametrize(
    ("band", "kept"),
    [
        ({"amin": -10, "amax": 10, "v0": V}, [GENTLE]),
        ({"amin": 20, "amax": 40, "v0": V}, [RIGHT]),
        ({"pmax": 2e-4}, [GENTLE, LEFT]),
    ],
)
def test_dip_filter_tells_signs_apart(band, kept):
    passed = sfcrs.crsdipfilter(section(GENTLE, LEFT, RIGHT), **band).data
    for event in GENTLE, LEFT, RIGHT:
        share = exact.share(passed[15:-15], section(event).data[15:-15])
        assert share == pytest.approx(float(event in kept), abs=0.1)


def test_dip_filter_leaves_nothing_of_a_strong_event_at_the_ends_of_the_line():
    data = section(GENTLE).data + 5 * section(LEFT, RIGHT).data
    passed = sfcrs.crsdipfilter(Section(data, TIME, MIDPOINTS), v0=V, amin=-10, amax=10).data
    assert np.abs(passed - section(GENTLE).data).max() < 0.15


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_dip_filter_on_a_few_traces(count):
    data = section(GENTLE).data[:count]
    passed = sfcrs.crsdipfilter(Section(data, TIME, Axis(count, 12.5)), pmin=-1e-2, pmax=1e-2).data
    assert exact.share(passed, data) == pytest.approx(1, abs=0.1)


def test_dip_filter_does_not_wrap_round():
    spike = np.zeros((MIDPOINTS.n, TIME.n)) + 1e-9
    spike[1, -12:] += exact.ricker((np.arange(12) - 6) * TIME.d)
    passed = sfcrs.crsdipfilter(Section(spike, TIME, MIDPOINTS), pmin=-2e-4, pmax=2e-4).data
    assert max(np.abs(passed[-10:]).max(), np.abs(passed[:, :30]).max()) < 0.01 * passed.max()


def test_dip_filter_window_and_removed_part(sh):
    whole = section(GENTLE, LEFT)
    sfcrs.save(whole, "in.rsf")
    sh("< in.rsf sfcrsdipfilter v0=2000 amin=-10 amax=10 xwindow=0,600 removed=rest.rsf > out.rsf")
    passed, rest = sfcrs.load("out.rsf").data, sfcrs.load("rest.rsf").data
    assert passed + rest == pytest.approx(whole.data, abs=1e-6)
    assert not rest[48:].any()
    assert exact.share(rest[10:35], section(LEFT).data[10:35]) == pytest.approx(1, abs=0.1)


def test_the_filter_steers_the_search_and_not_the_stack():
    weak = Plane(800, 4, amplitude=0.4)
    steep = [Plane(800 / np.cos(0.6), 34.4, x, 3) for x in (150, 330, 420, 610, 700, 890, 1010)]
    line = exact.line_of([weak, *steep], 0.2)
    plain, steered = (
        sfcrs.crs(
            line, v0=V, amin=-10, amax=10, dipfilter=on, follow=False, adapt=False, fade=False
        )
        for on in (False, True)
    )
    kept = [exact.share(r.stack.data, exact.section_of([weak])) for r in (plain, steered)]
    assert along(steered.cube["angle"][0], weak)[10:-10] == pytest.approx(4, abs=1)
    assert kept[0] < 0.3 and kept[1] > 0.7


@pytest.mark.parametrize(
    ("options", "angle"),
    [
        ({}, 25),
        ({"amin": -20, "amax": 20}, -8),
        ({"amin": -20, "amax": 23, "edge": True}, 23),
        ({"aguide": [(0, 0, -5), (1250, 1, -5)], "acorridor": 6}, -8),
        ({"section": section(Plane(808, -8))}, -8),
    ],
)
def test_angle_constraints(options, angle):
    data = exact.gathers([Plane(883, 25), Plane(808, -8, amplitude=0.6)], 0.05)
    cube = sfcrs.crsdip(
        sfcrs.crsvnmo(Line.regular(data, TIME, OFFSETS, MIDPOINTS)), v0=V, **options
    )
    assert cube["angle"][0, 50, 200] == pytest.approx(angle, abs=1)

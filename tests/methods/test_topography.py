"""Rough ground, against exact traveltimes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
from exact import MIDPOINTS, TIME, Plane, Point, V, along
from sfcrs import CrsError, Line

X, INNER = MIDPOINTS.values, slice(22, -22)
GROUNDS = {
    "tilt": lambda x: 0.15 * (x - 625),
    "hill": lambda x: 40 - (x - 625) ** 2 / 6000,
    "valley": lambda x: (x - 625) ** 2 / 6000 - 40,
}


def rough(x):
    return 35 * np.sin(x / 330) + 9 * np.sin(x / 50)


def line_on(ground, events, depth=0.0, rms=0.05, lift=0.0):
    x, h = (one.ravel() for one in np.meshgrid(X, np.arange(-11.5, 12) * 37.5, indexing="ij"))
    ends = ground(np.c_[x - h, x + h])
    traces = exact.traces(events, x - h, x + h, ends[:, 0] - depth, ends[:, 1])
    traces += exact.noise(traces.shape, rms)
    return Line(traces, TIME, x, h, MIDPOINTS, elevations=ends + lift, depths=depth + 0 * x)


def assert_attributes(cube, event, elevation, angle, knip, kn, part=INNER):
    true = {name: values[part] for name, values in event.attributes(X, elevation).items()}
    found = {name: along(cube[name][0], event, elevation)[part] for name in true}
    assert found["angle"] == pytest.approx(true["angle"], abs=angle)
    assert found["knip"] == pytest.approx(true["knip"], rel=knip)
    assert found["kn"] == pytest.approx(true["kn"], abs=kn * true["knip"].mean())


def test_the_datum_of_a_circle_is_that_circle():
    datum = sfcrs.crsdatum(line_on(lambda x: np.sqrt(3000**2 - (x - 400) ** 2), [Plane(800)]))
    assert datum.elevation == pytest.approx(datum.ground, abs=0.3)
    assert datum.dip == pytest.approx(np.degrees(np.arcsin((400 - X) / 3000)), abs=0.15)
    assert datum.curvature == pytest.approx(1 / 3000, rel=0.08)


def test_the_datum_is_smooth_at_the_ends_and_across_gaps():
    line = line_on(rough, [Plane(800)])
    ends = np.c_[line.x - line.h, line.x + line.h]
    kept = ((ends > 50) & (ends < 1200) & (np.abs(ends - 600) > 150)).all(axis=1)
    datum = sfcrs.crsdatum(replace(line, mask=kept))
    assert datum.elevation == pytest.approx(35 * np.sin(X / 330), abs=16)
    assert np.abs(datum.curvature).max() < 6e-4


@pytest.mark.parametrize("dip", [-15, 15])
@pytest.mark.parametrize("ground", GROUNDS)
def test_signs(ground, dip):
    event = Plane(800, dip)
    line = line_on(GROUNDS[ground], [event])
    datum = sfcrs.crsdatum(line)
    searched = sfcrs.crsdip(sfcrs.crsvnmo(line, v0=V, datum=datum))
    assert_attributes(searched, event, datum.elevation, 0.5, 0.06, 0.15)
    assert_attributes(
        sfcrs.crsslope(line, v0=V, datum=datum), event, datum.elevation, 0.6, 0.06, 0.2
    )
    cube = sfcrs.crsstack(sfcrs.crsoptim(searched, line), line)
    assert_attributes(cube, event, datum.elevation, 0.3, 0.015, 0.1)
    for level in -120, 150:
        moved = sfcrs.crsredatum(cube, level=level)
        assert_attributes(moved, event, level, 0.3, 0.015, 0.1)
        assert (
            exact.decibels(moved.section().data[INNER], exact.section_of([event], level)[INNER])
            > 17
        )


@pytest.fixture(scope="module")
def crossing():
    events = [Plane(450), Plane(850, 3), Plane(950, -27)]
    return events, sfcrs.crs(line_on(rough, events, depth=15.0), v0=V, level=60)


def test_the_cascade_with_buried_shots_and_crossing_events(crossing):
    events, result = crossing
    assert (
        exact.decibels(result.stack.data[INNER, 60:], exact.section_of(events, 60)[INNER, 60:]) > 17
    )
    assert (along(result.cube["coh"][1], events[1], 60) > 0).sum() > 5


def test_a_constant_added_to_all_elevations_changes_nothing(crossing):
    events, result = crossing
    lifted = sfcrs.crs(line_on(rough, events, depth=15.0, lift=2500), v0=V, level=2560)
    assert exact.decibels(lifted.stack.data, result.stack.data) > 35


def test_blocks_change_nothing(crossing):
    events, result = crossing
    with sfcrs.limits(block=6):
        cut = sfcrs.crs(line_on(rough, events, depth=15.0), v0=V, level=60).cube
    assert all(np.array_equal(cut[name], result.cube[name]) for name in cut.panels)


def test_zero_elevations_give_the_flat_result():
    line = line_on(lambda x: 0 * x, [Plane(700, 10)], rms=0.3)
    flat, cascade = sfcrs.crs(line, v0=V), sfcrs.crs(line, v0=V, level=0)
    assert "datum" in cascade.cube.panels.keys() - flat.cube.panels.keys()
    assert exact.decibels(cascade.stack.data, flat.stack.data) > 60


@pytest.mark.parametrize("level", [-350, 400])
@pytest.mark.parametrize("spread", [False, True])
def test_rays_that_spread_or_converge_keep_the_amplitude(level, spread):
    point = Point(625, 700)
    moved = sfcrs.crsredatum(exact.cube_of([point]), level=level, spread=spread)
    expected = exact.section_of([point], level) * (700 / (700 + level) if spread else 1)
    assert exact.decibels(moved.section().data[32:-32], expected[32:-32]) > 20
    assert_attributes(moved, point, level, 0.5, 0.02, 0.03, slice(32, -32))


def test_a_curvature_passes_through_a_focus():
    class Bowl(Point):
        def time(self, sx, gx, se=0.0, ge=0.0):
            return 1.0 + 2 * np.sign(se + self.z) * self.distance(sx, se) / V

        def attributes(self, x, e=0.0):
            found, side = super().attributes(x, e), np.sign(e + self.z)
            angle = np.degrees(np.arctan((x - self.x) / (self.z + e)))
            return {
                "angle": angle,
                "kn": side * found["kn"],
                "knip": 1 / (1000 + side / found["kn"]),
            }

    bowl = Bowl(625, -300)
    cube = exact.cube_of([bowl])
    assert np.abs(sfcrs.crsredatum(cube, level=300)["stack"]).max() < 3
    beyond = sfcrs.crsredatum(cube, level=600)
    assert exact.decibels(beyond.section().data[40:-40], exact.section_of([bowl], 600)[40:-40]) > 15
    assert beyond["kn"][0, 50, 325] == pytest.approx(1 / 300, rel=0.02)


def test_a_replacement_velocity_refracts():
    event, fast = Plane(700, 15), 3000
    moved = sfcrs.crsredatum(exact.cube_of([event]), level=200, vreplace=fast)
    angle = np.arcsin(np.sin(np.radians(15)) * fast / V)
    start = 625 - 200 * np.tan(angle)
    it = round((event.time(start, start) + 400 / fast / np.cos(angle)) / TIME.d)
    radius = event.distance(start) * V / fast * (np.cos(angle) / np.cos(np.radians(15))) ** 2
    assert moved["stack"][0, 50].argmax() == it
    assert moved["angle"][0, 50, it] == pytest.approx(np.degrees(angle), abs=0.01)
    assert 1 / moved["knip"][0, 50, it] == pytest.approx(radius + 200 / np.cos(angle), rel=0.01)
    assert moved.v0 == fast


def test_v0_along_the_line(sh):
    event = Plane(800, 20)
    sfcrs.save(exact.line_of([event]), "line.rsf")
    Path("v0.txt").write_text("x v0\n0 1500\n1250 2000\n")
    Path("v0.rsf").write_text('n1=2 o1=0 d1=1250 esize=0 in="stdin"\n\f\f\x041500 2000')
    sh("< line.rsf sfcrs v0=v0.txt cube=a.rsf > s.rsf; < line.rsf sfcrs v0=v0.rsf > t.rsf")
    sh("< a.rsf sfcrssmooth v0=2000 > b.rsf")
    expected = np.degrees(np.arcsin(np.sin(np.radians(20)) * (1500 + 0.4 * X) / V))
    assert along(sfcrs.load("a.rsf")["angle"][0], event)[INNER] == pytest.approx(
        expected[INNER], abs=0.2
    )
    assert along(sfcrs.load("b.rsf")["angle"][0], event)[INNER] == pytest.approx(20, abs=0.2)
    assert np.array_equal(sfcrs.load("s.rsf").data, sfcrs.load("t.rsf").data)


def test_gain_by_spreading_is_guarded():
    plane, point = Plane(500), Point(625, 1000)
    gained = sfcrs.crsattr(exact.cube_of([plane, point]), name="gained").data
    assert along(gained, plane) == pytest.approx(np.sqrt(0.5), rel=0.01)
    assert gained[50, 250] == pytest.approx(2, rel=0.01)


def test_commands_and_a_table_of_stations(sh):
    event = Plane(700, 8)
    line = line_on(rough, [event])
    sfcrs.save(line, "list.rsf")
    sfcrs.save(replace(line, elevations=None, depths=None), "bare.rsf")
    stations = np.arange(-450, 1700, 6.25)
    np.savetxt("stations.txt", np.c_[stations, rough(stations)])
    assert "level=42" in sh("< list.rsf sfcrs v0=2000 > whole.rsf").stderr
    assert not sh("< list.rsf sfcrs v0=2000 topography=n > flat.rsf").stderr.count("level")
    sh("< bare.rsf sfcrsdatum elevations=stations.txt > datum.rsf; < datum.rsf sfcrsplot > d.png")
    sh(
        "< bare.rsf sfcrsvnmo elevations=stations.txt datum=datum.rsf v0=2000 | sfcrsdip "
        "| sfcrsoptim data=bare.rsf | sfcrsstack data=bare.rsf ascube=y | sfcrsredatum "
        "| sfcrsattr > steps.rsf"
    )
    sh("< list.rsf sfcrsprep level=42 v0=2000 | sfcrs v0=2000 > statics.rsf")
    truth = exact.section_of([event], 42)[INNER, 60:]
    for name, least in ("whole", 20), ("steps", 17), ("statics", 10):
        assert exact.decibels(sfcrs.load(f"{name}.rsf").data[INNER, 60:], truth) > least
    assert "times under the hills" in sh("< list.rsf sfcrsvnmo > guessed.rsf").stderr
    sh("< list.rsf sfcrsvnmo v0=2000 > alone.rsf; < list.rsf sfcrsdatum > own.rsf")
    sh("< list.rsf sfcrsvnmo v0=2000 datum=own.rsf > told.rsf")
    assert np.array_equal(sfcrs.load("alone.rsf")["stack"], sfcrs.load("told.rsf")["stack"])
    sh.refuses("< list.rsf sfcrsvnmo v0=2000 datum=datum.rsf x0=0 nx=300", "datum= runs")


@pytest.mark.parametrize(
    ("factor", "cause"),
    [(0, "no elevation"), (3.28, "another unit"), (100, "another unit"), (0.1, "another unit")],
)
def test_bad_elevations_are_named(factor, cause):
    line = line_on(rough, [Plane(700)], lift=300)
    line.elevations[[4, 5, 6, 99], 1] *= factor
    with pytest.raises(CrsError, match=f"traces 5-7,100 have {cause}.* receiver"):
        sfcrs.crs(line, v0=V)


def test_the_survey_of_table_1():
    line = sfcrs.crsmodel(model="valley", table1=True)._empty()
    assert (len(line.x), len(np.unique(line.x - line.h)), 2 * line.h.max()) == (199593, 625, 2992)

"""Tomography and depth migration, in media whose times are known exactly."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
from exact import Plane, Point, V
from sfcrs import Axis, CrsError, Line, Section, crsdepth, crstomo

DEPTHS = Axis(201, 5.0, 0.0, "Depth", "m")
LONG = Axis(201, 10.0, 0.0, "Midpoint", "m")


def model(values, midpoints=exact.MIDPOINTS, level=None):
    data = values + np.zeros((midpoints.n, DEPTHS.n))
    return Section(data, DEPTHS, midpoints, "velocity", level=level)


def depths_of(image, near):
    """The depth of each trace's highest peak within 40 m of `near`, between the samples."""
    z = image.time.values
    at = np.where(np.abs(z - np.reshape(near, (-1, 1))) < 40, image.data, -np.inf).argmax(axis=1)
    early, top, late = (image.data[np.arange(len(at)), at + k] for k in (-1, 0, 1))
    return z[at] + image.time.d * (late - early) / (2 * (2 * top - early - late)), top


def error_of(found, true):
    """Per cent rms, where the rays are dense."""
    dense = found.coverage.data > 1
    return 100 * np.sqrt(np.mean((found.velocity.data / true - 1)[dense] ** 2))


@pytest.fixture(scope="module")
def found(demo_result):
    return crstomo(demo_result.cube, nz=181, dz=10)


def test_the_gradient_of_the_demo_line_and_its_reflectors(found):
    assert error_of(found, 1800 + 0.5 * found.velocity.time.values) < 1.2
    x, z, dip, share = found.reflectors.T
    plane = (share > 0.3) & (np.abs(z - 1250 + (x - 1250) * np.tan(np.radians(11))) < 100)
    assert np.median(dip[plane]) == pytest.approx(-11, abs=0.5)
    assert np.median(z[plane] + (x[plane] - 1250) * np.tan(np.radians(11))) == pytest.approx(
        1250, abs=8
    )
    assert found.misfits[-1] <= found.misfits[0]


def test_wrong_picks_are_outvoted_and_a_wrong_start_is_forgotten(demo_result, found):
    picks = found.picks.copy()
    picks[::7, 3] *= 1.3
    start = replace(found.velocity, data=0 * found.velocity.data + 1900)
    again = crstomo(demo_result.cube, nz=181, dz=10, picks=picks, vstart=start)
    assert error_of(again, found.velocity.data) < 1.2
    assert np.median(again.reflectors[::7, 3]) < 0.2 < 0.7 < np.median(again.reflectors[:, 3])


def test_a_well_holds_and_too_few_iterations_are_reported(demo_result, found, caplog):
    tied = crstomo(demo_result.cube, nz=181, dz=10, well=[[1250, 1000, 2380]], niter=1)
    assert found.velocity.data[100, 100] < 2335 < tied.velocity.data[100, 100]
    assert "has not converged" in caplog.text


@pytest.mark.parametrize("stray", [[1250, 6000, 4800], [9000, 1000, 2700], [1250, -300, 1000]])
def test_rows_of_a_well_outside_the_model_change_nothing(demo_result, stray, caplog):
    def tied(*well):
        return crstomo(demo_result.cube, nz=181, dz=10, well=well, niter=2).velocity.data

    alone = tied([1250, 1000, 2300])
    assert "left out" not in caplog.text
    assert np.array_equal(tied([1250, 1000, 2300], stray), alone)
    assert "1 of the 2 rows of well= are left out" in caplog.text
    with pytest.raises(CrsError, match="well= lies outside the model"):
        tied(stray)


def test_picks_off_the_line_change_nothing(demo_result, found, caplog):
    def fitted(picks):
        return crstomo(demo_result.cube, nz=181, dz=10, picks=picks, niter=2).velocity.data

    elsewhere = found.picks * [1, 1, 1, 1.3, 1, 1] + [9000, 0, 0, 0, 0, 0]
    alone = fitted(found.picks)
    assert "left out" not in caplog.text
    assert np.array_equal(fitted(np.r_[found.picks, elsewhere]), alone)
    assert f"{len(elsewhere)} of the {2 * len(elsewhere)} rows of picks=" in caplog.text
    with pytest.raises(CrsError, match="picks= lies off the line"):
        fitted(elsewhere)


def test_water_and_multiples():
    line = sfcrs.crsmodel(model="marine", nx=81, noise=0.2).line
    found = crstomo(sfcrs.crs(line, v0=1500, vmin=1400, vmax=4500).cube, water=450, nz=300, dz=10)
    assert np.all(found.velocity.data[:, :45] == 1500)
    assert found.velocity.data[20:60, 55:70].mean() == pytest.approx(2100, rel=0.05)
    assert not (np.abs(found.picks[:, 1, None] - [1.8, 2.4]) < 0.01).any()


@pytest.fixture(scope="module")
def hills():
    """A line in kilometres over hills, and its flow."""
    x, h = np.repeat(exact.MIDPOINTS.values, 20), np.tile(exact.OFFSETS.values, 101)
    ground = 40 + 30 * np.sin(np.c_[x - h, x + h] / 300)
    traces = exact.traces([Plane(350), Plane(600, 8), Plane(800)], x - h, x + h, *ground.T)
    line = Line.listed(
        traces + exact.noise(traces.shape, 0.1), exact.TIME, (x - h) / 1e3, (x + h) / 1e3
    )
    line = replace(line, elevations=ground / 1e3)
    return line, sfcrs.crs(line, v0=V / 1e3, level=0.1)


def test_under_hills_in_kilometres_all_routes_give_the_true_depth(hills):
    line, result = hills
    found = crstomo(result.cube, nz=201, dz=0.005)
    assert found.velocity.level == pytest.approx(0.1)
    assert error_of(found, V / 1e3) < 1
    datum = sfcrs.crsdatum(line)
    floating = sfcrs.crsstack(sfcrs.crsdip(sfcrs.crsvnmo(line, v0=2, datum=datum)), line)
    inputs = (result.stack, None), (line, None), (floating, None), (floating.section(), datum)
    for data, given in inputs:
        image = crsdepth(data, velocity=found.velocity, datum=given).image
        z, _ = depths_of(replace(image, time=DEPTHS), 450)
        assert np.abs(z[25:-25] - 450).max() < 4


def test_a_section_on_a_floating_datum_holds_that_datum_or_asks_for_it(sh, hills):
    line, result = hills
    assert not result.stack.on_datum
    assert not result.cmp.on_datum
    sfcrs.save(line, "line.rsf")
    sfcrs.save(crstomo(result.cube, nz=101, dz=0.01, niter=0).velocity, "v.rsf")
    sh("< line.rsf sfcrsdatum > datum.rsf")
    sh("< line.rsf sfcrsvnmo v0=2 datum=datum.rsf | sfcrsdip > cube.rsf")
    floating, depth = "< cube.rsf sfcrsattr name=stack", "sfcrsdepth velocity=v.rsf > image.rsf"
    assert not sh(f"{floating} | {depth} datum=datum.rsf").stderr
    right = sfcrs.load("image.rsf").data.copy()
    for way in "cat", "sfcrswrite | sfcrsread":
        assert "datum" not in sh(f"{floating} | {way} | {depth}").stderr
        assert exact.decibels(sfcrs.load("image.rsf").data, right) > 30
    sh(f"{floating} > lost.rsf; echo 'surface=\"\"' >> lost.rsf")
    sh.refuses("< lost.rsf sfcrsdepth velocity=v.rsf", "give datum=")
    assert not sfcrs.load("image.rsf").on_datum
    assert not sh(f"< cube.rsf sfcrsredatum level=0.1 | sfcrsattr name=stack | {depth}").stderr


def test_a_stack_on_a_level_takes_no_other_datum(hills, tmp_path):
    line, result = hills
    datum, velocity = sfcrs.crsdatum(line), crstomo(result.cube, niter=0).velocity
    for stack in result.stack, result.cube:
        with pytest.raises(CrsError, match=r"lies on level=0\.1, and not on datum="):
            crsdepth(stack, velocity=velocity, datum=datum)
        with pytest.raises(CrsError, match=r"lies on level=0\.1, and not on datum="):
            sfcrs.crswrite(stack, tmp_path / "stack.sgy", datum=datum)
    scan = sfcrs.crsvnmo(line, v0=2, datum=datum)
    sfcrs.crsdip(scan, section=scan.section())
    with pytest.raises(CrsError, match=r"section= count from level=0\.1, .* a floating datum"):
        sfcrs.crsdip(scan, section=result.stack)


@pytest.mark.parametrize("level", [-0.03, 0.0, 0.06])
def test_the_level_of_elevation_statics_lasts_to_the_depth_image(hills, level, tmp_path):
    line, result = hills
    moved = sfcrs.crsprep(line, level=level, v0=2)
    sfcrs.save(sfcrs.crs(moved, v0=2).cube, tmp_path / "cube.rsf")
    cube, true = sfcrs.load(tmp_path / "cube.rsf"), crstomo(result.cube, nz=201, dz=0.005).velocity
    assert cube.section().level == crstomo(cube, niter=0).velocity.level == level
    for stack in cube, cube.section():
        z, _ = depths_of(replace(crsdepth(stack, velocity=true).image, time=DEPTHS), 450)
        assert np.abs(z[25:-25] - 450).max() < 4
    sfcrs.crsstack(cube, moved)
    sfcrs.crsstack(result.cube, line)
    with pytest.raises(CrsError, match=f"on level={level:g}, and those of data= lie on the ground"):
        sfcrs.crsstack(cube, line)
    with pytest.raises(CrsError, match=f"on the ground, and those of data= lie on level={level:g}"):
        sfcrs.crsstack(result.cube, moved)
    lifted = sfcrs.crsredatum(cube, level=0.1).section()
    z, _ = depths_of(replace(crsdepth(lifted, velocity=true).image, time=DEPTHS), 450)
    assert np.abs(z[25:-25] - 450).max() < 4


def test_a_velocity_on_other_axes_is_converted_or_refused(caplog):
    section = Section(exact.noise((LONG.n, exact.TIME.n), 1), exact.TIME, LONG)
    whole = model(V, LONG)
    window = replace(whole, time=replace(DEPTHS, o=300.0))
    right = crsdepth(section, velocity=whole).image
    crsdepth(section, velocity=replace(window, level=0.0))
    assert not caplog.text
    with pytest.raises(CrsError, match=r"starts at the depth 300, below the input; .* level="):
        crsdepth(section, velocity=window)
    feet = replace(DEPTHS, d=DEPTHS.d / 0.3048, unit="feet")
    image = crsdepth(section, velocity=replace(whole, time=feet)).image
    assert (image.time.d, image.time.unit) == (feet.d, "ft")
    assert exact.decibels(image.data, right.data) > 60
    with pytest.raises(CrsError, match="has depth on axis 2"):
        crsdepth(section, velocity=Section(whole.data.T, whole.midpoints, DEPTHS))


def test_a_sea_floor_that_cannot_be_meant_is_refused(demo_result, caplog):
    def with_water(*rows):
        return crstomo(demo_result.cube, water=rows, niter=0)

    with pytest.raises(CrsError, match="give depths, and not elevations"):
        with_water([0, -200], [2500, -200])
    with pytest.raises(CrsError, match="water= runs from 7000 to 9000"):
        with_water([7000, 200], [9000, 200])
    with_water([0, -50], [2500, 200])  # a coast
    assert "water=" not in caplog.text
    part = with_water([0, 200], [100, 200]).velocity
    assert np.array_equal(part.data, with_water([0, 200], [2500, 200]).velocity.data)
    with pytest.raises(CrsError, match=r"water= reaches only 0\.3"):
        with_water([0, 0.3], [2500, 0.3])  # times
    with pytest.raises(CrsError, match="below the first reflections"):
        with_water([0, 1000], [2500, 1000])


@pytest.mark.parametrize("dip", [0, 30, -60])
def test_a_section_keeps_dips_and_amplitudes(dip):
    at = 500 if dip > 0 else 1500
    plane = Plane(500, dip, at)
    section = Section(exact.section_of([plane], midpoints=LONG), exact.TIME, LONG)
    image = crsdepth(section, velocity=model(V, LONG)).image
    ix = round(at / 10) + np.arange(-5, 6)
    true = 500 + (LONG.values[ix] - at) * np.tan(np.radians(dip))
    z, peak = depths_of(replace(image, data=image.data[ix], midpoints=Axis(11)), true)
    assert np.abs(z - true).max() * np.cos(np.radians(dip)) < 1.5
    assert peak == pytest.approx(1, abs=0.15)


def test_a_diffractor_focuses_in_a_lateral_gradient():
    gx, gz, (x0, z0) = 0.4, 0.5, (900, 600)
    velocity = model(1600 + gx * LONG.values[:, None] + gz * DEPTHS.values, LONG)

    def one_way(x):
        ends = (1600 + gx * x) * (1600 + gx * x0 + gz * z0)
        g = np.hypot(gx, gz)
        return np.arccosh(1 + g * g * ((x - x0) ** 2 + z0**2) / (2 * ends)) / g

    x, h = np.meshgrid(LONG.values, [0, 100, 200], indexing="ij")
    data = exact.ricker(exact.TIME.values - (one_way(x - h) + one_way(x + h))[..., None])
    line = Line.regular(data, exact.TIME, Axis(3, 100.0), LONG)
    for given in Section(data[:, 0], exact.TIME, LONG), line:
        energy = crsdepth(given, velocity=velocity).image.data ** 2
        near = energy[86:95, 110:131]
        assert near.sum() > 0.85 * energy.sum()
        assert np.average(np.arange(86, 95) * 10, weights=near.sum(1)) == pytest.approx(x0, abs=3)
        assert np.average(np.arange(110, 131) * 5, weights=near.sum(0)) == pytest.approx(z0, abs=3)


@pytest.mark.parametrize(("speed", "curve"), [(0.9 * V, -1), (V, 0), (1.1 * V, 1)])
def test_gathers_are_flat_only_with_the_right_velocity(speed, curve):
    image, gathers = crsdepth(exact.line_of([Plane(700)], 0.01), velocity=model(speed), nh=5)
    gather = Section(gathers.traces[250:254], DEPTHS, Axis(4))
    z, peak = depths_of(
        gather, np.sqrt((700 * speed / V) ** 2 + gathers.h[:4] ** 2 * (speed**2 / V**2 - 1))
    )
    assert np.sign(np.trunc((z[-1] - z[0]) / 2)) == curve
    if not curve:
        assert z == pytest.approx(700, abs=1.5)
        assert [*peak, image.data[50].max()] == pytest.approx([1] * 5, abs=0.15)


def test_a_coarse_line_is_not_aliased():
    coarse = Axis(41, 50.0)
    line = exact.line_of([Plane(800)], 1e-4, Axis(2, 25.0), coarse)
    image = crsdepth(line, velocity=model(V, coarse)).image.data[12:-12]
    assert np.abs(image[:, 40:140]).max() < 0.12 * image.max()


def test_slabs_of_depth_change_nothing(monkeypatch):
    time, midpoints = sfcrs.Axis(101, 0.004), sfcrs.Axis(40, 10)
    section = sfcrs.Section(exact.noise((40, 101), 1), time, midpoints, level=-23.0)
    depths = sfcrs.Axis(15, 30, 0, "Depth")  # three steps each
    speeds = 1500 + depths.values + midpoints.values[:, None]
    velocity = sfcrs.Section(speeds, depths, midpoints, level=0.0)
    whole = sfcrs.crsdepth(section, velocity=velocity).image.data
    monkeypatch.setattr("sfcrs.methods.image.depth.wave_equation.THINNEST", 7)
    monkeypatch.setattr("sfcrs.common.storage.CHUNK", 1)
    assert whole[:, 1:].all()
    assert np.array_equal(sfcrs.crsdepth(section, velocity=velocity).image.data, whole)


def test_threads_and_blocks_change_nothing():
    line = exact.line_of([Plane(500, 10), Point(600, 700)])
    for data in line, Section(line.traces[::20], exact.TIME, exact.MIDPOINTS):
        first = crsdepth(data, velocity=model(V)).image.data
        with sfcrs.limits(ompnth=1, block=7):
            assert np.array_equal(crsdepth(data, velocity=model(V)).image.data, first)


@pytest.mark.parametrize(
    ("velocity", "cause"),
    [
        (model(2.0), "one unit of length"),
        (model(-V), "above 0"),
        (model(V, Axis(101, 12.5, 9000)), "lies from 9000"),
        (2.0, "unit"),
    ],
)
def test_a_velocity_that_cannot_be_meant_is_refused(velocity, cause):
    with pytest.raises(CrsError, match=cause):
        crsdepth(exact.line_of([Plane(500)]), velocity=velocity)


def test_a_cube_without_a_single_pick_is_refused(hills):
    with pytest.raises(CrsError, match="only 0 picks"):
        crstomo(hills[1].cube, minsnr=1e30)


def test_the_commands_and_a_trip_through_segy(sh, hills):
    sfcrs.save(hills[1].cube, "cube.rsf")
    sh("< cube.rsf sfcrstomo nz=201 dz=0.005 table=p.csv qc=qc.png coverage=rays.rsf > v.rsf")
    sh("< cube.rsf sfcrstomo nz=201 dz=0.005 picks=p.csv | sfcrswrite | sfcrsread > back.rsf")
    sh("< cube.rsf sfcrsdepth velocity=v.rsf > a.rsf")
    sh("< cube.rsf sfcrswrite | sfcrsread | sfcrsdepth velocity=back.rsf > b.rsf")
    one, other = sfcrs.load("a.rsf"), sfcrs.load("b.rsf")
    assert (other.time.label, other.time.d, other.level) == ("Depth", 0.005, pytest.approx(0.1))
    assert exact.decibels(other.data, one.data) > 30
    assert sfcrs.crsplot(one).axes[0].get_ylabel() == "Depth"
    assert Path("qc.png").stat().st_size > 9000
    sh.refuses("< cube.rsf sfcrsdepth velocity=v.rsf gathers=g.rsf", "needs prestack")
    sh.refuses("< a.rsf sfcrsdepth velocity=v.rsf", "in depth already")


def test_few_picks_with_shared_errors_give_no_stripes_and_an_honest_error(caplog):
    midpoints = Axis(241, 12.5)
    cube = sfcrs.crs(exact.line_of([Plane(500), Plane(1100)], midpoints=midpoints), v0=V).cube
    picks = crstomo(cube).picks[::3].copy()
    random = np.random.default_rng(0)
    picks[:, 3] *= 1 + random.normal(0, 0.04, 9)[(picks[:, 0] // 350).astype(int)]
    loose, found = (crstomo(cube, picks=picks, nz=111, dz=10, damping=d) for d in (1, None))
    assert np.ptp(found.velocity.data[:, 90]) < 0.5 * np.ptp(loose.velocity.data[:, 90])
    off, error = np.abs(found.velocity.data - V)[:, 20:], found.verror.data[:, 20:]
    assert (off < 2 * error).mean() > 0.9
    assert np.median(error) < 0.05 * V
    deep = found.reflectors[found.reflectors[:, 1] > 800, 1]
    assert 0.3 < np.sqrt(np.mean((deep - 1100) ** 2)) / found.zerror.data[:, 110].mean() < 2


def test_the_sea_floor_is_found_and_land_has_none(found):
    events = [Plane(400, 4, v=1500), Plane(800, amplitude=0.4, v=1800)]
    cube = sfcrs.crs(exact.line_of(events, 0.03), v0=1500).cube
    sea, dry = (crstomo(cube, nz=201, dz=4, water=w).velocity.data for w in (None, [[0, 0]]))
    floor = 400 + (exact.MIDPOINTS.values - 625) * np.tan(np.radians(4))
    assert 4 * (sea == 1500).sum(axis=1)[5:-5] == pytest.approx(floor[5:-5], abs=8)
    assert (dry[:, 5:] != 1500).all()
    assert (np.diff(found.velocity.data[:, :20]) != 0).all()

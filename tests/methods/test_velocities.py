"""Smooth velocity fields, their kinds and tables, and sections between time and depth."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import exact
import sfcrs
from exact import MIDPOINTS, TIME, Plane, V
from sfcrs import Axis, CrsError, Section, crsvelocity
from sfcrs.io.tables.velocity_tables import FORMS, as_columns, velocity_table

T = TIME.values.clip(1e-6)
INTERVAL, RMS = 1800 * np.exp(T / 4), 1800 * np.sqrt(np.expm1(T / 2) / (T / 2))  # 0.5 m/s a metre


def field(values, name):
    return Section(values + np.zeros((MIDPOINTS.n, 1)), TIME, replace(MIDPOINTS, unit="m"), name)


def error(section, true, times=slice(75, 325)):
    """Per cent, away from the ends."""
    found = section.data[15:-15, times]
    return 100 * np.percentile(np.abs(found / true[times] - 1), 90)


def test_the_demo_line_gives_its_gradient_whatever_the_dips(demo_result):
    assert error(crsvelocity(demo_result.cube).section, RMS) < 1.5
    assert error(crsvelocity(demo_result.cube, kind="interval").section, INTERVAL) < 3
    deep = crsvelocity(demo_result.cube, depth=True, nz=150, dz=10).section
    assert error(deep, 1800 + 0.5 * deep.time.values, slice(30, 130)) < 3


def test_only_the_stacking_velocity_grows_with_dip():
    cube = exact.cube_of([Plane(z, 25) for z in (500, 800, 1100)])
    for kind, true in ("rms", V), ("stacking", V / np.cos(np.radians(25))):
        assert error(crsvelocity(cube, kind=kind).section, true + 0 * T, slice(150, 240)) < 1


def test_a_multiple_and_a_bullseye_are_left_out():
    cube = exact.cube_of([Plane(400), Plane(700), Plane(1200), Plane(950)])
    knip = cube["knip"].copy()
    knip[:, :, 225:250] *= 1.6
    knip[:, 45:55, 160:190] *= 0.5
    found = crsvelocity(replace(cube, panels=cube.panels | {"knip": knip}))
    assert np.abs(found.section.data[:, 100:300] / V - 1).max() < 0.015


def test_kinds_convert_both_ways_and_rough_picks_stay_real():
    assert error(crsvelocity(field(INTERVAL, "vint"), kind="rms").section, RMS) < 0.1
    assert error(crsvelocity(field(RMS, "vrms"), kind="interval").section, INTERVAL) < 1
    rough = RMS * (1 + 0.04 * np.sin(60 * T))
    assert (np.gradient(rough**2 * T) < 0).any()  # Dix's formula has no root there
    assert error(crsvelocity(field(rough, "vrms"), kind="interval").section, INTERVAL) < 8


def test_a_stack_goes_to_depth_and_back():
    stack, velocity = field(exact.ricker(T - 1), "stack"), field(INTERVAL, "vint")
    deep = crsvelocity(stack, velocity=velocity, dz=2).section
    assert deep.time.values[deep.data[50].argmax()] == pytest.approx(3600 * np.expm1(0.25), abs=2)
    back = crsvelocity(deep, velocity=velocity).section
    assert exact.decibels(back.data[:, :340], stack.data[:, :340]) > 25


@pytest.mark.parametrize("velocity", [V, {0: V, 1: V}, field(V + 0 * T, "vrms")])
def test_depth_migration_takes_a_constant_or_a_velocity_in_time(velocity):
    for data in field(exact.ricker(T - 0.7), "stack"), exact.line_of([Plane(700)]):
        image = sfcrs.crsdepth(data, velocity=velocity).image
        assert image.time.values[image.data[50].argmax()] == pytest.approx(700, abs=image.time.d)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (field(RMS, "stack"), {}, "give a cube"),
        (field(-RMS, "vrms"), {}, "above 0"),
        (field(RMS, "vrms"), {"kind": "stacking"}, "needs the dips"),
        (field(RMS, "vrms"), {"velocity": V}, "converts a stack"),
    ],
)
def test_what_cannot_be_meant_is_refused(data, options, cause):
    with pytest.raises(CrsError, match=cause):
        crsvelocity(data, **options)


@pytest.mark.parametrize("form", FORMS)
def test_a_table_comes_back_as_it_went_out_and_guides_a_search(sh, form):
    sloping = field(RMS * np.linspace(0.95, 1.05, MIDPOINTS.n)[:, None], "vrms")
    sfcrs.save(sloping, "v.rsf")
    sh(f"< v.rsf sfcrsvelocity table=v.txt form={form} > same.rsf")
    sh("< v.rsf sfcrsvelocity picks=v.txt > back.rsf")
    assert sfcrs.load("back.rsf").data == pytest.approx(sloping.data, rel=1e-3)
    sfcrs.save(exact.line_of([Plane(800)]), "line.rsf")
    sh("< line.rsf sfcrsvnmo vguide=v.txt vcorridor=0 > cube.rsf")
    assert sfcrs.load("cube.rsf")["vnmo"][0, :, 200] == pytest.approx(sloping.data[:, 200], 5e-3)


@pytest.mark.parametrize(
    "words",
    [
        "cdp=1,101\ntnmo=0,1\nvnmo=1500,2500\ntnmo=0,.5,1\nvnmo=2000,2500,3000\n",
        "\ufeffcdp=1,101 \\\r\n tnmo=0,1 vnmo=1500,2500 \\\r\n tnmo=0,1 vnmo=2000,3000 # own\r\n",
        "* line 7\nVFUNC 1\n0 1500 1000 2500\nVFUNC  101  0 2000\n  1000 3000\n",
        "CDP;Time (ms);Vrms\n1;0;1500\n1;1000;2500\n101;0;2000\n101;1000;3000\n",
    ],
)
def test_tables_of_other_programs_go_by_cdp_number(sh, words):
    Path("v.txt").write_bytes(words.encode())
    sfcrs.save(field(0 * T, "stack"), "stack.rsf")
    sh("< stack.rsf sfcrsvelocity picks=v.txt > v.rsf")
    assert sfcrs.load("v.rsf").data[::50, 125] == pytest.approx([2000, 2250, 2500], rel=1e-3)


@pytest.mark.parametrize(
    "words", ["cdp=1,2\ntnmo=0\nvnmo=1500", "tnmo=0,1 vnmo=1500", "VFUNC 1\n0 1500 1000", "VFUNC x"]
)
def test_a_table_with_a_part_missing_is_refused(words):
    with pytest.raises(ValueError, match=r"has|number"):
        as_columns(words)


@settings(max_examples=25)
@given(
    st.integers(1, 60),
    st.integers(2, 90),
    st.sampled_from([1e-3, 1, 3.28]),
    st.sampled_from([5e-4, 0.004, 0.2]),
)
def test_both_foreign_forms_hold_the_rows_of_the_plain_one(nx, nt, scale, dt):
    speeds = scale * np.random.default_rng(nx).uniform(300, 7000, (nx, nt))
    section = Section(speeds, Axis(nt, dt), Axis(nx, 10.0), "vrms")
    tables = [velocity_table(section, form) for form in ("cdp", "su", "vfunc")]
    plain, *others = (
        np.loadtxt((as_columns(one) or one).splitlines(), delimiter=",", skiprows=1)
        for one in tables
    )
    for other in others:
        assert other == pytest.approx(plain, rel=1e-4)


def test_velocities_of_different_kinds_have_their_own_scales():
    figure = sfcrs.crsplot(field(RMS, "vrms"), field(INTERVAL, "vint"))
    rms, interval = (axes.images[0].get_clim() for axes in figure.axes if axes.images)
    assert rms[1] < 2200 < 2500 < interval[1]

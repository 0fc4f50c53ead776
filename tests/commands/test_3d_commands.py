"""The 3-D programs, through files and pipes."""

from pathlib import Path

import numpy as np
import pytest
import segyio

import sfcrs
from sfcrs import Axis, Survey

GRID = "origin=450000,6500000 azimuth=90 dx=25 nx=12 dy=25 ny=10"
SEARCH = "v0=2000 vmin=1700 vmax=2400"


@pytest.fixture
def survey(sh):
    """A flat reflector at 0.4 s under 2000 m/s, in survey.sgy and survey.rsf."""
    rng, time = np.random.default_rng(0), Axis(151, 0.004)
    middles = rng.uniform(-12, (337, 287), (2000, 2)) + np.array([450_000, 6_500_000])
    half = rng.uniform(-150, 150, middles.shape)
    phase = (np.pi * 25 * (time.values - np.hypot(0.4, np.hypot(*half.T) / 1000)[:, None])) ** 2
    traces = (1 - 2 * phase) * np.exp(-phase) + rng.normal(0, 0.1, phase.shape)
    sfcrs.crswrite(Survey.listed(traces, time, middles - half, middles + half), "survey.sgy")
    sh("sfcrsread tape=survey.sgy > survey.rsf")


def test_from_a_tape_to_a_tape(sh, survey):
    done = sh(
        f"< survey.rsf sfcrsprep fhi=80 | sfcrs3 {SEARCH} verb=y qc=qc.png "
        "| sfcrswrite tape=out.sgy"
    )
    assert "dx=25 nx=14 dy=25 ny=12" in done.stderr
    assert Path("qc.png").read_bytes().startswith(b"\x89PNG")
    stack = segyio.tools.cube("out.sgy")
    assert stack.shape == (12, 14, 151)
    assert np.all(stack.argmax(axis=2) == 100)


def test_later_steps_take_the_cube_and_its_bins(sh, survey):
    sh(f"< survey.rsf sfcrs3 {SEARCH} {GRID} cube=cube.rsf > stack.rsf")
    sh("< cube.rsf sfcrsstack data=survey.rsf > again.rsf")
    sh("< cube.rsf sfcrssmooth | sfcrsattr name=vfast > vfast.rsf")
    sh("< cube.rsf sfcrswrite name=vslow tape=vslow.sgy")
    stack, again = sfcrs.load("stack.rsf"), sfcrs.load("again.rsf")
    assert str(stack.bins) == str(again.bins) == GRID
    assert np.allclose(again.data, stack.data, atol=1e-4)
    for speeds in sfcrs.load("vfast.rsf").data, segyio.tools.cube("vslow.sgy"):
        assert np.median(speeds[..., 100]) == pytest.approx(2000, rel=0.03)
    sh("echo origin=460000,6500000 >> cube.rsf")
    sh.refuses("< cube.rsf sfcrsstack data=survey.rsf", "no trace lies in the bins")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("origin=450000", "easting and a northing"),
        ("origin=0,9e6", "no midpoint"),
        ("dy=0", "dy=0"),
    ],
)
def test_bad_bins(sh, survey, words, cause):
    sh.refuses(f"< survey.rsf sfcrs3 {words}", cause)

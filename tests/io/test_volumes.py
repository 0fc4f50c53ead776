"""Surveys, volumes and 3-D cubes in RSF and SEG-Y, and the programs that prepare a survey."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import segyio
from layouts import TIME, land, marine, on_map, tape_of

import sfcrs
from sfcrs import Axis, Bins, Cube3, Settings, Survey, Volume

BINS = Bins(Axis(7, 12.5, 0, "X", "m"), Axis(5, 33.528, 0, "Y", "m"), (450000.25, 6500000.5), 37.3)
DATA = np.random.default_rng(0).normal(size=(5, 7, TIME.n)).astype("f4")


def edited(name, keys):
    Path(name).write_text(f"{Path(name).read_text()}{keys}\n")
    return sfcrs.load(name)


def test_a_volume_and_a_cube_come_back_whole(sh):
    sfcrs.save(Volume(DATA, TIME, BINS, "px", -1.0, level=120.0), "volume.rsf")
    volume = sfcrs.load("volume.rsf")
    assert (volume.bins, volume.name, volume.null, volume.level) == (BINS, "px", -1, 120)
    assert np.array_equal(volume.data, DATA)
    panels = {name: DATA + k for k, name in enumerate("abcde")}  # as many as inlines
    sfcrs.save(Cube3(panels, TIME, BINS, Settings(v0=1800), level=5.0), "cube.rsf")
    cube = sfcrs.load("cube.rsf")
    assert (cube.bins, cube.settings.v0, cube.level) == (BINS, 1800, 5)
    assert all(np.array_equal(cube[name], panels[name]) for name in panels)


def test_a_window_keeps_its_place(sh):
    """These are the keys that sfwindow n2=1 f2=3 leaves, with the short axis moved last."""
    sfcrs.save(Volume(DATA[:, 3:4], TIME, replace(BINS, x=Axis(1))), "cut.rsf")
    cut = edited("cut.rsf", "n2=5 d2=33.528 o2=0 label2=Y n3=1 d3=12.5 o3=37.5 label3=X")
    assert np.array_equal(cut.data, DATA[:, 3:4])
    assert cut.bins.first == pytest.approx(tuple(BINS.on_map(np.array([37.5, 0]))), abs=1e-6)
    with pytest.raises(sfcrs.CrsError, match="squeeze=n"):
        edited("cut.rsf", "label1=Y label2=Time")


def test_a_line_may_have_keys_of_these_names(sh):
    sfcrs.save(sfcrs.Line.regular(DATA, TIME, Axis(7, 25.0), Axis(5, 12.5)), "line.rsf")
    assert isinstance(edited("line.rsf", "origin=10,20 azimuth=45 bins=5"), sfcrs.Line)


def test_madagascar_windows_a_cube(sh):
    sh.add_madagascar()
    sfcrs.save(Cube3({"a": DATA, "b": -DATA}, TIME, BINS), "cube.rsf")
    sh("< cube.rsf sfwindow f2=2 n3=1 f3=4 > inline.rsf; < cube.rsf sfwindow n4=1 f4=1 > b.rsf")
    inline = sfcrs.load("inline.rsf")
    assert np.array_equal(inline["b"], -DATA[4:, 2:])
    assert (inline.bins.x.o, inline.bins.y.o) == pytest.approx((25, 4 * 33.528))
    assert np.array_equal(sfcrs.load("b.rsf").data, -DATA)


def test_a_survey_comes_back_with_its_bins(sh):
    tape = tape_of(land(), 20)
    survey = Survey.listed(tape.traces, TIME, *on_map(land(), 20), unit="m", dx=40, ny=30)
    survey = replace(survey, elevations=100 + survey.midpoints / 50)
    sfcrs.save(replace(survey, mask=np.arange(len(tape.traces)) != 7), "survey.rsf")
    again = sfcrs.load("survey.rsf")
    assert again.bins == survey.bins
    assert np.flatnonzero(~again.mask).tolist() == [7]
    for name in ("traces", "sources", "receivers", "elevations"):
        assert np.allclose(getattr(again, name)[8:], getattr(survey, name)[8:], 0, 0.01)
    assert sfcrs.load("survey.rsf", nx=3).bins.shape == (30, 3)


def test_segyio_opens_a_volume_as_a_cube(sh):
    data = DATA.copy()
    data[0], data[:, -1] = 0, 0
    bins = replace(BINS, x=replace(BINS.x, o=25.0))
    sfcrs.save(Volume(data, TIME, bins, level=120.0), "volume.rsf")
    sh("< volume.rsf sfcrswrite tape=volume.sgy; sfcrsread tape=volume.sgy > again.rsf")
    with segyio.open("volume.sgy") as file:
        assert (list(file.ilines), list(file.xlines)) == ([1, 2, 3, 4, 5], list(range(3, 10)))
        assert np.array_equal(segyio.tools.cube(file), data)
        last = file.header[34]
        place = np.array([last[segyio.su.cdpx], last[segyio.su.cdpy]]) / -last[segyio.su.scalco]
    assert np.allclose(place, bins.on_map(np.array([100, 4 * 33.528])), 0, 0.01)
    again = sfcrs.load("again.rsf")
    assert np.array_equal(again.data, data)
    assert (again.level, again.bins.azimuth) == (120, 37.3)
    assert again.bins.first == pytest.approx(bins.first, abs=0.05)


def test_a_survey_is_read_selected_and_prepared(sh):
    tape = tape_of(land(), 20)
    tape = replace(tape, traces=np.tile(tape.traces, 4), time=Axis(64, 0.004))
    survey = tape.survey()
    sfcrs.crswrite(replace(survey, elevations=100 + survey.midpoints / 100), "survey.sgy")
    assert "azimuth=20 dx=25 nx=55 dy=20 ny=44" in sh("sfcrsinfo tape=survey.sgy").stdout
    done = sh(
        "sfcrsread tape=survey.sgy | sfcrsselect offsets=0,500 | sfcrsdecon per=shot "
        "| sfcrsprep flo=10 fhi=60 vmute=4000 level=110 v0=2000 > ready.rsf"
    )
    assert not done.stderr
    ready = sfcrs.load("ready.rsf")
    offsets = np.hypot(*(ready.receivers - ready.sources).T)
    assert len(offsets) == np.sum(2 * np.hypot(*survey.half_offsets.T) <= 500)
    assert np.abs((ready.traces != 0).argmax(axis=1) * 0.004 - offsets / 4000).max() < 0.02
    assert np.all(ready.elevations == 110)


@pytest.mark.parametrize(
    "command",
    [
        "< survey.rsf sfcrs v0=1500",
        "< survey.rsf sfcrsdipfilter",
        "< volume.rsf sfcrsvnmo",
        "< volume.rsf sfcrsdipfilter",
        "< volume.rsf sfcrsattr",
        "< cube.rsf sfcrstomo",
    ],
)
def test_2d_programs_point_to_sfcrs3(sh, command):
    sfcrs.save(tape_of(marine(shots=40)).survey(), "survey.rsf")
    sfcrs.save(Volume(DATA, TIME, BINS), "volume.rsf")
    sfcrs.save(Cube3(dict.fromkeys("abcde", DATA), TIME, BINS), "cube.rsf")
    sh.refuses(command, "sfcrs3")

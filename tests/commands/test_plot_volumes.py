"""What the pictures of 3-D data show."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sfcrs
from sfcrs import Axis, Bins, Volume


def images(figure):
    return [axes.images[0] for axes in figure.axes if axes.images]


@pytest.fixture
def volume():
    bins = Bins(Axis(7, 20, 100, unit="m"), Axis(5, 30, unit="m"), azimuth=30)
    return Volume(np.random.default_rng(0).normal(size=(5, 7, 11)), Axis(11, 0.1), bins)


@pytest.fixture(scope="module")
def survey():
    return sfcrs.crsmodel(model="survey", nx=16, ny=12, nt=226, noise=0.3).survey


def test_three_cuts_through_the_middle(volume):
    inline, crossline, flat = images(sfcrs.crsplot(volume))
    assert np.array_equal(inline.get_array().T, volume.data[2])
    assert np.array_equal(crossline.get_array().T, volume.data[:, 3])
    assert np.array_equal(flat.get_array(), volume.data[..., 5])
    assert crossline.axes.get_title() == "Crossline 9, x = 160 m"
    assert (flat.axes.get_xlabel(), flat.axes.get_ylabel()) == ("x (m)", "y (m)")
    assert flat.get_extent() == pytest.approx([90, 230, 135, -15])  # the first row is at y = 0
    assert flat.axes.get_ylim() == (-15, 135) and flat.axes.get_aspect() == 1
    arrow, letter = flat.axes.texts
    assert (arrow.get_rotation(), letter.get_text()) == (30, "N")


def test_volumes_share_a_scale_and_only_the_given_cuts_are_drawn(volume):
    louder = replace(volume, data=3 * volume.data)
    shown = images(sfcrs.crsplot(volume, louder, inline=1, time=0.2, min1=0.5, titles="A,B"))
    assert len(shown) == 4 and len({image.get_clim() for image in shown}) == 1
    assert np.array_equal(shown[1].get_array().T, louder.data[0, :, 5:])
    assert np.array_equal(shown[2].get_array(), volume.data[..., 2])
    assert shown[3].axes.get_title() == "B\nTime slice at 0.2 s"


def test_attributes_are_masked_and_directions_go_round(volume):
    data = np.where(volume.data > 0, 100 * volume.data, -1)
    figure = sfcrs.crsplot(replace(volume, data=data, name="azimuth", null=-1), time=0)
    (flat,) = images(figure)
    assert np.array_equal(flat.get_array().mask, data[..., 0] == -1)
    assert (flat.get_clim(), flat.get_cmap().name) == ((0, 360), "hsv")
    assert figure.axes[1].get_ylabel() == "Azimuth of the dip (degrees)"


def test_coverage_leaves_masked_traces_out(survey):
    kept = (survey.midpoints[:, 0] > 60) & (survey.receivers - survey.sources > 0).all(axis=1)
    figure = sfcrs.crsplot(replace(survey, mask=kept))
    (fold,) = images(figure)
    assert fold.get_array().sum() == kept.sum() and not fold.get_array()[:, :3].any()
    rose = next(axes for axes in figure.axes if axes.name == "polar").collections[0].get_array()
    assert rose[:, :7].sum() == rose.sum() == kept.sum()  # all between north and east


def test_qc_sheet(survey):
    result = sfcrs.crs3(survey, v0=1800)
    shown = images(sfcrs.crsplot(result))
    assert len(shown) == 18 and len(images(sfcrs.crsplot(result.cube))) == 15
    cmp, crs, trust, _, _, vnmo = shown[:6]
    assert np.array_equal(cmp.get_array().T, result.cmp.data[6])
    assert np.array_equal(crs.get_array().T, result.stack.data[6])
    assert cmp.get_clim() == crs.get_clim() and trust.get_clim() == (0, 1)
    assert vnmo.axes.get_title().startswith("Stacking velocity (m/s)")
    assert vnmo.get_array().mask[:60].mean() > 0.8 > vnmo.get_array().mask[150].mean()


def test_the_command(sh):
    sh("sfcrsmodel model=survey nx=8 ny=6 nt=160 zo=zo.rsf > survey.rsf")
    sh("< survey.rsf sfcrsplot > a.svg; < survey.rsf sfcrsplot show=geometry > b.svg")
    for name in "a.svg", "b.svg":
        assert "Fold, in bins of 25 by 25 m" in Path(name).read_text()
    sh(r"< zo.rsf sfcrsplot beside=zo.rsf time=0.6 titles='$\frac{$,b' > c.svg")
    assert Path("c.svg").read_text().count("Time slice at 0.6 s") == 2
    sh.refuses("< zo.rsf sfcrsplot inline=7", "give 1 to 6")
    sh.refuses("< zo.rsf sfcrsplot time=3", "give 0 to 0.636")
    sh.refuses("< zo.rsf sfcrsplot beside=survey.rsf", "beside a volume")
    sh.refuses("< survey.rsf sfcrsplot crossline=2", "crossline=")

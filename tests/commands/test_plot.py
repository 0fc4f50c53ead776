"""What the pictures show."""

import numpy as np
import pytest

import sfcrs


def images(figure):
    return [axes.images[0] for axes in figure.axes if axes.images]


def test_qc_sheet(demo_result):
    shown = images(sfcrs.crsplot(demo_result))
    cmp, crs, removed, trust, aperture, coh, fold, _, vnmo, angle, knip, kn = shown
    assert len({image.axes.get_title() for image in shown} - {""}) == len(shown)
    assert cmp.get_clim() == crs.get_clim() == removed.get_clim()
    assert np.array_equal(removed.get_array(), cmp.get_array() - crs.get_array())
    assert trust.get_clim() == (0, 1)
    assert aperture.axes.get_title() == "Aperture used (m)"
    assert crs.get_cmap().name == "gray"
    assert np.array_equal(crs.get_array(), demo_result.stack.data.T)
    for signed in angle, kn:
        assert sum(signed.get_clim()) == 0
        assert signed.get_cmap().name == "RdBu_r"
    assert 0.6 < knip.get_array().mask.mean() < 0.9
    assert not np.ma.is_masked(coh.get_array()) and not np.ma.is_masked(fold.get_array())
    assert vnmo.axes.get_title() == "Stacking velocity (m/s)"
    assert crs.axes.get_xlabel() == "Midpoint (m)"
    assert crs.get_extent() == pytest.approx([-6.25, 2506.25, 2.002, -0.002])


def test_gathers_and_windows(demo):
    (gather,) = images(sfcrs.crsplot(demo.line, at=1250, min1=1, max1=1.5))
    assert np.array_equal(gather.get_array().T, demo.line.traces[2400:2424, 250:376])
    assert gather.get_extent()[:2] == pytest.approx([25, 1225])
    with pytest.raises(sfcrs.CrsError, match="misses the axis"):
        sfcrs.crsplot(demo.zo, min1=7)

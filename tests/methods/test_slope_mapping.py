"""The paper's own route from slopes to attributes."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from exact import Plane, Point, V, along
from sfcrs import Axis, CrsError

NEAR = Axis(24, 10.0, 10.0)


@pytest.mark.parametrize("event", [Plane(700, 12), Plane(700, -12), Point(625, 900)])
def test_the_attributes_are_exact_and_nothing_is_searched(event, monkeypatch):
    monkeypatch.setattr("sfcrs.core.scanning.Scan.peaks", None)
    cube = sfcrs.crsslope(exact.line_of([event], 0.002, NEAR), v0=V, route="paper")
    true = event.attributes(exact.MIDPOINTS.values)
    off = {name: np.abs(along(cube[name][0], event) - true[name])[20:-20] for name in true}
    assert np.median(off["angle"]) < 0.2
    assert np.median(off["knip"] / true["knip"][20:-20]) < 0.04
    assert np.median(off["kn"] / true["knip"][20:-20]) < 0.1


def test_slopes_come_from_sfpwdslope_and_blocks_change_nothing(sh):
    line = exact.line_of([Plane(700, 12)], 0.02)
    sfcrs.save(line, "line.rsf")
    sh("< line.rsf sfpwdslope rect2=4 > p.rsf; < line.rsf sfpwdslope axis=3 > q.rsf")
    sh("< line.rsf sfcrsslope v0=2000 route=paper pslope=p.rsf qslope=q.rsf block=7 > cube.rsf")
    own = sfcrs.crsslope(line, v0=V, route="paper")
    assert np.allclose(sfcrs.load("cube.rsf")["angle"], own["angle"], atol=1e-3)
    sh.refuses("< line.rsf sfcrsslope v0=2000 pslope=p.rsf", "needs route=paper")
    with pytest.raises(CrsError, match="regular gathers"):
        sfcrs.crsslope(replace(line, offsets=None), v0=V, route="paper")

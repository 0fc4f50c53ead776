"""The suite among the programs of a real Madagascar."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
from sfcrs.programs import catalogue

ROOT = Path(os.environ.get("RSFROOT") or "/nowhere")
pytestmark = pytest.mark.skipif(not (ROOT / "bin/sfin").exists(), reason="RSFROOT is not set")

SHOTS = (
    "sfmath n1=301 d1=0.02 o1=-2 output=0.7 | sfkirmod nt=301 dt=0.004 vel=2 freq=20 "
    "nh=24 dh=0.04 h0=0.04 ns=41 ds=0.02 s0=0"
)


@pytest.fixture
def mad(sh):
    return sh.add_madagascar()


@pytest.fixture
def registered(sh, tmp_path):
    """A private copy of the installation, since registering writes to it."""
    root = tmp_path / "rsf"
    shutil.copytree(ROOT / "bin", root / "bin", copy_function=os.symlink)
    library = next(ROOT.glob("lib*/python*/*-packages/rsf")).parent
    shutil.copytree(library, root / library.relative_to(ROOT))
    shutil.copytree(ROOT / "share/madagascar/etc", root / "share/madagascar/etc")
    for path in *root.glob("lib*/*/*/rsf/*.py"), *root.glob("share/*/etc/*.py"):
        path.write_bytes(path.read_bytes().replace(bytes(ROOT), bytes(root)))
    for name in catalogue():
        (root / "bin" / name).unlink(missing_ok=True)
    sh(f"sfcrsregister rsfroot={root}; sfcrsregister rsfroot={root}")
    return sh.add_madagascar(root)


@pytest.mark.parametrize(
    "flow",
    [
        f"{SHOTS} cmp=y | sfcrsvnmo half=n",
        f"{SHOTS} | sfshot2cmp half=n | sfwindow f3=24 | sfput o3=0 | sfcrsvnmo half=n",
        f"{SHOTS} cmp=y | sfdd form=xdr | sfcrsvnmo half=n",
        f"{SHOTS} cmp=y | sfdd form=ascii | sfcrsvnmo half=n",
    ],
)
def test_in_the_middle_of_a_pipeline(mad, flow):
    mad(f"{flow} vmin=1.5 vmax=3 | sfadd scale=1 > c.rsf")
    mad("< c.rsf sfwindow f3=2 n3=1 f1=175 n1=1 > v.rsf")
    assert np.fromfile("v.rsf@", "f4") == pytest.approx(2, rel=0.012)


def test_cubes_pass_through_window_grey_and_in(mad, small):
    sfcrs.save(small.line, "line.rsf")
    mad("< line.rsf sfcrs v0=1800 cube=cube.rsf | sfgrey > s.vpl; < cube.rsf sfgrey > c.vpl")
    assert "n3=8 " in mad("sfin cube.rsf").stdout  # the five panels, and fold, aperture and trust
    mad("< cube.rsf sfwindow min1=0.3 f2=10 n2=20 | sfcrsstack data=line.rsf > part.rsf")
    part, whole = sfcrs.load("part.rsf").data, sfcrs.load("cube.rsf").section().data
    assert exact.decibels(part[5:-5], whole[15:25, 75:]) > 30


def test_a_guide_from_sfpick(mad, small):
    sfcrs.save(small.line, "line.rsf")
    mad(
        "< line.rsf sfvscan semblance=y v0=1500 dv=25 nv=50 "
        "| sfpick rect1=20 rect2=10 vel0=1850 > g.rsf"
    )
    mad("< line.rsf sfcrsvnmo vguide=g.rsf > cube.rsf")
    on = np.abs(small.zo.data) > 0.8
    true = sfcrs.crsattr(small.truth, name="vnmo").data[on]
    assert np.median(np.abs(sfcrs.load("cube.rsf")["vnmo"][0][on] / true - 1)) < 0.01


def test_segy_agrees_both_ways(mad):
    line = sfcrs.crsmodel(model="valley", nx=31, nh=11, nt=101).line
    for name, reader in ("a.sgy", "sfsegyread"), ("a.su", "sfsuread endian=n"):
        sfcrs.crswrite(line, name)
        mad(f"{reader} tape={name} tfile=t.rsf > a.rsf; sfcrsread tape={name} tfile=u.rsf > b.rsf")
        assert Path("t.rsf@").read_bytes() == Path("u.rsf@").read_bytes()
        theirs = sfcrs.load("a.rsf")
        assert np.array_equal(theirs.traces, line.traces)
        assert theirs.elevations == pytest.approx(line.elevations, abs=1e-3)


def test_slopes_have_the_sign_and_unit_of_sfdip(mad, demo):
    sfcrs.save(demo.zo, "zo.rsf")
    mad("< zo.rsf sfdip rect1=10 rect2=5 > a.rsf; < zo.rsf sfpwdslope rect1=10 rect2=5 > b.rsf")
    theirs, ours = (
        sfcrs.load(name).data[np.abs(demo.zo.data) > 0.6] for name in ("a.rsf", "b.rsf")
    )
    assert np.percentile(np.abs(theirs - ours), 90) < 0.02 < np.abs(ours).mean()


FLOW = """from rsf.proj import *
Flow("line", None, "{0}crsmodel nx=21 nt=201", stdin=0)
Flow("sub/scan", "line", "window max1=0.7 | {0}crsvnmo v0=1800 | {0}crsdip")
Flow("stack", "sub/scan line", "{0}crsstack data=${{SOURCES[1]}} | scale axis=2")
End()
"""


def test_a_flow_of_rsf_proj(mad):
    Path("SConstruct").write_text(FLOW.format("sf"))
    mad("mkdir sub; DATAPATH=./ scons")
    assert sfcrs.load("stack.rsf").data.shape == (21, 176)


def test_registration(registered):
    Path("SConstruct").write_text(FLOW.format(""))
    registered("mkdir sub; DATAPATH=./ scons CHECKPAR=y")
    page = registered("sfdoc sfcrsvnmo | sed 's/.\x08//g; s/_//g'").stdout
    assert all(
        par.meaning.replace("_", "")[:25] in page
        for par in catalogue()["sfcrsvnmo"].declared.values()
    )
    Path("use.py").write_text(
        "import m8r\n"
        "line = m8r.File('line.rsf')\n"
        "for step in m8r.crsvnmo, m8r.Filter('crsvnmo'):\n"
        "    print(step(vmin=1500, vmax=2500)[line][:].shape)\n"
    )
    assert registered(f"{sys.executable} use.py").stdout == "(4, 21, 201)\n" * 2

"""The programs, through files and pipes."""

import os
import pty
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest

import sfcrs
from sfcrs.programs import catalogue

PNG = b"\x89PNG"


@pytest.fixture
def line(sh, small):
    sfcrs.save(small.line, "line.rsf")


def test_demo_pipeline(sh):
    sh("sfcrsmodel model=demo nx=41 | sfcrs qc=qc.png | sfcrsplot > stack.png")
    assert Path("stack.png").read_bytes().startswith(PNG)
    assert Path("qc.png").read_bytes().startswith(PNG)


def test_the_steps_give_what_sfcrs_gives(sh, line):
    sh(
        "< line.rsf sfcrsvnmo v0=1800 | sfcrsdip | sfcrsconflict data=line.rsf | sfcrssmooth "
        "| sfcrsoptim data=line.rsf "
        "| sfcrssmooth | sfcrsstack data=line.rsf > steps.rsf"
    )
    sh("< line.rsf sfcrs v0=1800 cube=cube.rsf > whole.rsf; < cube.rsf sfcrsattr > sum.rsf")
    whole = sfcrs.load("whole.rsf").data
    assert np.array_equal(sfcrs.load("steps.rsf").data, whole)
    assert np.array_equal(sfcrs.load("sum.rsf").data, whole)


def test_what_a_step_is_told_travels_on(sh, small):
    sfcrs.save(small.line, "half.rsf")
    Path("line.rsf").write_text(Path("half.rsf").read_text() + "o2=50 d2=50\n")
    flow = "sfcrsdip | sfcrsstack data={0}.rsf > {0}stack.rsf"
    sh("< line.rsf sfcrsvnmo half=n v0=1800 | " + flow.format("line"))
    sh("< half.rsf sfcrsvnmo v0=1800 | " + flow.format("half"))
    assert np.array_equal(sfcrs.load("linestack.rsf").data, sfcrs.load("halfstack.rsf").data)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ("truncate -s 5000 line.rsf@", "cut"),
        ("rm line.rsf@", "line.rsf@"),
        (
            r"printf '\0\0\xc0\x7f' | dd of=line.rsf@ bs=4 seek=300 conv=notrunc",
            "NaN at sample 50 of trace 2",
        ),
        ("echo d1=0 >> line.rsf", "d1=0"),
        ("echo n2=many >> line.rsf", "n2=many"),
        ("echo n3=2000000000 >> line.rsf", "n3=2000000000"),
        (": > line.rsf", "empty"),
        ("cp line.rsf@ line.rsf", "no RSF header"),
    ],
)
def test_bad_files(sh, line, edit, cause):
    sh(edit)
    sh.refuses("< line.rsf sfcrs v0=1800 cube=cube.rsf", cause)
    assert not Path("cube.rsf").exists()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("true | sfcrsvnmo", "empty"),
        ("< line.rsf sfcrsvnmo vmim=1500", "nearest is vmin="),
        ("< line.rsf sfcrsvnmo vmin=3000 vmax=1500", "vmin=3000"),
        ("< line.rsf sfcrsvnmo vmin=1,5", "vmin=1,5"),
        ("< line.rsf sfcrsvnmo vmin=1.5 vmax=3", "unit"),
        ("< line.rsf sfcrs amin=20 amax=10", "amin=20"),
        ("< line.rsf sfcrs v0=1.8", "v0=1.8"),
        ("< line.rsf sfcrs x0=90000 nx=5", "no trace lies"),
        ("< line.rsf sfcrsdip", "no cube"),
        ("< line.rsf sfcrsvnmo | sfcrsdip", "v0="),
        ("< line.rsf sfcrsvnmo | sfcrsattr name=angle", "sfcrsdip"),
        ("< line.rsf sfcrsvnmo | sfcrsattr | sfcrs", "stacked section"),
        ("< line.rsf sfcrsoptim", "data="),
        ("sfcrsread line.rsf", "tape="),
        ("< line.rsf sfcrs vmin=0:1500,2000:1900", "in seconds"),
        ("< line.rsf sfcrsplot name=vnmo", "name="),
        ("< line.rsf sfcrsplot color=nice", "color=nice"),
    ],
)
def test_bad_commands(sh, line, command, cause):
    sh.refuses(command, cause)


@pytest.mark.parametrize("name", catalogue())
def test_help_and_errors_need_no_numba(sh, name):
    page = sh(f"PYTHONPROFILEIMPORTTIME=1 {name} --help")
    assert "Example" in page.stdout
    assert all(f"  {key}=" in page.stdout for key in catalogue()[name].declared)
    refusal = sh.attempt(f"PYTHONPROFILEIMPORTTIME=1 {name} nonsense=1")
    assert "nonsense=" in refusal.stderr
    assert "numpy" in page.stderr
    assert "numba" not in page.stderr + refusal.stderr


def test_no_arguments_at_a_terminal_give_help(sh):
    ours, terminal = pty.openpty()
    page = subprocess.check_output(["sfcrsvnmo"], stdin=terminal, env=sh.env, text=True)
    os.close(ours), os.close(terminal)
    assert "vmin=" in page


def test_one_name_has_one_unit():
    seen = {}
    for program in catalogue().values():
        for name, par in program.declared.items():
            seen.setdefault(name, set()).add(
                par.unit.replace("m", "length") if par.unit == "m" else par.unit
            )
    assert {name: units for name, units in seen.items() if len(units) > 1} == {}


def test_compiled_code_is_cached_outside_the_package_and_needs_no_numba(sh):
    sh.env |= {"XDG_CACHE_HOME": str(Path("cache").resolve()), "NUMBA_CACHE_DIR": ""}
    model = sfcrs.crsmodel(nx=9, nt=201)
    sfcrs.save(model.line, "line.rsf")
    sfcrs.save(model.truth, "cube.rsf")
    # No package holds the simplex ready compiled.
    command = "< cube.rsf PYTHONPROFILEIMPORTTIME=1 sfcrsoptim data=line.rsf method=simplex > o.rsf"
    sh(command)
    before, stored = Path("o.rsf@").read_bytes(), next(Path("cache").rglob("*simplex_search*"))
    written, whole = stored.stat().st_mtime_ns, stored.read_bytes()
    assert "numba" not in sh(command).stderr
    assert stored.stat().st_mtime_ns == written
    stored.write_bytes(whole[:-9])
    sh(command)
    assert len(stored.read_bytes()) == len(whole)
    assert Path("o.rsf@").read_bytes() == before


def test_a_title_stays_text(sh, small):
    sfcrs.save(small.zo, "zo.rsf")
    sh(r"""< zo.rsf sfcrsplot format=svg title='$\frac{ <b> & $(touch x)' > zo.svg""")
    ET.parse("zo.svg")
    assert r"$\frac{ &lt;b&gt; &amp; $(touch x)" in Path("zo.svg").read_text()
    assert not Path("x").exists()


def test_threads_follow_the_environment(monkeypatch):
    from sfcrs.common.threads import threads

    monkeypatch.setenv("OMP_NUM_THREADS", "5")
    assert threads() == 5
    for asked, given in (2, 2), (9, 5):
        with sfcrs.limits(ompnth=asked):
            assert threads() == given


def test_a_stack_from_segy_is_drawn_as_a_section_in_the_format_of_its_file(sh, small):
    sfcrs.crswrite(small.zo, "zo.sgy")
    sh("sfcrsread tape=zo.sgy | sfcrsplot > zo.svg")
    assert "Midpoint (m)" in Path("zo.svg").read_text()

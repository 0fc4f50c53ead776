"""The helpers for SConstruct files, alone and on Madagascar's rsf.proj."""

from pathlib import Path

import pytest

FLOW = """from SCons.Script import ARGUMENTS
from sfcrs.flows import Flow, Result
Flow("line zo", None, "crsmodel nx=15 nt=201 zo=${TARGETS[1]}")
Flow("scan", "line", "crsvnmo vmin=1500 vmax=%s | crsattr" % ARGUMENTS.get("vmax", 3000))
Result("both", "scan zo", "crsplot title='CMP | crs'")
"""


@pytest.mark.parametrize("with_madagascar", [False, True])
def test_only_what_depends_on_a_change_is_rebuilt(sh, with_madagascar):
    if with_madagascar:
        sh.add_madagascar()
    else:
        sh.env.pop("PYTHONPATH", None)
    sh.env["DATAPATH"] = "./"
    Path("SConstruct").write_text(FLOW)
    assert "title='CMP | crs'" in sh("scons -j2").stdout
    assert Path("Fig/both.png").read_bytes().startswith(b"\x89PNG")
    assert "sfcrs" not in sh("scons").stdout
    again = sh("scons vmax=2500").stdout
    assert [name in again for name in ("sfcrsmodel", "sfcrsvnmo", "sfcrsplot")] == [
        False,
        True,
        True,
    ]
    sh("scons -c")
    assert not [*Path().glob("*.rsf*"), *Path().glob("Fig/*")]

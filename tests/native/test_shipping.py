"""The code that a built package brings along."""

import shutil
import sys
from pathlib import Path

import pytest

import sfcrs
from sfcrs import rehearsal
from sfcrs.native import loader

TOP = Path(__file__).parents[2]
# One kernel, whose sums round differently if a multiply and an add are fused.
FLOW = """
import hashlib
import numpy as np
from sfcrs.core.kernels.fill import blur
from sfcrs.native.lanes import aligned

def flow():
    data = np.random.default_rng(0).random((1, 9, 32), "f4")
    out, radii = np.zeros((1, 9, 32)), np.linspace(1, 4, 32, dtype="f4")
    blur(data, 0, radii, 0.7, 1.0, aligned((32,)), out)
    return hashlib.sha256(out).hexdigest()
"""
SHIP = "from sfcrs.native.shipping import ship; assert not ship([flow])"
NO_NUMBA = "import sfcrs.native.helpers as h; del h.bitcode"


def copy_package(to):
    unwanted = shutil.ignore_patterns("shipped", "__pycache__")
    shutil.copytree(Path(sfcrs.__file__).parent, to, ignore=unwanted)


def run(sh, *lines, **variables):
    """The flow's result from the package in this folder, and the count of kernels it has cached."""
    shutil.rmtree("cache", ignore_errors=True)
    Path("script.py").write_text("\n".join([FLOW, *lines, "print(flow())"]))
    sh.env |= {"NUMBA_CACHE_DIR": "cache", "NUMBA_BOUNDSCHECK": "0"}
    words = " ".join(f"{key}={value}" for key, value in variables.items())
    done = sh(f"{words} {sys.executable} script.py")
    assert done.stderr == ""
    return done.stdout, len(list(Path("cache").glob("*/*/*")))


def test_shipped_code_is_used_while_it_fits_and_gives_the_same_bits(sh):
    copy_package("sfcrs")
    result, cached = run(sh)
    assert cached == 1
    run(sh, SHIP)
    assert run(sh, NO_NUMBA) == (result, 0)
    assert run(sh, NO_NUMBA, NUMBA_CPU_NAME="generic")[1] == 1  # another CPU takes the bitcode
    for file in Path("sfcrs/native/shipped").glob("*/*"):
        if not file.parent.name.startswith("llvm"):
            file.write_bytes(file.read_bytes()[:-1])
    assert run(sh, NO_NUMBA) == (result, 1)  # and so does this one, if its own code is damaged

    before = set(Path("sfcrs/native/shipped").glob("*/blur-*"))
    source = Path("sfcrs/core/kernels/fill.py")
    source.write_text(f"{source.read_text()}\n@kernel\ndef blur(a, b, c, d, e, f, g):\n    pass")
    assert run(sh)[0] != result
    run(sh, SHIP)
    assert len(before) == 3
    assert not before & set(Path("sfcrs/native/shipped").glob("*/*"))


@pytest.mark.parametrize("broken", [False, True])
def test_a_build_ships_code_or_goes_on_without(sh, broken):
    copy_package("user/sfcrs")
    for name in "setup.py", "pyproject.toml", "README.md":
        shutil.copy(TOP / name, name)
    Path("user/sfcrs/rehearsal.py").write_text(FLOW + SHIP)
    if broken:
        Path("user/sfcrs/native/translator.py").write_text("import os; os._exit(1)")
    done = sh(f"NUMBA_DISABLE_JIT=1 {sys.executable} setup.py build")
    assert ("at their first use" in done.stdout + done.stderr) == broken
    assert len(list(Path("build/lib/sfcrs/native/shipped").glob("*/blur-*"))) == 3 * (not broken)


def test_the_rehearsal_calls_what_the_stack_of_a_longer_line_calls(monkeypatch, demo):
    call, called = loader.call, set()

    def noted(kernel, arguments):
        called.add((kernel, loader._packed(arguments, [])))
        return call(kernel, arguments)

    monkeypatch.setattr(loader, "call", noted)
    sfcrs.crs(demo.line)
    needed, called = called, set()
    for flow in rehearsal.FLOWS:
        flow()
    assert needed
    assert needed - called == set()

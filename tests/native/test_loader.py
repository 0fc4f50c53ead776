"""The cache of machine code, and the ways to run kernels without it."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import sfcrs
from sfcrs.core.kernels.resample import interpolate_traces
from sfcrs.methods.stack.windows import kernels as windows_kernels
from sfcrs.native import loader
from sfcrs.native.lanes import strided

# Two kernels with vectors, a result, a read-only array and a number of four bytes between them.
SCRIPT = """
import sys
import numpy as np
from sfcrs.core.kernels import layout
from sfcrs.core.kernels.fill import blur
from sfcrs.core.kernels.traces import copy_traces
from sfcrs.native.lanes import aligned

data = np.random.default_rng(0).random((1, 9, 32), "f4")
data.flags.writeable = False
out, copy, radii = np.zeros((1, 9, 32)), np.zeros(99, "f4"), np.linspace(1, 4, 32, dtype="f4")
blur(data, 0, radii, np.float32(0.7), 1.0, aligned((32,)), out)
places, segments = np.zeros((2, 4), layout.SEGMENT)
count = copy_traces(data[0], np.arange(2), places, 2.0, (1, 40), (copy, segments))
np.save("result.npy", np.r_[out.ravel(), copy, count])
print("numba" in sys.modules)
"""
# The file of a copy of the package that is spoilt, and the line that is put at its end.
BREAKAGES = {
    "a kernel raises": ("with_numba", "OPTIONS['boundscheck'] = True"),
    "no translator": ("translator", "raise ImportError"),
    "a helper dies": ("translator", "import os; os._exit(1)"),
    "no Python": ("helpers", "sys.executable = 'nowhere'"),
    "no pass": ("compiler", "del llvm.ModulePassManager.add_ipsccp_pass"),
    "no object files": ("compiler", "del llvm.ObjectFileRef"),
    "no entry": ("translator", "cache.ENTRY = 'another'"),
    "no CPU": ("cpu", "del host"),
}


def edit(file, line):
    """Changes a copy of the package, which scripts in this folder then import."""
    if not Path("sfcrs").exists():
        unwanted = shutil.ignore_patterns("shipped")
        shutil.copytree(Path(sfcrs.__file__).parent, "sfcrs", ignore=unwanted)
    with Path("sfcrs", file).open("a") as source:
        source.write(f"{line}\n")


def run(sh, prelude="", **variables):
    """Runs the script with a cache of its own. Returns its result and its warnings."""
    Path("script.py").write_text(prelude + SCRIPT)
    sh.env |= {"NUMBA_CACHE_DIR": "cache", "NUMBA_BOUNDSCHECK": "0"} | variables
    warnings = sh(f"{sys.executable} script.py").stderr.splitlines()
    return np.load("result.npy"), warnings


@pytest.fixture
def expected(sh):
    exec(SCRIPT, {})
    return pytest.approx(np.load("result.npy"), rel=1e-6)


@pytest.mark.parametrize("breakage", BREAKAGES.values(), ids=BREAKAGES)
def test_plain_numba_takes_over_with_one_warning(sh, expected, breakage):
    logger = "import logging; logging.basicConfig(format='%(name)s: %(message)s')"
    edit(f"native/{breakage[0]}.py", breakage[1])
    result, warnings = run(sh, logger)
    assert result == expected
    assert len(warnings) == 1
    assert warnings[0].startswith("sfcrs: ")
    assert "plain numba" in warnings[0]


def test_plain_numba_keeps_its_code_until_a_source_changes(sh):
    def compiled_anew():
        before = set(Path("cache").rglob("*.nbc"))
        run(sh)
        return len(set(Path("cache").rglob("*.nbc")) - before)

    edit("native/translator.py", "raise ImportError")
    assert [compiled_anew(), compiled_anew()] == [2, 0]
    edit("core/kernels/arrays.py", "# edited")
    assert compiled_anew() == 1


def test_numba_may_lose_its_private_option(sh, expected):
    edit("native/__init__.py", "from numba.core.cpu import CPUTargetOptions as options")
    edit("native/__init__.py", "del options.__base__._nrt")
    assert run(sh)[0] == expected


@pytest.mark.parametrize(("variable", "slow"), [("BOUNDSCHECK", False), ("DISABLE_JIT", True)])
def test_debugging_leaves_the_cache_alone(sh, expected, variable, slow):
    result, warnings = run(sh, **{f"NUMBA_{variable}": "1"})
    assert result == expected
    assert ["very slow" in warning for warning in warnings] == [True] * slow
    assert not Path("cache").exists()


OVERRUNS = """
import numpy as np, pytest
from sfcrs.native import vector as v
from sfcrs.native.jit import kernel

@kernel
def touch(data, places, way, i):
    if way == 0: v.load(data, (0, i))
    if way == 1: v.store(data, (0, i), v.zeros())
    if way == 2: v.load_next(data, (0, i), v.half_zeros())
    if way == 3: v.advance(places, i, places, 0, v.zeros())
    if way == 4: v.item(data, (0, i))
    if way == 5: v.load(data, (i, 0))

for way, last in enumerate([4, 4, 12, 4, 19, 1]):
    arguments = np.zeros((2, 20), "f4"), np.zeros(20, "i4"), way
    touch(*arguments, last)
    for beyond in last + 1, -21:
        with pytest.raises(IndexError):
            touch(*arguments, beyond)
"""


@pytest.mark.parametrize("variable", ["BOUNDSCHECK", "DISABLE_JIT"])
def test_a_vector_that_overruns_raises(sh, variable):
    Path("overruns.py").write_text(OVERRUNS)
    sh(f"NUMBA_{variable}=1 {sys.executable} overruns.py")


def test_bounds_are_checked_although_unchecked_code_is_cached(sh):
    run(sh)
    Path("script.py").write_text(SCRIPT.replace("aligned((32,))", "aligned((32,))[:31]"))
    assert "IndexError" in sh.attempt(f"NUMBA_BOUNDSCHECK=1 {sys.executable} script.py").stderr


def test_one_kernel_is_linked_once_for_each_kind_of_argument():
    for dtype in "f4", "f8", "f4":
        cells, out = np.array([[1, 3]], dtype), np.zeros((1, 1), "f4")
        interpolate_traces(cells, np.zeros(1, int), np.full(1, 0.25, "f4"), out)
        assert out == 1.5


def test_a_strided_slice_needs_one_kernel_whether_it_is_contiguous_or_not():
    sections, kinds = np.arange(24, dtype="f4").reshape(2, 1, 3, 4), set()
    for part in sections, sections[:, :, 1:], sections[..., ::-2]:
        out = np.ones((*part.shape[:3], 8), "f4")
        windows_kernels.pad_traces(strided(part), 2, out)
        assert np.array_equal(out, np.pad(part, [(0, 0)] * 3 + [(2, 6 - part.shape[3])]))
        kinds.add(loader._packed((strided(part),), []))
    assert len(kinds) == 1


def test_an_edit_recompiles_only_the_kernels_that_depend_on_it(sh):
    def compiled_anew():
        before = set(Path("cache").glob("*/*/*"))
        assert run(sh, PYTHONPATH=os.curdir)[1] == []
        return sorted(path.name.split("-")[0] for path in set(Path("cache").glob("*/*/*")) - before)

    edit(
        "core/kernels/near.py",
        "from sfcrs.core.kernels import (  # (a remark)\n    cubic,\n    far,\n)",
    )
    edit("core/kernels/far.py", "def later():\n    import sfcrs.core.kernels.farthest")
    edit("core/kernels/farthest.py", "")
    edit("core/kernels/traces.py", "from . import near")
    assert compiled_anew() == ["blur", "copy_traces"]
    edit("core/kernels/stack.py", "# edited")
    assert compiled_anew() == []
    assert sh(f"{sys.executable} script.py").stdout == "False\n"
    edit("core/kernels/farthest.py", "# edited")
    assert compiled_anew() == ["copy_traces"]
    edit("native/compiler.py", "# edited")
    assert compiled_anew() == ["blur", "copy_traces"]

"""Kernels build for CPUs that are not at hand. That code is read here, and not run."""

import re

import pytest

import sfcrs
from sfcrs.native import cache, compiler, helpers, loader
from sfcrs.native.cpu import Cpu

LINUX = "x86_64-unknown-linux-gnu"
ARM = {  # and how an object file for 64-bit Arm starts and goes on
    Cpu("aarch64-unknown-linux-gnu", "neoverse-n1", ""): rb"\x7fELF.{14}\xb7\x00",
    Cpu("arm64-apple-darwin23.0.0", "apple-m1", ""): rb"\xcf\xfa\xed\xfe\x0c\x00\x00\x01",
}


@pytest.fixture(scope="module")
def bitcode(small):
    """Gives the bitcode of one of the stack's kernels, with the arguments that the stack passes."""
    sfcrs.crs(small.line, v0=1800)
    keys = {key[1]: key for key in loader._LOADED}
    if not any(loader._LOADED.values()):
        pytest.skip("kernels run through plain numba")

    def of(name, wide):
        shipped = cache.read(cache.file_name(*keys[name], wide), *cache.bitcode_folders())
        return shipped or helpers.bitcode(*keys[name], wide)

    return of


def assembly(bitcode, cpu):
    return cpu.machine().emit_assembly(compiler.optimised(bitcode, cpu))


@pytest.mark.parametrize("name", ["skylake-avx512", "icelake-server", "znver4"])
def test_avx512_registers_are_filled(bitcode, name):
    cpu = Cpu(LINUX, name, "+avx512f")
    assert re.search(r"vfmadd\w+ps.*zmm", assembly(bitcode("measure_points", True), cpu))
    # This kernel has no vectors of ours, so the width is LLVM's choice.
    assert "zmm" in assembly(bitcode("copy_traces", True), cpu)


def test_the_bitcode_follows_the_registers_that_are_asked_for(bitcode):
    assert bitcode("measure_points", True) != bitcode("measure_points", False)


@pytest.mark.parametrize("cpu", ARM, ids=lambda cpu: cpu.name)
def test_kernels_build_for_arm(bitcode, cpu):
    code = bitcode("measure_points", False)
    assert re.search(r"fmla(\.4s|.*\.4s)", assembly(code, cpu))
    assert re.match(ARM[cpu], compiler.machine_code(code, cpu), re.DOTALL)

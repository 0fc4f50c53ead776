"""The CPU that machine code is made for."""

import functools
import os
from contextlib import suppress
from typing import Any, NamedTuple

WIDE = "SFCRS_WIDE_REGISTERS"  # 1 or 0, in a process that translates kernels for some other CPU


class Cpu(NamedTuple):
    """A CPU in LLVM's words, such as x86_64-unknown-linux-gnu, znver4, and +avx2,+avx512f."""

    triple: str
    name: str
    features: str

    @property
    def wide(self) -> bool:
        """Whether a register holds 16 floats."""
        return "+avx512f" in self.features.split(",")

    def machine(self) -> Any:
        """LLVM's code generator for it, in the code model that LLVM's loader takes."""
        from llvmlite import binding as llvm

        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        # For Intel's CPUs, LLVM would fill only half of a register in the loops that it vectorises.
        features = f"{self.features},-prefer-256-bit" if self.wide else self.features
        return llvm.Target.from_triple(self.triple).create_target_machine(
            self.name, features, opt=3, codemodel="jitdefault", jit=True
        )


@functools.cache
def host() -> Cpu:
    """The CPU at hand, whose name and features numba's variables override."""
    from llvmlite import binding as llvm

    name, features = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name(), ""
    if name != "generic":
        with suppress(RuntimeError):  # on some systems LLVM knows only the name
            features = llvm.get_host_cpu_features().flatten()
    return Cpu(llvm.get_process_triple(), name, os.environ.get("NUMBA_CPU_FEATURES", features))


def has_wide_registers() -> bool:
    """All that a kernel may ask about the CPU. Plain numba asks too, so it never fails."""
    if WIDE in os.environ:
        return os.environ[WIDE] == "1"
    with suppress(Exception):
        return host().wide
    return False

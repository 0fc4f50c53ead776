"""Optimises a kernel's bitcode for one CPU, and makes the machine code that `loader` loads.

All machine code comes this way, whether its bitcode was shipped or has just been made. So the
results are the same to the bit.
"""

from typing import Any

from llvmlite import binding as llvm

from sfcrs.native.cpu import Cpu


def optimised(bitcode: bytes, cpu: Cpu) -> Any:
    """The LLVM module for that CPU."""
    code, machine = llvm.parse_bitcode(bitcode), cpu.machine()
    code.triple, code.data_layout = cpu.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False  # as numba has them
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager()
    passes.add_ipsccp_pass()  # from here on, to drop numba's handling of errors that cannot occur
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_strip_dead_prototype_pass()
    passes.run(code, builder)
    if needed := [f.name for f in code.functions if f.name.startswith(("numba_", "NRT_", "Py"))]:
        raise TypeError(f"a kernel may not allocate or raise, and this one calls {needed}")
    return code


def machine_code(bitcode: bytes, cpu: Cpu) -> bytes:
    """An object file for that CPU."""
    return bytes(cpu.machine().emit_object(optimised(bitcode, cpu)))

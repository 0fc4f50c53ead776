"""Translates a kernel with numba to LLVM bitcode that suits any CPU. It runs in a helper."""

import importlib
import itertools
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm, ir
from numba import types
from numba.core import codegen
from numba.extending import intrinsic

from sfcrs.native import cache, cpu
from sfcrs.native.with_numba import OPTIONS, introduce_marked

_WORD = ir.IntType(64)
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


def skip_needless_steps() -> None:
    """Stops numba from making machine code of every inner function, which takes half of its time.

    Nothing that numba compiles in this process can be run afterwards.
    """
    steps = {
        codegen.JITCodeLibrary: ("_optimize_functions", "_optimize_final_module"),
        codegen.JITCPUCodegen: ("_add_module", "set_env"),
    }
    for owner, names in steps.items():
        for name in names:
            setattr(owner, name, lambda *_: None)


def _numba_type(kind: Any) -> Any:
    if kind in _NUMBERS:
        return _NUMBERS[kind]
    if isinstance(kind[0], np.dtype):
        return types.Array(numba.from_dtype(kind[0]), kind[1], "C" if kind[2] else "A")
    return types.BaseTuple.from_types(list(map(_numba_type, kind[2])), kind[0])


def _words_at(builder: Any, address: Any, count: int) -> list[Any]:
    first = builder.inttoptr(address, _WORD.as_pointer())
    return [builder.load(builder.gep(first, [_WORD(k)])) for k in range(count)]


def _unpacked(context: Any, builder: Any, wanted: Any, words: Iterator[Any]) -> Any:
    """The value of type `wanted` from the next words, as `loader` has packed them."""
    if isinstance(wanted, types.BaseTuple):
        members = [_unpacked(context, builder, member, words) for member in wanted]
        return context.make_tuple(builder, wanted, members)
    if wanted == types.float64:
        return builder.bitcast(next(words), ir.DoubleType())
    if not isinstance(wanted, types.Array):
        return context.cast(builder, next(words), types.int64, wanted)
    array = context.make_array(wanted)(context, builder)
    data, _, *tables = _words_at(builder, next(words), 4)  # the second holds the count of axes
    shape, strides = (_words_at(builder, table, wanted.ndim) for table in tables)
    data = builder.inttoptr(data, array.data.type)
    size = context.get_abi_sizeof(context.get_data_type(wanted.dtype))
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


@intrinsic
def _as_integer(typing: Any, result: Any) -> Any:
    """A kernel's result, or 0 if it has none. The choice is made by type, before any code is."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if result == types.none:
            return context.get_constant(types.int64, 0)
        return context.cast(builder, values[0], result, types.int64)

    return types.int64(result), code


def bitcode(module: str, name: str, kind: Any) -> bytes:
    """A module whose one function runs the kernel on a block of words of this kind."""
    function, wanted = getattr(importlib.import_module(module), name), _numba_type(kind)
    introduce_marked()

    @intrinsic
    def arguments(typing: Any, block: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            places = (builder.gep(values[0], [_WORD(k)]) for k in itertools.count())
            return _unpacked(context, builder, wanted, map(builder.load, places))

        return wanted(block), code

    def entry(block: Any) -> Any:
        return _as_integer(function(*arguments(block)))

    options = OPTIONS | {"no_cfunc_wrapper": False}
    built = numba.cfunc(types.int64(types.CPointer(types.int64)), **options)(entry)
    code = llvm.parse_assembly(built.inspect_llvm())
    _keep_only(code, built.native_name, cache.entry_name(module, name, kind))
    return bytes(code.as_bitcode())


def _keep_only(code: Any, entry: str, new_name: str) -> None:
    """Makes `entry` the one function that can be called, and drops what it does not need."""
    for value in (*code.functions, *code.global_variables):
        if value.name == entry:
            value.name = new_name
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage, value.name = "internal", ""  # numba's names count all it has compiled
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_sroa_pass()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_strip_dead_prototype_pass()
    any_cpu = cpu.Cpu(llvm.get_process_triple(), "generic", "").machine()
    passes.run(code, llvm.create_pass_builder(any_cpu, llvm.create_pipeline_tuning_options()))

"""The machine code of the operations in `vector`, which says what each of them means."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sfcrs.native.cpu import has_wide_registers
from sfcrs.native.lanes import LANES

Lowered = tuple[Any, Callable[..., Any]]  # what numba wants of an intrinsic: signature and code

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FUSE = ("contract",)  # a multiply and an add may fuse; nothing is reordered


class VectorType(types.Type):
    """The numba type of `lanes` floats."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"float32x{lanes}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(_FLOAT, vector.lanes))


def _among(*operands: Any) -> VectorType | None:
    return next((one for one in operands if isinstance(one, VectorType)), None)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors: a number is repeated in every lane."""
    shape = context.get_value_type(signature.return_type)
    zeros = ir.Constant(ir.VectorType(_INT, shape.count), None)

    def widen(value: Any, kind: Any) -> Any:
        number = context.cast(builder, value, kind, types.float32)
        one = builder.insert_element(ir.Constant(shape, None), number, _INT(0))
        return builder.shuffle_vector(one, one, zeros)

    pairs = zip(values, signature.args, strict=True)
    return [value if _among(kind) else widen(value, kind) for value, kind in pairs]


def _address(context: Any, builder: Any, signature: Any, values: Any, element: Any) -> Any:
    """A pointer to `element` at the array and index that are the first two arguments."""
    kind, index = signature.args[:2]
    if isinstance(index, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True)
    else:
        parts = zip([values[1]], [index], strict=True)
    indices = [context.cast(builder, value, given, types.intp) for value, given in parts]
    array = context.make_array(kind)(context, builder, values[0])
    if config.BOUNDSCHECK:
        sizes = cgutils.unpack_tuple(builder, array.shape)
        last_lane = builder.add(indices[-1], indices[-1].type(getattr(element, "count", 1) - 1))
        for place, size in (*zip(indices, sizes, strict=True), (last_lane, sizes[-1])):
            cgutils.do_boundscheck(context, builder, place, size)
    pointer = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(pointer, element.as_pointer())


def _arithmetic(instruction: str, *symbols: Any) -> None:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _vectors(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=_FUSE)

    for symbol in symbols:
        type_callable(symbol)(lambda context: lambda left, right: _among(left, right))
        lower_builtin(symbol, VectorType, VectorType)(code)
        lower_builtin(symbol, VectorType, types.Number)(code)
        lower_builtin(symbol, types.Number, VectorType)(code)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv)


def _llvm(builder: Any, name: str, result: Any, *values: Any, **flags: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    name = f"llvm.{name}.v{values[-1].type.count}f32"
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, values, **flags)


def _lanewise(name: str) -> Any:
    def define(typing: Any, vector: Any) -> Lowered:
        return vector(vector), lambda c, builder, s, v: _llvm(builder, name, v[0].type, v[0])

    return intrinsic(define)


def _extreme(comparison: str) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)

    def define(typing: Any, vector: Any, other: Any) -> Lowered:
        return vector(vector, other), code

    return intrinsic(define)


def _zeros(lanes: int) -> Any:
    def define(typing: Any) -> Lowered:
        zero = ir.Constant(ir.VectorType(_FLOAT, lanes), None)
        return VectorType(lanes)(), lambda *_: zero

    return intrinsic(define)


def _load(vector: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    shape = context.get_value_type(vector)
    return builder.load(_address(context, builder, signature, values, shape), align=4)


sqrt, absolute = _lanewise("sqrt"), _lanewise("fabs")
minimum, maximum = _extreme("<"), _extreme(">")
zeros, half_zeros = _zeros(LANES), _zeros(LANES // 2)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Lowered:
    vector = VectorType(LANES)
    return vector(array, index), lambda *parts: _load(vector, *parts)


@intrinsic
def load_like(typing: Any, array: Any, index: Any, vector: Any) -> Lowered:
    return vector(array, index, vector), lambda *parts: _load(vector, *parts)


@intrinsic
def interpolated(typing: Any, array: Any, index: Any, places: Any) -> Lowered:

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, first = range(places.lanes), _address(context, builder, signature, values, _FLOAT)
        integers, pair = ir.VectorType(_INT, places.lanes), ir.IntType(64)
        whole = builder.fptosi(values[2], integers)
        # Two neighbours are read as one integer. That is quicker than the CPU's own gather.
        pairs = ir.Constant(ir.VectorType(pair, places.lanes), None)
        for lane in map(_INT, lanes):
            pointer = builder.gep(first, [builder.extract_element(whole, lane)])
            both = builder.load(builder.bitcast(pointer, pair.as_pointer()), align=4)
            pairs = builder.insert_element(pairs, both, lane)
        floats = builder.bitcast(pairs, ir.VectorType(_FLOAT, 2 * places.lanes))
        early, late = (
            builder.shuffle_vector(
                floats, floats, ir.Constant(integers, [2 * k + n for k in lanes])
            )
            for n in (0, 1)
        )
        fraction = builder.fsub(values[2], builder.sitofp(whole, values[2].type))
        rise = builder.fmul(builder.fsub(late, early), fraction, flags=_FUSE)
        return builder.fadd(early, rise, flags=_FUSE)

    return places(array, index, places), code


def _shuffles() -> bool:
    """With AVX-512 a shuffle of a vector is cheaper than a load, and with less it is dearer."""
    return has_wide_registers() and not config.BOUNDSCHECK


@intrinsic
def spare_lanes(typing: Any) -> Lowered:
    return types.int64(), lambda context, *_: context.get_constant(types.int64, int(_shuffles()))


@intrinsic
def load_next(typing: Any, array: Any, index: Any, before: Any) -> Lowered:

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not _shuffles():
            return _load(before, context, builder, signature, values)
        order = ir.Constant(ir.VectorType(_INT, before.lanes), [*range(1, before.lanes), 0])
        return builder.shuffle_vector(values[2], values[2], order)

    return before(array, index, before), code


@intrinsic
def item(typing: Any, array: Any, index: Any) -> Lowered:
    return array.dtype(array, index), lambda *parts: _load(array.dtype, *parts)


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Lowered:

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        pointer = builder.gep(data, [context.cast(builder, values[1], index, types.intp)])
        operands = builder.bitcast(pointer, cgutils.voidptr_t), _INT(0), _INT(3), _INT(1)
        kinds = ir.FunctionType(ir.VoidType(), [one.type for one in operands])
        function = cgutils.get_or_insert_function(builder.module, kinds, "llvm.prefetch.p0")
        builder.call(function, operands)  # for reading, into every level, and of data

    return types.void(array, index), code


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Lowered:

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _address(context, builder, signature, values, values[2].type)
        builder.store(values[2], pointer, align=4)

    return types.void(array, index, vector), code


@intrinsic
def advance(typing: Any, array: Any, index: Any, starts: Any, first: Any, vector: Any) -> Lowered:

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integers = ir.VectorType(_INT, vector.lanes)
        steps = builder.fptosi(values[4], integers)
        source = _address(context, builder, signature, values[2:], integers)
        target = _address(context, builder, signature, values, integers)
        builder.store(builder.add(builder.load(source, align=4), steps), target, align=4)
        return builder.fsub(values[4], builder.sitofp(steps, values[4].type))

    return vector(array, index, starts, first, vector), code


@intrinsic
def gate(typing: Any, value: Any, low: Any, probe: Any, high: Any) -> Lowered:

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kept, least, tested, most = _vectors(context, builder, signature, values)
        above = builder.fcmp_ordered("<=", least, tested)
        inside = builder.and_(above, builder.fcmp_ordered("<=", tested, most))
        return builder.select(inside, kept, ir.Constant(kept.type, None))

    return probe(value, low, probe, high), code


@intrinsic
def if_above(typing: Any, vector: Any, limit: Any, chosen: Any, other: Any) -> Lowered:

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right, *choices = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(">", left, right), *choices)

    return vector(vector, limit, chosen, other), code


@intrinsic
def total(typing: Any, vector: Any) -> Lowered:

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _FLOAT(-0.0), values[0]
        single = _llvm(builder, "vector.reduce.fadd", _FLOAT, *operands, fastmath=("reassoc",))
        return builder.fpext(single, ir.DoubleType())

    return types.float64(vector), code


def _of_all_lanes(name: str) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _llvm(builder, f"vector.reduce.{name}", _FLOAT, values[0], fastmath=("nnan",))

    def define(typing: Any, vector: Any) -> Lowered:
        return types.float32(vector), code

    return intrinsic(define)


least, greatest = _of_all_lanes("fmin"), _of_all_lanes("fmax")

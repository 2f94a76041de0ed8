"""Sixteen 32-bit integers as one value in compiled code.

numba does not vectorise the network's passes by itself. These intrinsics emit LLVM's portable vector
types, which become AVX-512, AVX2 or NEON, whichever the machine has. They cannot be called from Python.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 16
ALL = (1 << WIDTH) - 1  # the mask of all lanes
_WORD = ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)

Lanes = Any  # for annotations: a vector of integers, or one of flags


class _VectorType(types.Type):
    pass


_lanes = _VectorType("psumaa.lanes")
_flags = _VectorType("psumaa.flags")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR if kind == _lanes else _FLAGS)


def _operation(result: Any, operand: Any, emit: Callable[..., Any]) -> Any:
    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        return result(operand, operand), lambda context, builder, signature, args: emit(builder, *args)

    return operation


add = _operation(_lanes, _lanes, ir.IRBuilder.add)
multiply = _operation(_lanes, _lanes, ir.IRBuilder.mul)
subtract = _operation(_lanes, _lanes, ir.IRBuilder.sub)
bit_and = _operation(_lanes, _lanes, ir.IRBuilder.and_)
bit_or = _operation(_lanes, _lanes, ir.IRBuilder.or_)
shift_left = _operation(_lanes, _lanes, ir.IRBuilder.shl)
shift_right = _operation(_lanes, _lanes, ir.IRBuilder.lshr)
less = _operation(_flags, _lanes, lambda builder, a, b: builder.icmp_signed("<", a, b))
equal = _operation(_flags, _lanes, lambda builder, a, b: builder.icmp_signed("==", a, b))
minimum = _operation(
    _lanes, _lanes, lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b)
)
maximum = _operation(
    _lanes, _lanes, lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b)
)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(_VECTOR, order))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, position: Any) -> Any:
    """`array[position : position + 16]` of a contiguous int32 array, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4, typ=_VECTOR)

    return (_lanes(array, types.int64), emit) if array.dtype == types.int32 else None


@intrinsic
def store(_: Any, array: Any, position: Any, value: Any) -> Any:
    """`array[position : position + 16] = value`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return (types.none(array, types.int64, _lanes), emit) if array.dtype == types.int32 else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = builder.trunc(args[0], _WORD)
        first = builder.insert_element(ir.Constant(_VECTOR, None), word, _WORD(0))
        return _shuffle(builder, first, [0] * WIDTH)

    return _lanes(types.int64), emit


@intrinsic
def where(_: Any, flags: Any, chosen: Any, otherwise: Any) -> Any:
    """Lane by lane, `chosen if flags else otherwise`."""
    return _lanes(_flags, _lanes, _lanes), lambda context, builder, signature, args: builder.select(*args)


@intrinsic
def to_mask(_: Any, flags: Any) -> Any:
    """Flags as an integer, with lane 0 in the lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(_flags), emit


@intrinsic
def to_flags(_: Any, mask: Any) -> Any:
    """The inverse of `to_mask`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.trunc(args[0], ir.IntType(WIDTH)), _FLAGS)

    return _flags(types.int64), emit


@intrinsic(prefer_literal=True)
def slide(_: Any, vectors: Any, steps: Any) -> Any:
    """Move each vector of a tuple up by a constant number of lanes, repeating the lane at the edge."""
    if not isinstance(steps, types.IntegerLiteral):
        return None
    order = [min(max(lane - steps.literal_value, 0), WIDTH - 1) for lane in range(WIDTH)]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        moved = [_shuffle(builder, builder.extract_value(args[0], k), order) for k in range(len(vectors))]
        return context.make_tuple(builder, vectors, moved)

    return vectors(vectors, steps), emit

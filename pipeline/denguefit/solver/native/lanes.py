"""Lanes are eight numbers side by side: a Numba type that compiles to the processor's vector (SIMD) instructions.

They hold either eight draws or eight directions of a sensitivity. Only compiled code can call the intrinsics here.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from denguefit.solver.native.pointers import address

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def padded(count: int) -> int:
    """Return `count` rounded up to a multiple of the number of lanes."""
    return -(-count // LANES) * LANES


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def result_type(context: Any) -> Any:
        return lambda left, right: _lanes if _lanes in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*(_as_vector(builder, value) for value in arguments), flags=["contract"])

    for operands in ((_LanesType, _LanesType), (_LanesType, types.float64), (types.float64, _LanesType)):
        lower_builtin(function, *operands)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _primitive(result: Any, emit: Callable[..., Any], *arguments: Any) -> Any:
    return result(*arguments), lambda context, builder, signature, values: emit(builder, *values)


def _elementwise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """Define an operation that acts on lanes if any argument is lanes, and on plain numbers otherwise."""
    kinds = tuple(kind if kind == _lanes else types.float64 for kind in kinds)
    if _lanes not in kinds:
        return _primitive(types.float64, emit, *kinds)
    return _primitive(_lanes, lambda builder, *values: emit(builder, *(_as_vector(builder, v) for v in values)), *kinds)


def _library(name: str) -> Callable[..., Any]:
    """Return a function that emits a call to the LLVM intrinsic of this name."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        full_name = f"llvm.{name}.{f'v{LANES}' if kind == _VECTOR else ''}f64"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind] * len(values)), full_name
        )
        return builder.call(function, values)

    return emit


def _unary(name: str) -> Any:
    return intrinsic(lambda typing_context, value: _elementwise(_library(name), value))


exp, log, sqrt, sin, cos, magnitude = map(_unary, ("exp", "log", "sqrt", "sin", "cos", "fabs"))


@intrinsic
def tanh(typing_context: Any, value: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()])
        function = cgutils.get_or_insert_function(builder.module, kind, "tanh")
        if value.type != _VECTOR:
            return builder.call(function, [value])
        for lane in map(_INDEX, range(LANES)):
            value = builder.insert_element(value, builder.call(function, [builder.extract_element(value, lane)]), lane)
        return value

    return _elementwise(emit, value)


@intrinsic
def heaviside(typing_context: Any, value: Any, at_zero: Any) -> Any:
    """Return 0 below zero, 1 above it, and `at_zero` at zero. NaN stays NaN."""

    def emit(builder: Any, value: Any, at_zero: Any) -> Any:
        zero, one = value.type(0.0), value.type(1.0)
        chosen = builder.select(builder.fcmp_ordered("==", value, zero), at_zero, value)
        chosen = builder.select(builder.fcmp_ordered("<", value, zero), zero, chosen)
        return builder.select(builder.fcmp_ordered(">", value, zero), one, chosen)

    return _elementwise(emit, value, at_zero)


@intrinsic
def power(typing_context: Any, base: Any, exponent: Any) -> Any:
    return _elementwise(_library("pow"), base, exponent)


def _chooser(comparison: str) -> Any:
    def emit(builder: Any, first: Any, second: Any) -> Any:
        # A NaN on either side must come through, or min(1, 0/0) would pass for 1.
        chosen = builder.select(builder.fcmp_ordered(comparison, first, second), first, second)
        return builder.select(builder.fcmp_unordered("uno", first, first), first, chosen)

    return intrinsic(lambda typing_context, first, second: _elementwise(emit, first, second))


minimum, maximum = _chooser("<"), _chooser(">")


@intrinsic
def spread(typing_context: Any, value: Any) -> Any:
    """Return lanes that all hold this number. Lanes are returned unchanged."""
    return _primitive(_lanes, _as_vector, value if value == _lanes else types.float64)


def _address(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(address(builder, pointer, offset, LANES), _VECTOR.as_pointer())


@intrinsic
def load(typing_context: Any, pointer: Any, offset: Any) -> Any:
    """Return the eight numbers that start at `pointer[offset]` as lanes."""

    def emit(builder: Any, *place: Any) -> Any:
        return builder.load(_address(builder, *place), align=8, typ=_VECTOR)

    return _primitive(_lanes, emit, pointer, types.int64)


@intrinsic
def store(typing_context: Any, pointer: Any, offset: Any, value: Any) -> Any:
    """Write lanes, or one number eight times, starting at `pointer[offset]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(_as_vector(builder, values[2]), _address(builder, *values[:2]), align=8)
        return context.get_dummy_value()

    return types.none(pointer, types.int64, value if value == _lanes else types.float64), generate


@intrinsic
def pack(typing_context: Any, numbers: Any) -> Any:
    """Return a tuple of eight numbers as lanes."""

    def emit(builder: Any, values: Any) -> Any:
        vector = _VECTOR(None)
        for lane in range(LANES):
            vector = builder.insert_element(vector, builder.extract_value(values, lane), _INDEX(lane))
        return vector

    return _primitive(_lanes, emit, types.UniTuple(types.float64, LANES))


@intrinsic
def largest(typing_context: Any, values: Any) -> Any:
    """Return the largest of the lanes, or NaN if any of them is NaN."""

    def emit(builder: Any, vector: Any) -> Any:
        width = LANES
        while width > 1:
            width //= 2
            order = ir.VectorType(_INDEX, LANES)([(lane + width) % LANES for lane in range(LANES)])
            other = builder.shuffle_vector(vector, vector, order)
            chosen = builder.select(builder.fcmp_ordered(">", vector, other), vector, other)
            vector = builder.select(builder.fcmp_unordered("uno", vector, vector), vector, chosen)
        return builder.extract_element(vector, _INDEX(0))

    return _primitive(types.float64, emit, _lanes)

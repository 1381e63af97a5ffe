"""The pointers that compiled code uses.

If DENGUEFIT_CHECK_BOUNDS=1 is set, each pointer carries the ends of its array, and every access is checked.
"""

import operator
import os
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

CHECKS_BOUNDS = os.environ.get("DENGUEFIT_CHECK_BOUNDS", "0") not in ("", "0")
OUT_OF_BOUNDS = 70  # The process exits with this code, since compiled code cannot raise an exception.


class _Bounded(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Bounded({dtype})")


@register_model(_Bounded)
class _BoundedModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [(name, types.CPointer(kind.dtype)) for name in ("at", "first", "end")])


pointer_to = _Bounded if CHECKS_BOUNDS else types.CPointer


def address(builder: Any, pointer: Any, offset: Any, count: int) -> Any:
    """Emit the address of `pointer[offset]`. If bounds are checked, `count` elements must fit from there."""
    if not CHECKS_BOUNDS:
        return builder.gep(pointer, [offset])
    at, first, end = cgutils.unpack_tuple(builder, pointer, 3)
    at, integer = builder.gep(at, [offset]), ir.IntType(32)
    is_beyond = builder.icmp_unsigned(">", builder.gep(at, [integer(count)]), end)
    with builder.if_then(builder.or_(builder.icmp_unsigned("<", at, first), is_beyond), likely=False):
        cgutils.printf(builder, f"Out of bounds in {builder.function.name}\n")
        stop = cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.VoidType(), [integer]), "exit")
        builder.call(stop, [integer(OUT_OF_BOUNDS)])
    return at


@intrinsic
def shifted(typing_context: Any, pointer: Any, offset: Any) -> Any:
    """Return the pointer that lies `offset` elements further on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at = builder.gep(builder.extract_value(values[0], 0) if CHECKS_BOUNDS else values[0], [values[1]])
        return builder.insert_value(values[0], at, 0) if CHECKS_BOUNDS else at

    return pointer(pointer, types.int64), generate


@intrinsic
def _checked(typing_context: Any, pointer: Any, offset: Any) -> Any:
    signature = types.CPointer(pointer.dtype)(pointer, types.int64)
    return signature, lambda context, builder, signature, values: address(builder, values[0], values[1], 1)


def _get(pointer, index):  # type: ignore[no-untyped-def]
    return _checked(pointer, index)[0]


def _set(pointer, index, value):  # type: ignore[no-untyped-def]
    _checked(pointer, index)[0] = value


if CHECKS_BOUNDS:
    overload(operator.getitem)(lambda pointer, index: _get if isinstance(pointer, _Bounded) else None)
    overload(operator.setitem)(lambda pointer, index, value: _set if isinstance(pointer, _Bounded) else None)

"""Sixteen single-precision numbers that compiled code holds in vector registers, and works on at once.

Numba keeps a running sum of arrays in memory, which makes a network's layers several times as slow. LLVM
fits these to whatever registers the processor has. No bounds are checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ALIGNMENT_BYTES = 4  # that of one number, since an array may begin anywhere
_ROW = types.Array(types.float32, 1, "C")


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()


def _start_of(context: Any, builder: Any, row: Any) -> Any:
    return builder.bitcast(context.make_array(_ROW)(context, builder, row).data, _VECTOR.as_pointer())


@intrinsic
def zeros(typing: Any) -> Any:
    return _LANES(), lambda *_: _VECTOR(None)


@intrinsic
def load(typing: Any, row: Any) -> Any:
    """`load(row)` takes the row's first numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_start_of(context, builder, *arguments), align=_ALIGNMENT_BYTES)

    return _LANES(_ROW), generate


@intrinsic
def store(typing: Any, lanes: Any, row: Any) -> Any:
    """`store(lanes, row)` overwrites the row's first numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, target = arguments
        builder.store(values, _start_of(context, builder, target), align=_ALIGNMENT_BYTES)
        return context.get_dummy_value()

    return types.none(_LANES, _ROW), generate


@intrinsic
def multiply_add(typing: Any, factor: Any, lanes: Any, total: Any) -> Any:
    """`multiply_add(factor, lanes, total)` is `factor * lanes + total`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number, *others = arguments
        index = ir.IntType(32)
        in_first_lane = builder.insert_element(_VECTOR(None), number, index(0))
        in_every_lane = builder.shuffle_vector(in_first_lane, in_first_lane, ir.VectorType(index, LANES)(None))
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        function = get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f32")
        return builder.call(function, [in_every_lane, *others])

    return _LANES(types.float32, _LANES, _LANES), generate

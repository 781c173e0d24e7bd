"""Sixteen numbers that compiled code holds in vector registers, and works on at once.

Numba keeps a running sum of arrays in memory, which makes a network's layers several times as slow. LLVM
fits these to whatever registers the processor has. No bounds are checked. They exist only in compiled code,
so a helper that uses them needs a stand-in (`dsp.compiled.interpreted_as`).
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 16
_INDEX, _BITS = ir.IntType(32), ir.IntType(64)
_instruction: Any = intrinsic  # each gets its arguments' types, and returns its own and how to generate it


class _Lanes(types.Type):
    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(f"Lanes({number})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.number == types.float32 else ir.DoubleType(), LANES)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


def _lanes_of(row: Any) -> _Lanes:
    if row.ndim != 1 or row.layout != "C" or row.dtype not in (types.float32, types.float64):
        raise TypeError(f"lanes are read from one unbroken row of floats, not from {row}")
    return _Lanes(row.dtype)


def _start_of(context: Any, builder: Any, kind: Any, row: Any) -> Any:
    numbers = context.make_array(kind)(context, builder, row).data
    return builder.bitcast(numbers, _lanes_of(kind).vector.as_pointer())


@_instruction
def load(typing: Any, row: Any) -> Any:
    """`load(row)` takes the row's first numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_start_of(context, builder, row, *arguments), align=1)

    return _lanes_of(row)(row), generate


@_instruction
def store(typing: Any, lanes: Any, row: Any) -> Any:
    """`store(lanes, row)` overwrites the row's first numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, target = arguments
        builder.store(values, _start_of(context, builder, row, target), align=1)
        return context.get_dummy_value()

    return types.none(_lanes_of(row), row), generate


@_instruction
def multiply_add(typing: Any, factor: Any, lanes: Any, total: Any) -> Any:
    """`multiply_add(factor, lanes, total)` is `factor * lanes + total`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number, *others = arguments
        in_first = builder.insert_element(lanes.vector(None), number, _INDEX(0))
        in_every = builder.shuffle_vector(in_first, in_first, ir.VectorType(_INDEX, LANES)(None))
        name = f"llvm.fmuladd.v{LANES}f{lanes.number.bitwidth}"
        kind = ir.FunctionType(lanes.vector, [lanes.vector] * len(arguments))
        function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        return builder.call(function, [in_every, *others])

    return lanes(lanes.number, lanes, lanes), generate


@_instruction
def nonzero_bits(typing: Any, lanes: Any) -> Any:
    """`nonzero_bits(lanes)` has a bit set for each lane that is not zero. The first lane's is the lowest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.fcmp_unordered("!=", *arguments, lanes.vector(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _BITS)

    return types.int64(lanes), generate


@_instruction
def lowest_bit(typing: Any, bits: Any) -> Any:
    """`lowest_bit(bits)` is the place of the lowest that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(*arguments, ir.IntType(1)(1))

    return types.uint64(types.int64), generate

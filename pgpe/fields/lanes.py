"""Vector registers for the compiled loops. Numba vectorises complex arithmetic badly by itself.

`Lanes` hold 32 bytes of real numbers, and `Pairs` as many complex ones, split into their real and imaginary parts. Both
take +, − and ·, with each other and with scalars, and keep their own precision. LLVM maps them to any processor.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import make_attribute_wrapper, models, overload, register_model

from pgpe.arrays import Array

intrinsic: Any = extending.intrinsic
_INDEX = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, real: Any) -> None:
        self.real, self.count = real, 256 // real.bitwidth
        super().__init__(f"Lanes({real})")


class Pairs(types.Type):
    def __init__(self, real: Any) -> None:
        self.real, self.part = real, Lanes(real)
        super().__init__(f"Pairs({real})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.real).get_value_type(), kind.count))


@register_model(Pairs)
class _PairsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Pairs) -> None:
        super().__init__(manager, kind, [("real", kind.part), ("imag", kind.part)])


make_attribute_wrapper(Pairs, "real", "real")
make_attribute_wrapper(Pairs, "imag", "imag")


def order(count: int) -> Array:
    """Tell which of `count` neighbouring entries each lane of `Pairs` holds.

    In this order, splitting real from imaginary parts moves nothing between the 16-byte halves of a register, which is
    slow.
    """
    return np.arange(count).reshape(2, 2, -1).swapaxes(0, 1).ravel()


def _real(row: Any) -> Any:
    return getattr(row.dtype, "underlying_float", row.dtype)


def _indices(numbers: Any) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(numbers)), [int(n) for n in numbers])


def _spread(builder: Any, value: Any, count: int) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, count), None), value, _INDEX(0))
    return builder.shuffle_vector(one, one, _indices([0] * count))


def _place(context: Any, builder: Any, kind: Any, row: Any, k: Any) -> Any:
    """A pointer to the real numbers that fill the lanes, from entry k on."""
    count = Lanes(_real(kind)).count * (1 + isinstance(kind.dtype, types.Complex))
    first = builder.gep(context.make_array(kind)(context, builder, row).data, [k])
    return builder.bitcast(first, ir.VectorType(context.get_value_type(_real(kind)), count).as_pointer())


@intrinsic
def width(_: Any, row: Any) -> Any:
    """How many entries of this row one `load` takes."""
    return types.intp(row), lambda context, *_: context.get_constant(types.intp, Lanes(_real(row)).count)


@intrinsic
def load(_: Any, row: Any, k: Any) -> Any:
    """Entries from k on, of a contiguous row that goes so far: `Lanes` if it is real, or else `Pairs`."""
    kind = (Pairs if isinstance(row.dtype, types.Complex) else Lanes)(_real(row))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = builder.load(_place(context, builder, row, *values), align=4)
        if isinstance(kind, Lanes):
            return found
        parts = [builder.shuffle_vector(found, found, _indices(2 * order(kind.part.count) + i)) for i in (0, 1)]
        return cgutils.pack_struct(builder, parts)

    return kind(row, types.intp), generate


@intrinsic
def store(_: Any, row: Any, k: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        given = values[2]
        if isinstance(kind, Pairs):
            lane = np.argsort(order(count := kind.part.count))
            parts = [builder.extract_value(given, i) for i in (0, 1)]
            given = builder.shuffle_vector(*parts, _indices(np.stack([lane, lane + count], 1).ravel()))
        builder.store(given, _place(context, builder, row, *values[:2]), align=4)
        return context.get_dummy_value()

    return (types.none(row, types.intp, kind), generate) if kind.real == _real(row) else None


@intrinsic
def as_paired(_: Any, kind: Any) -> Any:
    """`Lanes` in the order of `Pairs`."""
    return kind(kind), lambda _, builder, __, v: builder.shuffle_vector(v[0], v[0], _indices(order(kind.count)))


@intrinsic
def pair(_: Any, real: Any, imag: Any) -> Any:
    return Pairs(real.real)(real, imag), lambda _, builder, __, values: cgutils.pack_struct(builder, values)


@intrinsic
def exceeds(_: Any, kind: Any, limit: Any) -> Any:
    """Whether any lane is above the limit."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        flags = builder.fcmp_ordered(">", values[0], _spread(builder, values[1], kind.count))
        return builder.icmp_unsigned("!=", builder.bitcast(flags, bits := ir.IntType(kind.count)), bits(0))

    return types.boolean(kind, kind.real), generate


def _arithmetic(instruction: str) -> Any:
    def apply(_: Any, a: Any, b: Any) -> Any:
        kind = a if isinstance(a, Lanes) else b

        def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
            both = (v if isinstance(v.type, ir.VectorType) else _spread(builder, v, kind.count) for v in values)
            return getattr(builder, instruction)(*both, flags=("contract",))

        return kind(*(kind if isinstance(side, Lanes) else kind.real for side in (a, b))), generate

    return intrinsic(apply)


def _define(symbols: list[Any], instruction: str, of_pairs: Any, by_real: Any = None, from_real: Any = None) -> None:
    of_lanes = _arithmetic(instruction)

    def choose(a: Any, b: Any) -> Any:
        if not any(isinstance(side, Lanes | Pairs) for side in (a, b)):
            return None
        first, second = (isinstance(side, Pairs | types.Complex) for side in (a, b))
        return [lambda a, b: of_lanes(a, b), from_real, by_real, of_pairs][2 * first + second]

    for symbol in symbols:
        overload(symbol, strict=False, jit_options={"forceinline": True})(choose)


_define([operator.add, operator.iadd], "fadd", lambda a, b: pair(a.real + b.real, a.imag + b.imag))
_define([operator.sub, operator.isub], "fsub", lambda a, b: pair(a.real - b.real, a.imag - b.imag))
_define(
    [operator.mul, operator.imul],
    "fmul",
    lambda a, b: pair(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real),
    lambda a, b: pair(a.real * b, a.imag * b),
    lambda a, b: pair(a * b.real, a * b.imag),
)

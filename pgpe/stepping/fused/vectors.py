"""Write the innermost loops as plain Python on vector registers.

Several lines of the grid are stepped at once, one in each lane of a register: four in double precision and eight in
single, or twice as many with AVX-512. A `Real` is such a register, and a `Complex` is two of them. Every lane does the
same arithmetic, so nothing is ever moved between lanes.

A function that is marked `@vectorised` runs just once, while Numba compiles its caller. Its arithmetic then emits
instructions, and computes nothing. So a Python `for` over a list is unrolled, and a Python `if` is decided for good.
What must be decided while the program runs is written with `loop`, `when` and `either`. LLVM maps the instructions to
any processor. This compiles many times faster than the same code written for Numba itself.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from pgpe.fields.compiling import REGISTER_BYTES

_INT, _LANE = ir.IntType(64), ir.IntType(32)


class _Compiling:
    """The function that is being compiled. Numba compiles under a lock, so there is only ever one."""

    builder: Any
    context: Any
    number: Any
    """The LLVM type of one real number."""
    width: int


_now = _Compiling()


def width() -> int:
    """The number of lanes."""
    return _now.width


def is_single() -> bool:
    return _now.width * 4 == REGISTER_BYTES


def _vector() -> Any:
    return ir.VectorType(_now.number, _now.width)


def _shuffled(first: Any, second: Any, places: Sequence[int]) -> Any:
    return _now.builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_LANE, len(places)), list(places)))


class Int:
    """A whole number, the same in all lanes."""

    def __init__(self, value: Any) -> None:
        self.value = _INT(value) if isinstance(value, int) else getattr(value, "value", value)

    def __add__(self, other: "Int | int") -> "Int":
        return Int(_now.builder.add(self.value, Int(other).value))

    def __sub__(self, other: "Int | int") -> "Int":
        return Int(_now.builder.sub(self.value, Int(other).value))

    def __mul__(self, other: "Int | int") -> "Int":
        return Int(_now.builder.mul(self.value, Int(other).value))

    def __mod__(self, other: int) -> "Int":
        return Int(_now.builder.urem(self.value, _INT(other)))

    def equals(self, other: int) -> Any:
        return _now.builder.icmp_signed("==", self.value, _INT(other))

    def is_positive(self) -> Any:
        return _now.builder.icmp_signed(">", self.value, _INT(0))

    def at_most(self, other: "Int") -> "Int":
        return Int(_now.builder.select(_now.builder.icmp_signed("<", self.value, other.value), self.value, other.value))


class Real:
    """A real number in each lane. It is made from a register, or from one number for all lanes."""

    def __init__(self, value: Any) -> None:
        if isinstance(value, Real):
            value = value.value
        elif isinstance(value, float | int):
            value = ir.Constant(_vector(), [float(value)] * _now.width)
        elif not isinstance(value.type, ir.VectorType):
            if value.type != _now.number:
                value = _now.builder.fptrunc(value, _now.number)
            one = _now.builder.insert_element(ir.Constant(_vector(), None), value, _LANE(0))
            value = _shuffled(one, one, [0] * _now.width)
        self.value: Any = value

    def _with(self, instruction: str, other: "Real | float") -> "Real":
        return Real(getattr(_now.builder, instruction)(self.value, Real(other).value, flags=("contract",)))

    def __add__(self, other: "Real | float") -> "Real":
        return self._with("fadd", other)

    def __sub__(self, other: "Real | float") -> "Real":
        return self._with("fsub", other)

    def __mul__(self, other: "Real | float") -> "Real":
        return self._with("fmul", other)

    def __truediv__(self, other: "Real | float") -> "Real":
        return self._with("fdiv", other)

    def function(self, name: str) -> "Real":
        """One of LLVM's functions of one number, such as sqrt, exp or floor."""
        full_name = f"llvm.{name}.v{_now.width}f{8 * REGISTER_BYTES // _now.width}"
        declared = cgutils.get_or_insert_function(
            _now.builder.module, ir.FunctionType(_vector(), [_vector()]), full_name
        )
        return Real(_now.builder.call(declared, [self.value]))

    def larger(self, other: "Real") -> "Real":
        return Real(
            _now.builder.select(_now.builder.fcmp_ordered(">", self.value, other.value), self.value, other.value)
        )

    def clipped(self, limit: float) -> "Real":
        """Cut to the range from −limit to limit. NaN stays NaN."""
        value = self.value
        for test, bound in ((">", Real(limit).value), ("<", Real(-limit).value)):
            value = _now.builder.select(_now.builder.fcmp_ordered(test, value, bound), bound, value)
        return Real(value)

    def is_not_zero(self) -> Any:
        """For a number that is the same in all lanes."""
        return _now.builder.fcmp_unordered("!=", _now.builder.extract_element(self.value, _LANE(0)), _now.number(0))

    def exceeds(self, limit: float) -> Any:
        """Whether any lane is above the limit."""
        flags, bits = _now.builder.fcmp_ordered(">", self.value, Real(limit).value), ir.IntType(_now.width)
        return _now.builder.icmp_unsigned("!=", _now.builder.bitcast(flags, bits), bits(0))


@dataclass(frozen=True)
class Complex:
    """A complex number in each lane."""

    real: Real
    imag: Real

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Complex | Real | float") -> "Complex":
        if not isinstance(other, Complex):
            return Complex(self.real * other, self.imag * other)
        return Complex(self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real)

    def times_conj(self, other: "Complex") -> "Complex":
        return Complex(self.real * other.real + self.imag * other.imag, self.imag * other.real - self.real * other.imag)

    def plus_i_times(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.imag, self.imag + other.real)

    def minus_i_times(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.imag, self.imag - other.real)

    @property
    def density(self) -> Real:
        return self.real * self.real + self.imag * self.imag

    def rolled(self, count: int) -> "Complex":
        """With lane l holding what lane l + count did, around a ring. Only a folded 1D line needs this."""
        places = [(lane + count) % _now.width for lane in range(_now.width)]
        return Complex(*(Real(_shuffled(part.value, part.value, places)) for part in (self.real, self.imag)))


class Table:
    """An array of any shape and strides. An entry is read as an `Int`, or into all lanes of a `Real` or a `Complex`."""

    def __init__(self, kind: Any, value: Any) -> None:
        array = _now.context.make_array(kind)(_now.context, _now.builder, value)
        self._kind, self._start = kind, _now.builder.bitcast(array.data, cgutils.voidptr_t)
        self.shape, self.strides = (
            [Int(n) for n in cgutils.unpack_tuple(_now.builder, part)] for part in (array.shape, array.strides)
        )
        if kind.layout == "C":
            self.strides[-1] = Int(kind.dtype.bitwidth // 8)

    def part(self, first: Int, turned: bool = False) -> "Table":
        """array[first]; if `turned`, with its last two axes swapped."""
        part, order = copy(self), [1, 3, 2] if turned else range(1, len(self.shape))
        part._start = self.pointer([first], ir.IntType(8))
        part.shape, part.strides = [self.shape[axis] for axis in order], [self.strides[axis] for axis in order]
        return part

    def pointer(self, index: Sequence["Int | int"], to: Any) -> Any:
        offset = sum((stride * i for stride, i in zip(self.strides, index)), Int(0))
        return _now.builder.bitcast(_now.builder.gep(self._start, [offset.value]), to.as_pointer())

    def __getitem__(self, index: Any) -> Any:
        index, kind = index if isinstance(index, tuple) else (index,), self._kind.dtype
        entry = _now.builder.load(self.pointer(index, _now.context.get_data_type(kind)))
        if isinstance(kind, types.Complex):
            return Complex(*(Real(_now.builder.extract_value(entry, part)) for part in (0, 1)))
        return Real(entry) if isinstance(kind, types.Float) else Int(entry)

    def real_line(self, *index: "Int | int") -> "RealLine":
        """The registers that lie one after another from that entry on."""
        return RealLine(self.pointer(index, _vector()))

    def line(self, *index: "Int | int") -> "Line":
        return Line(self.real_line(*index))


class RealLine:
    """A `Real` at each point j, in contiguous memory."""

    def __init__(self, pointer: Any) -> None:
        self._pointer = pointer

    def __getitem__(self, j: "Int | int") -> Real:
        return Real(_now.builder.load(_now.builder.gep(self._pointer, [Int(j).value]), align=4))

    def __setitem__(self, j: "Int | int", value: Real) -> None:
        _now.builder.store(value.value, _now.builder.gep(self._pointer, [Int(j).value]), align=4)


class Line:
    """A `Complex` at each point j, in contiguous memory."""

    def __init__(self, parts: RealLine) -> None:
        self._parts = parts

    def __getitem__(self, j: "Int | int") -> Complex:
        return Complex(self._parts[Int(j) * 2], self._parts[Int(j) * 2 + 1])

    def __setitem__(self, j: "Int | int", value: Complex) -> None:
        self._parts[Int(j) * 2], self._parts[Int(j) * 2 + 1] = value.real, value.imag


class Neighbours:
    """The lines array[i, first + l, :] of an ordinary array, with line l in lane l.

    If there are only `count` lines, the last of them fills the other lanes too.
    """

    def __init__(self, array: Table, i: Int, first: Int, count: Int) -> None:
        self._array, self._i = array, i
        self._lines = [first + Int(lane).at_most(count - 1) for lane in range(_now.width)]

    def real(self, j: Int) -> Real:
        found = ir.Constant(_vector(), None)
        for lane, line in enumerate(self._lines):
            entry = _now.builder.load(self._array.pointer((self._i, line, j), _now.number))
            found = _now.builder.insert_element(found, entry, _LANE(lane))
        return Real(found)

    def _entry(self, lane: int, j: Int) -> Any:
        return self._array.pointer((self._i, self._lines[lane], j), ir.VectorType(_now.number, 2))

    @staticmethod
    def _order() -> list[int]:
        """In this order of the lines, no number leaves its 16 bytes as the real parts are parted from the imaginary."""
        per_16_bytes = 2 if is_single() else 1
        return sorted(range(_now.width), key=lambda lane: lane // per_16_bytes % 2)

    def __getitem__(self, j: Int) -> Complex:
        parts = [_now.builder.load(self._entry(lane, j), align=4) for lane in self._order()]
        while len(parts) > 2:
            parts = [_shuffled(a, b, range(2 * a.type.count)) for a, b in zip(parts[::2], parts[1::2])]
        places = [2 * self._order().index(lane) for lane in range(_now.width)]
        return Complex(*(Real(_shuffled(parts[0], parts[1], [n + part for n in places])) for part in (0, 1)))

    def __setitem__(self, j: Int, value: Complex) -> None:
        """Lanes are written from the last to the first, so a true line overwrites the copies of it."""
        order, count = self._order(), _now.width
        joined = _shuffled(value.real.value, value.imag.value, [n + part for n in order for part in (0, count)])
        for lane in reversed(range(count)):
            entry = _shuffled(joined, joined, [2 * order.index(lane), 2 * order.index(lane) + 1])
            _now.builder.store(entry, self._entry(lane, j), align=4)

    def prefetch_next(self, j: Int) -> None:
        """Ask for the next bundle's entry to be brought into the second-level cache. It need not exist."""
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _LANE, _LANE, _LANE])
        prefetch = cgutils.get_or_insert_function(_now.builder.module, kind, "llvm.prefetch.p0")
        entry = self._array.pointer((self._i, self._lines[0] + _now.width, j), ir.IntType(8))
        _now.builder.call(prefetch, [entry, _LANE(0), _LANE(2), _LANE(1)])


class Sum:
    """A `Real` that a `loop` can add to."""

    def __init__(self, first: Real) -> None:
        self._place = cgutils.alloca_once_value(_now.builder, first.value)

    def add(self, term: Real) -> None:
        _now.builder.store((self.total + term).value, self._place)

    @property
    def total(self) -> Real:
        return Real(_now.builder.load(self._place))


def loop(start: "Int | int", stop: "Int | int", step: "Int | int" = 1) -> Iterator[Int]:
    """`range` for a loop of the compiled program."""
    with cgutils.for_range_slice(_now.builder, *(Int(n).value for n in (start, stop, step))) as (index, _):
        yield Int(index)


@contextmanager
def when(condition: Any) -> Iterator[None]:
    """`if` for the compiled program."""
    with _now.builder.if_then(condition):
        yield


def either(condition: Any) -> Any:
    """`if` and `else` for the compiled program: `with either(c) as (then, otherwise)`, and a `with` for each."""
    return _now.builder.if_else(condition)


def _wrapped(kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return Table(kind, value)
    if hasattr(kind, "instance_class"):  # a named tuple
        return kind.instance_class(*map(_wrapped, kind, cgutils.unpack_tuple(_now.builder, value)))
    return Int(_now.context.cast(_now.builder, value, kind, types.int64))


def vectorised(function: Callable[..., None]) -> Any:
    """Make a function callable from Numba's loops. Its first argument is a real array, which sets the precision.

    It gets arrays as `Table` and whole numbers as `Int`, also within a named tuple.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        kinds, real = signature.args[0], signature.args[0][0].dtype
        _now.builder, _now.context = builder, context
        _now.number, _now.width = context.get_value_type(real), 8 * REGISTER_BYTES // real.bitwidth
        function(*map(_wrapped, kinds, cgutils.unpack_tuple(builder, values[0])))
        return context.get_dummy_value()

    def typed(_: Any, *kinds: Any) -> Any:
        inspect.signature(function).bind(*kinds)
        return types.none(types.StarArgTuple.from_types(kinds)), generate

    return extending.intrinsic(typed)

"""Evaluate an arithmetic formula of the density in one compiled loop, a row at a time.

NumPy would make a call and a pass over the block for each operation, which on a small grid is half of a step. So the
formula is run once on a stand-in for n, which records its operations, and one fixed loop plays that record. No code is
generated. A formula with any other function, such as exp, is left to NumPy, whose versions of those are the quicker.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from pgpe.arrays import Array
from pgpe.fields.compiling import PARTS, REAL, kernel, part_row, row
from pgpe.fields.kernels import lift, lift_parts
from pgpe.fields.loops import densities
from pgpe.fields.space import Space


class Operation(IntEnum):
    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    ROOT = 4


_CODES = dict(zip((np.add, np.subtract, np.multiply, np.divide, np.sqrt), map(int, Operation)))
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _ = _CODES.values()


class _NotArithmetic(Exception):
    """The formula does something that the loop cannot."""


class Arithmetic:
    """The record of a formula. It works on numbered rows: row 0 holds n, and each other a constant or a result."""

    def __init__(self) -> None:
        self.constants = [0.0]
        """The value with which each row is filled at first."""
        self.operations: list[tuple[int, int, int, int]] = []
        """For each: its code, the row of its result, and the rows of its two operands."""

    @classmethod
    def of(cls, formula: Callable[[Any], Any]) -> "Arithmetic | None":
        """The record of a function of n, or None if it is not plain arithmetic."""
        record = cls()
        try:
            with np.errstate(all="ignore"):
                formula(_Row(record, 0))
        except _NotArithmetic:
            return None
        return record if record.operations else None

    def row_of(self, operand: Any) -> int:
        """The row that holds an operand. A number gets a new one."""
        if isinstance(operand, _Row):
            return operand.number
        if np.iscomplexobj(operand):
            raise _NotArithmetic
        self.constants.append(float(operand))
        return len(self.constants) - 1

    def adder(self, space: Space) -> Callable[[Array, Array, Array], None]:
        """A function of out, base and ψ on a block, which sets out ← base + formula(Σ|ψ_j|²)."""
        space.compile(_add_formula)
        operations, constants = np.array(self.operations, np.intp), np.array(self.constants)
        return lambda out, base, psi: _add_formula(lift(out), lift(base), lift_parts(psi), operations, constants)


class _Row(NDArrayOperatorsMixin):
    """Stands in for an array. Arithmetic with it is recorded."""

    def __init__(self, record: Arithmetic, number: int) -> None:
        self._record, self.number = record, number

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if ufunc is np.negative:
            return 0.0 - self
        if ufunc is np.power and not isinstance(exponent := operands[1], _Row):
            return self._raised(exponent)
        if ufunc not in _CODES:
            raise _NotArithmetic
        record = self._record
        rows = [record.row_of(operand) for operand in operands]
        result = record.row_of(0.0)
        record.operations.append((_CODES[ufunc], result, rows[0], rows[-1]))
        return _Row(record, result)

    def _raised(self, exponent: float) -> Any:
        """A small whole or half power, by products and a root."""
        if exponent not in (0.5, 1, 1.5, 2, 2.5, 3, 4):
            raise _NotArithmetic
        if exponent <= 1:
            return self if exponent == 1 else np.sqrt(self)
        return self * self._raised(exponent - 1)

    def __array_function__(self, *_: object) -> NoReturn:
        raise _NotArithmetic


@kernel(f"{REAL}, {REAL}, {PARTS}, intp[:, ::1], float64[::1]", on_demand=True)
def _add_formula(out: Array, base: Array, psi: Array, operations: Array, constants: Array) -> None:
    length = out.shape[2]
    rows = np.empty((1, len(constants), length), out.dtype)
    for number in range(len(constants)):
        row(rows, 0, number)[:] = constants[number]
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            for c in range(len(psi)):
                densities(row(rows, 0, 0), part_row(psi, c, i, j), c > 0)
            for step in range(len(operations)):
                code, result = operations[step, 0], row(rows, 0, operations[step, 1])
                a, b = row(rows, 0, operations[step, 2]), row(rows, 0, operations[step, 3])
                if code == _ADD:
                    for k in range(length):
                        result[k] = a[k] + b[k]
                elif code == _SUBTRACT:
                    for k in range(length):
                        result[k] = a[k] - b[k]
                elif code == _MULTIPLY:
                    for k in range(length):
                        result[k] = a[k] * b[k]
                elif code == _DIVIDE:
                    for k in range(length):
                        result[k] = a[k] / b[k]
                else:
                    for k in range(length):
                        result[k] = math.sqrt(a[k])
            target, given, last = row(out, i, j), row(base, i, j), row(rows, 0, operations[-1, 1])
            for k in range(length):
                target[k] = given[k] + last[k]
    rows[0, 0, 0] = 0  # `row` holds no reference, so this keeps the array alive until here

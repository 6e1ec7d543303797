"""Whether a frequency counts cycles or radians.

50 Hz, 2π × 50 Hz and 314 rad/s are one frequency to a physicist, but as numbers they differ by 2π. So the factors of
Hz and of 2π are followed through a formula and its parameters, beside its dimension. The arithmetic stays literal; only
a key that takes a frequency asks in the end what its value counts.
"""

from dataclasses import dataclass, replace
from math import isclose, pi

from pgpe.errors import InputError

_REMEDY = "Write it in Hz for cycles, or in rad/s for radians."


@dataclass(frozen=True)
class Counting:
    """The factors of a product that tell what it counts."""

    hertz: float = 0
    pi: float = 0
    """These two are powers."""
    two: bool = False
    """Whether a 2 is among the factors, which makes a π part of 2π."""
    is_unit: bool = False
    is_number: bool = False
    """A unit alone, or a number other than π. Their product is a plain amount, as 2 Hz and 6.283 Hz are."""
    per_unit: bool = False
    """As in 220/s, where one over a period would be 1/(20 ms)."""
    mixed: bool = False
    """It comes from a sum of parts that count differently."""
    adds_number: bool = False
    """It comes from a sum with a bare number."""

    @classmethod
    def of_number(cls, value: complex, tolerance: float = 1e-3) -> "Counting":
        """Count the π in a number that is written out, to that tolerance. 6.28 may or may not be 2π, and counts as a π
        with no 2.
        """
        is_pi = any(isclose(abs(value), n * pi, rel_tol=tolerance) for n in (1, 2))
        is_two_pi = is_pi and isclose(abs(value), 2 * pi, rel_tol=1e-4)
        return cls(pi=int(is_pi), two=is_two_pi or value == 2, is_number=value != pi)

    def raised(self, n: float) -> "Counting":
        inverse_unit = self.is_unit and n < 0
        per_unit = inverse_unit or (self.per_unit and n > 0)
        return replace(self, hertz=n * self.hertz, pi=n * self.pi, is_unit=self.is_unit and n > 0, per_unit=per_unit)

    def times(self, other: "Counting") -> "Counting":
        flags = {
            name: getattr(self, name) or getattr(other, name) for name in ("two", "per_unit", "mixed", "adds_number")
        }
        return Counting(round(self.hertz + other.hertz, 9), round(self.pi + other.pi, 9), **flags)

    def seems_angular(self, angle: float) -> bool:
        """Tell whether a frequency seems to count radians. `angle` is the power of radians in its dimension."""
        return self.pi >= 0 if angle else 0 < self.pi <= 1

    def is_angular(self, angle: float) -> bool:
        """Whether a frequency counts radians. One that could count either is refused."""
        if self.mixed:
            raise InputError(f"adds a frequency in radians to one in cycles or to a bare number. {_REMEDY}")
        if angle:
            unclear = angle != 1 or (self.pi < 0 and not (self.pi == -1 and self.two))
        elif self.hertz > 0:
            unclear = 0 < self.pi <= 1 and not (self.pi == self.hertz == 1 and self.two) and self.pi != 0.5
            unclear |= self.hertz == 1 and self.pi == 2 and self.two  # 2π·ω
        else:
            unclear = self.per_unit and not self.pi
        if unclear:
            raise InputError(f"could count cycles or radians, which differ by 2π. {_REMEDY}")
        return self.pi >= 0 if angle else self.pi == 1

    def counts_turns(self, angle: float) -> bool:
        """Whether an angle is a number of turns, as 5 Hz*t is. 2π × 5 Hz*t is in radians."""
        if angle not in (0, 1):
            raise InputError(
                "divides by an angle, as a number and its unit are one value. Write (360/n)*deg or 360/(n*deg)."
            )
        if self.hertz > 0 and not self.pi and self.mixed:
            raise InputError("adds turns, as in 5 Hz*t, to radians. Write 2*pi*5 Hz*t, which is in radians.")
        return self.hertz == 1 and not (self.pi or angle)

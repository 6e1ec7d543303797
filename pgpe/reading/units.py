"""Convert between laboratory units and pgpe's internal ones.

Internally, lengths and times are in the case's units, and energies are in ħ over its unit of time. So ħ = 1 there.
"""

import re
from math import inf, isfinite, nan, pi
from unicodedata import normalize

import numpy as np
from scipy import constants

from pgpe.errors import InputError, blame
from pgpe.reading import dimensions as dims
from pgpe.reading import unit_names
from pgpe.reading.dimensions import Dimension
from pgpe.reading.expressions import Expression
from pgpe.reading.suggest import brief, suggestion

# In u, from NIST's "Atomic Weights and Isotopic Compositions".
SPECIES = {
    "H1": 1.00782503, "He4": 4.00260325, "Li7": 7.01600344, "Na23": 22.98976928, "K39": 38.96370649,
    "K41": 40.96182526, "Ca40": 39.96259086, "Cr52": 51.9405062, "Sr84": 83.9134191, "Sr86": 85.9092606,
    "Sr88": 87.9056125, "Rb85": 84.91178974, "Rb87": 86.90918053, "Cs133": 132.90545196, "Dy162": 161.9268056,
    "Dy164": 163.9291819, "Er166": 165.9302995, "Er168": 167.9323767, "Yb168": 167.9338896, "Yb170": 169.9347664,
    "Yb174": 173.9388664, "Yb176": 175.9425764,
}  # fmt: skip
MOMENTS = {"Cr52": 6.0, "Dy162": 9.93, "Dy164": 9.93, "Er166": 6.98, "Er168": 6.98}
"""In Bohr magnetons, in the fully stretched ground state."""


def species_name(name: object) -> str:
    spelt = re.sub(r"^(\d+)(\D+)$", r"\2\1", re.sub(r"[\s_-]", "", normalize("NFKC", str(name)))).capitalize()
    if spelt not in SPECIES:
        raise InputError(f"{brief(name)} is not known. {suggestion(spelt, SPECIES)} For another atom, give units.mass.")
    return spelt


class UnitSystem:
    """The units of one case.

    `hbar` and the atoms' `masses` are in those units. `masses` has one entry, or one for each component, and `species`
    has their names if those were given. Both are filled in once formulas can be read.
    """

    masses: list[float]
    species: list[str]

    def __init__(self, length: object, time: object, energy: object) -> None:
        self.names, self._sizes = {"energy": str(energy), "length": str(length), "time": str(time)}, []
        for (key, text), wanted in zip(self.names.items(), (dims.ENERGY, dims.LENGTH, dims.TIME)):
            with blame(f"units.{key}"):
                self.names[key] = text = self.spelling(text.strip()) or text
                size, found = self._measure(text)
                if key == "energy" and found.powers == dims.RATE.powers:
                    size, found = size * self._quantum(text, found), wanted
                if found.powers != wanted.powers or not 0 < size < inf:
                    raise InputError(f"{brief(text)} is {found}, but {wanted} is needed.")
            self._sizes.append(size)
        self.hbar = self.from_si(constants.hbar, Dimension(0, 1, 1))

    def spelling(self, word: str) -> str | None:
        return unit_names.spelling(word)

    def in_si(self, name: str) -> tuple[float, Dimension] | None:
        """The size of a unit, and None for any other name."""
        return unit_names.size_in_si(unit_names.NAMES[name]) if name in unit_names.NAMES else None

    def _measure(self, text: str) -> tuple[float, Dimension]:
        """Give the size in SI and the dimension of a unit, or of a product of some such as rad/s."""
        expression, sizes, known = Expression(text), {}, {}
        for name in expression.names:
            if not (found := self.in_si(name)):
                raise InputError(f"{brief(name)} is no unit. {suggestion(name, ('um', 'ms', 'nK', 'Hz', 'kHz'))}")
            sizes[name], known[name] = np.float64(found[0]), found[1]
        if expression(dict.fromkeys(sizes, np.float64(1))) != 1:
            raise InputError(f"{brief(text)} has a number in it. Give a unit alone.")
        return float(np.real(expression(sizes))), dims.dimension_of(expression, sizes, known)

    def _quantum(self, text: str, frequency: Dimension) -> float:
        """Give the constant that makes an energy of that frequency: h or ħ."""
        with blame(brief(text), " "):
            return constants.hbar if frequency.counting.is_angular(frequency.angle) else constants.h

    def from_si(self, value: float, dimension: Dimension) -> float:
        for size, power in zip(self._sizes, dimension.powers):
            value /= size**power
        return value

    def lookup(self, name: str) -> tuple[float, Dimension] | None:
        found = self.in_si(name)
        return found and (self.from_si(*found), found[1])

    def size_of(self, unit: str) -> float:
        """Give the size of another case's unit in this one's; NaN if it is not known."""
        found = unit_names.size_in_si(unit_names.NAMES.get(unit, unit))
        return self.from_si(*found) if found else nan

    def inward(self, wanted: Dimension) -> float:
        """Give the factor that takes a bare number to the internal units."""
        return self.hbar**-wanted.energy

    def factor(self, found: Dimension, wanted: Dimension) -> float:
        """Give the factor that takes a value of the dimension `found` to the internal units, or refuse it."""
        counting = found.counting
        if wanted == dims.ANGLE and not any(found.powers):
            return 2 * pi if counting.counts_turns(found.angle) else 1.0
        if not found.stated:
            return self.inward(wanted)
        if found.powers == wanted.powers and any(wanted.powers):
            if wanted.angle > 0:
                return 1.0 if counting.is_angular(found.angle) else 2 * pi
            if wanted.angle < 0:
                return (2 * pi) ** -1 if counting.is_angular(found.angle) else 1.0
            return self.inward(wanted)
        if wanted.energy == 1 and found.powers == wanted.times(Dimension(0, -1, -1)).powers:
            if counting.adds_number:
                raise InputError(
                    f"adds a bare number to a frequency. That could be in {self.names['energy']} or in "
                    f"1/{self.names['time']}, so give it a unit."
                )
            return 1.0 if counting.is_angular(found.angle) else 2 * pi  # ħω/ħ, or h·f/ħ
        hint = ", as a temperature, a frequency or in joules" if wanted.powers == dims.ENERGY.powers else ""
        raise InputError(f"is {found}, but {wanted} is needed{hint}.")

    def shown(self, value: float, dimension: Dimension) -> str:
        """A value from the inside, with its unit. A frequency is in Hz, and an energy in Hz as well."""
        hertz = value / self.from_si(1, dims.RATE)
        if not isfinite(value):
            return f"{value:g}"
        if dimension == dims.FREQUENCY:
            return f"{hertz:.6g} Hz"
        if dimension == dims.TURNING:
            return f"2π × {hertz / (2 * pi):.6g} Hz"
        text = f"{value / self.inward(dimension):.6g} {self.label(dimension)}"
        if dimension == dims.ENERGY and value and self.names["energy"] != "Hz":
            return f"{text} (h × {hertz / (2 * pi):.6g} Hz)"
        return text if any(dimension.powers) else f"{value:.6g}"

    def label(self, dimension: Dimension) -> str:
        return dimension.spelt(**self.names)

    def mass_of(self, species: str) -> float:
        return self.from_si(SPECIES[species] * constants.atomic_mass, dims.MASS)

    def dipolar_length(self, species: str) -> float:
        """Give an atom's a_dd = μ₀μ²m/(12πħ²)."""
        moment = MOMENTS[species] * constants.value("Bohr magneton")
        mass = SPECIES[species] * constants.atomic_mass
        return self.from_si(constants.mu_0 * moment**2 * mass / (12 * pi * constants.hbar**2), dims.LENGTH)

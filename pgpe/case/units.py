"""[units]: the atom, and the laboratory units in which a case is written and its results are given."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scipy.constants import atomic_mass

from pgpe.case.earlier_reading import EarlierScope, EarlierUnits
from pgpe.errors import InputError, blame
from pgpe.keys.scope import Scope, is_list
from pgpe.keys.section import Section
from pgpe.parallel.comm import Comm
from pgpe.reading.dimensions import MASS
from pgpe.reading.units import UnitSystem, species_name


class Units(Section):
    """Laboratory units. With them, any value may be text with a unit, such as "5 um" or "2*pi*50 Hz".

    Args:
        species: The atom, such as "Rb87", or a list with one for each component.
        mass: In place of `species`, the atom's mass with its unit, such as "86.909 u".
        length: The unit of bare lengths, of x, y and z in formulas, and of lengths in the output.
        time: The same for times.
        energy: The same for energies. It may be a temperature or a frequency.
    """

    species: Any = None
    mass: Any = None
    length: str = "um"
    time: str = "ms"
    energy: str = "nK"

    def scope(
        self, parameters: Mapping[str, Any], folder: Path, comm: Comm, earlier: Mapping[str, str] | None
    ) -> Scope:
        units = (EarlierUnits if earlier else UnitSystem)(self.length, self.time, self.energy)
        scope = (
            EarlierScope(parameters, folder, comm, units, earlier)
            if earlier
            else Scope(parameters, folder, comm, units)
        )
        if (self.species is None) == (self.mass is None):
            raise InputError('units: give either a species, such as "Rb87", or a mass, such as "86.909 u".')
        given = self.mass if self.species is None else self.species
        items = list(given) if is_list(given) and len(given) else [given]
        with blame("units.species"):
            units.species = [species_name(item) for item in items if self.mass is None]
        units.masses = [units.mass_of(name) for name in units.species]
        if self.species is None:
            for item in items:
                units.masses.append(scope.number("units.mass", item, above=0, unit=MASS) * units.hbar)
                if not scope.dimension(item).stated:
                    raise InputError('units.mass: needs its unit, as in "86.909 u".')
        in_u = ", ".join(f"{mass / units.from_si(atomic_mass, MASS):.6g} u" for mass in units.masses)
        scope.note("units.mass", ", ".join(map(repr, units.masses)), in_u)
        scope.note("units", ", ".join(units.names.values()))
        scope.note_typed("units", ["mass"])
        return scope

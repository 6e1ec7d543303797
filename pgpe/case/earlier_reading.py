"""The reading of a case by pgpe's first releases, with which the runs that they stored go on.

They took 2*pi*50 Hz for 314 Hz, any name that Pint knows for a unit, and some tables' headings for nothing. A run must
keep the physics with which it began, so its case is read in that way again, with a warning wherever that differs.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from math import isclose, pi
from pathlib import Path
from typing import Any

from scipy import constants

from pgpe.errors import InputError
from pgpe.keys.scope import Scope
from pgpe.keys.specification import AS_MEANT, EARLIER, READING
from pgpe.parallel.comm import Comm
from pgpe.reading import dimensions as dims
from pgpe.reading import unit_names
from pgpe.reading.dimensions import Dimension
from pgpe.reading.expressions import Expression
from pgpe.reading.suggest import brief
from pgpe.reading.units import UnitSystem
from pgpe.storage.folder import RunFolder

_OWN_NAMES = ("h", "kB", "k_B", "ħ", "aB")


def earlier_physics(folder: Path) -> dict[str, str] | None:
    """Read the physics of the run in a folder, if one of the first releases began it."""
    physics = RunFolder(folder).physics()
    return physics if physics and physics.get(READING) != AS_MEANT else None


class EarlierUnits(UnitSystem):
    misread_energy = False

    def spelling(self, word: str) -> str | None:
        return word if word.isidentifier() and self.in_si(word) else super().spelling(word)

    def in_si(self, name: str) -> tuple[float, Dimension] | None:
        by_pint = len(name) > 1 and name not in unit_names.NAMES and name not in _OWN_NAMES
        return unit_names.size_in_si(name) if by_pint else super().in_si(name)

    def _quantum(self, text: str, frequency: Dimension) -> float:
        self.misread_energy = bool(frequency.angle)
        return constants.h

    def literal_factor(self, found: Dimension, wanted: Dimension) -> float | None:
        """Give the factor as those releases took it, when only radians made a frequency angular. None if the dimension
        does not fit.
        """
        inward, turning = self.inward(wanted), (2 * pi) ** -found.angle
        if not found.stated:
            return inward
        if found.powers == wanted.powers and (any(wanted.powers) or wanted.angle):
            if wanted.angle > 0 and any(wanted.powers):
                return 2 * pi * turning
            return inward * (turning if wanted.angle < 0 else 1)
        if wanted.energy == 1 and found.powers == wanted.times(Dimension(0, -1, -1)).powers:
            return 2 * pi * turning
        return None


class EarlierScope(Scope):
    units: EarlierUnits | None

    def __init__(
        self, parameters: Mapping[str, Any], folder: Path, comm: Comm, units: Any, physics: Mapping[str, str]
    ) -> None:
        self.earlier = physics
        super().__init__(parameters, folder, comm, units)
        self.note(READING, EARLIER)
        if units and units.misread_energy:
            self.ambiguous(f"units.energy: {units.names['energy']} is taken as cycles in that time.")

    def ambiguous(self, message: str) -> None:
        warning = f"{message} The stored run began with that reading, and keeps it. A new run would not."
        if warning not in self.warnings:
            self.warnings.append(warning)
        self.deviates = True

    def _is_unit(self, name: str) -> bool:
        if (found := super()._is_unit(name)) and name not in unit_names.NAMES:
            self.ambiguous(f"{name} is taken as the unit that Pint knows by this name.")
        return found

    def _parse(self, text: str) -> Expression:
        literal = re.sub("[²³]{2,}", lambda run: run[0].replace("²", "**2").replace("³", "**3"), text)
        if self.units:
            literal = re.sub(r"(?<=[\di]) ?/ ?([\d.]+) ?(m?rad|deg|degree|turn)\b", r"/(\1*\2)", literal)
        if literal != text:
            self.ambiguous(f"{brief(text)} is taken as {brief(literal)}.")
        return super()._parse(literal)

    def factor(self, raw: object, unit: Dimension) -> float:
        if (
            not self.units
            or (literal := self.units.literal_factor(self.dimension(raw), unit.within(self.ndim))) is None
        ):
            return super().factor(raw, unit)
        with suppress(InputError):
            if isclose(super().factor(raw, unit), literal):
                return literal
        counted = "radians" if unit == dims.ANGLE or self.dimension(raw).angle else "cycles"
        self.ambiguous(f"{brief(raw)} is taken as a plain number of {counted}.")
        return literal

"""The names of units that a case may use.

Pint gives their sizes. It knows thousands more, and a forgotten parameter or a slip of the shift key often spells one
of those: to Pint, nk is a nano-Boltzmann-constant, mu a thousandth of an atomic mass, and px a CSS pixel.
"""

from functools import cache
from typing import Any

from scipy import constants

from pgpe.errors import InputError
from pgpe.reading import dimensions as dims
from pgpe.reading.cycles import Counting
from pgpe.reading.dimensions import Certainty, Dimension

_PREFIXES = {
    "y": "yocto", "z": "zepto", "a": "atto", "f": "femto", "p": "pico", "n": "nano", "u": "micro", "m": "milli",
    "c": "centi", "k": "kilo", "M": "mega", "G": "giga", "T": "tera",
}  # fmt: skip
# Pint's name, and then its symbols, its words and the prefixes that it takes.
_FAMILIES = {
    "meter": ("m", "meter metre", "fpnumck"),
    "second": ("s sec", "second", "fpnum"),
    "hertz": ("Hz", "hertz", "mkMGT"),
    "kelvin": ("K", "kelvin", "fpnum"),
    "joule": ("J", "joule", "yza"),
    "electron_volt": ("eV", "electron_volt", "fpnum"),
    "gram": ("g", "gram", "k"),
    "radian": ("rad", "radian", "umk"),
    "watt": ("W", "watt", "num"),
    "newton": ("N", "newton", "yzafp"),
}
_OTHERS = {
    "micron": "micron microns",
    "angstrom": "\u00c5 \u212b angstrom angstroms",
    "bohr": "a0 a_0 aB a_B bohr bohrs bohr_radius",
    "inch": "inch",
    "minute": "min minute minutes",
    "hour": "hr hour hours",
    "erg": "erg",
    "hartree": "hartree",
    "unified_atomic_mass_unit": "u amu unified_atomic_mass_unit",
    "dalton": "Da dalton",
    "atomic_mass_constant": "m_u atomic_mass_constant",
    "electron_mass": "m_e electron_mass",
    "proton_mass": "m_p proton_mass",
    "degree": "deg degree degrees arc_degree",
    "turn": "turn turns cycle cycles revolution revolutions",
    "revolutions_per_minute": "rpm",
    "revolutions_per_second": "rps",
    "planck_constant": "h planck_constant",
    "hbar": "hbar ħ ℏ",
    "boltzmann_constant": "kB k_B boltzmann_constant",
    "standard_gravity": "g0 g_0 g_n gravity standard_gravity",
    "speed_of_light": "speed_of_light",
}
_LIKELY_PARAMETERS = ("g", "W", "N")


def _listed() -> dict[str, str]:
    names = {spelling: unit for unit, spellings in _OTHERS.items() for spelling in spellings.split()}
    for unit, (symbols, words, prefixes) in _FAMILIES.items():
        for prefix in ("", *prefixes):
            long = _PREFIXES.get(prefix, "")
            letters = "u\u00b5\u03bc" if prefix == "u" else [prefix]
            names |= {letter + symbol: long + unit for letter in letters for symbol in symbols.split()}
            names |= {long + word + plural: long + unit for word in words.split() for plural in ("", "s")}
    return {name: unit for name, unit in names.items() if name not in _LIKELY_PARAMETERS}


NAMES = _listed()
"""Each name, with Pint's for it."""
ANGLES = frozenset(name for name, unit in NAMES.items() if unit.endswith(("radian", "degree", "turn")))
_BASES = {"meter": dims.LENGTH, "second": dims.TIME, "kelvin": dims.ENERGY, "gram": dims.MASS, "radian": dims.ANGLE}
_IN_SI = {"kelvin": constants.k, "gram": constants.gram}


@cache
def spelling(word: str) -> str | None:
    """The listed name that a word spells in any letter case, as KHz does; None if there is none."""
    if word in NAMES:
        return word
    if word.lower() == "au":
        raise InputError("au could be an atomic unit or an arbitrary one. For Bohr radii, write a0.")
    if len(word) < 2 or (word[0] in "MP" and word[1:] in NAMES and word[1:] != "Hz"):  # MeV is not meV
        return None
    found = {NAMES[name]: name for name in NAMES if name.casefold() == word.casefold()}
    if len(found) > 1:
        raise InputError(f"{word} could be {' or '.join(found.values())}. Write the one that is meant.")
    return next(iter(found.values()), None)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def size_in_si(unit: str) -> tuple[float, Dimension] | None:
    """Give a unit's size and dimension, from Pint's name for it. A temperature is an energy.

    Returns None if the unit has other bases, as an ampere has.
    """
    try:
        zero, one = (_registry().Quantity(n, unit).to_root_units() for n in (0.0, 1.0))
    except Exception:  # Pint raises several kinds for a name that it does not know
        return None
    powers, size, dimension = dict(one.unit_items()), one.magnitude, Dimension(certainty=Certainty.STATED)
    if zero.magnitude or not powers or powers.keys() - _BASES.keys():
        return None
    for base, power in powers.items():
        size, dimension = size * _IN_SI.get(base, 1) ** power, dimension.times(_BASES[base].raised(power))
    hertz = 1 if unit.endswith("hertz") else 0
    if unit == "planck_constant":  # h is in joules per hertz
        hertz = -1
    return size, dimension.counted(Counting(hertz=hertz, is_unit=True))

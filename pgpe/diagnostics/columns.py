"""What each column of the output means: its symbol in pictures, its unit, and its kind."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from pgpe.equation.catalogue import energy_columns
from pgpe.fields.grid import AXIS_NAMES
from pgpe.reading import dimensions as dims
from pgpe.reading.dimensions import Dimension
from pgpe.reading.units import UnitSystem


class ColumnKind(Enum):
    """Columns of one kind may share a panel in the picture of the diagnostics. The values label such a panel."""

    MASS = "$N$"
    ENERGY = "$E$"
    PARTIAL_MASS = "$N$ of a part"
    MAGNETIZATION = r"$\langle m\rangle$"
    COHERENCE = "coherence"
    PHASE = r"$\varphi$"
    WINDING = "$w$"
    POSITION = "position and size"
    MOMENTUM = "$P$"
    ANGULAR_MOMENTUM = "$L$"
    FORCE = "$F$"
    VORTEX_COUNT = "vortices"
    VORTEX_LENGTH = r"$\ell_\mathrm{v}$"
    HIGH_MODES = r"$N_{\mathrm{high}\ k}/N$"
    OBSERVABLE = "observable"
    OTHER = "other"


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes:
        name: Its heading in the file.
        symbol: What stands for it in a picture, in Matplotlib's mathematics.
        unit: Its dimension; or the unit's text, for values that need no conversion.
        kind: The panel in which it is drawn.
        part: The user's name for the component, probe, term or observable that it belongs to.
    """

    name: str
    symbol: str
    unit: Dimension | str = dims.NUMBER
    kind: ColumnKind = ColumnKind.OTHER
    part: str = ""

    def of_part(self, part: str, **changes: Any) -> "Column":
        """The same quantity for one component or probe."""
        return replace(self, name=f"{self.name}_{part}", part=f"{self.part}, {part}".removeprefix(", "), **changes)


class Columns:
    """Some columns by name, in a case's units. A name that is not among them is taken for a pure number."""

    def __init__(self, columns: Iterable[Column], units: UnitSystem | None) -> None:
        self._by_name, self.units = {column.name: column for column in columns}, units

    def add(self, column: Column) -> None:
        self._by_name[column.name] = column

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def __getitem__(self, name: str) -> Column:
        return self._by_name.get(name) or Column(name, "", part=name)

    def unit_of(self, name: str) -> str | None:
        """A column's unit as text that Pint reads. None in a case without units."""
        if not self.units:
            return None
        unit = self[name].unit
        return unit.format(**self.units.names) if isinstance(unit, str) else self.units.label(unit)

    def outward(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Convert values from the internal units to the case's. Only energies differ between the two, by ħ."""
        converted = dict(values)
        if self.units:
            for name, own in values.items():
                if isinstance(unit := self[name].unit, Dimension) and unit.energy:
                    converted[name] = own * self.units.hbar**unit.energy
        return converted


def diagnostic_columns(components: Sequence[str], forces: Sequence[str], probes: Sequence[str]) -> Iterator[Column]:
    """Yield every column that diagnostics.csv can have, but for the observables.

    The arguments are the names of the components, of the potential's named terms, and of the probes.
    """
    yield Column("t", "$t$", dims.TIME)
    for name, symbol in (("mass", "N"), ("atoms", "N - M/2")):
        yield (whole := Column(name, f"${symbol}$", kind=ColumnKind.MASS))
        yield from (whole.of_part(name, kind=ColumnKind.PARTIAL_MASS) for name in components)
    yield Column("energy", "$E$", dims.ENERGY, ColumnKind.ENERGY)
    for name in energy_columns():
        yield Column(name, _energy_symbol(name), dims.ENERGY, ColumnKind.ENERGY)
    yield Column("chemical_potential", r"$\mu$", dims.ENERGY)
    yield Column("overlap", r"$|\langle\psi(0)|\psi\rangle|^2$", kind=ColumnKind.COHERENCE)
    for name, kind in (("magnetization", ColumnKind.MAGNETIZATION), ("high_mode_share", ColumnKind.HIGH_MODES)):
        yield Column(name, kind.value, kind=kind)
    for axis in AXIS_NAMES:
        yield Column(f"mean_{axis}", rf"$\langle {axis}\rangle$", dims.LENGTH, ColumnKind.POSITION)
        yield Column(f"rms_{axis}", rf"$\sqrt{{\langle {axis}^2\rangle}}$", dims.LENGTH, ColumnKind.POSITION)
        yield Column(f"momentum_{axis}", f"$P_{axis}$", "hbar/{length}", ColumnKind.MOMENTUM)
        for name in forces:
            yield Column(f"force_{name}_{axis}", f"$F_{axis}$", Dimension(-1, energy=1), ColumnKind.FORCE, name)
    for probe in probes:
        for quantity, symbol, unit, kind in _OF_A_PROBE:
            yield (whole := Column(f"{quantity}_{probe}", symbol, unit, kind, probe))
            yield from (whole.of_part(name) for name in components)
    for whole in _ON_REQUEST:
        yield whole
        kind = ColumnKind.OTHER if whole.kind is ColumnKind.ENERGY else whole.kind
        yield from (whole.of_part(name, kind=kind) for name in components)


def _energy_symbol(column: str) -> str:
    """E, with a short form of the column's name below it."""
    word = column.removesuffix("_energy")
    return rf"$E_\mathrm{{{_SHORT.get(word, word[:3])}}}$"


_SHORT = {"coupling": "cpl", "spin_orbit": "SO", "zeeman": "Z", "user": "user"}
_OF_A_PROBE: list[tuple[str, str, Dimension | str, ColumnKind]] = [
    ("mass", "$N$", dims.NUMBER, ColumnKind.PARTIAL_MASS),
    ("phase", ColumnKind.PHASE.value, "rad", ColumnKind.PHASE),
    ("winding", ColumnKind.WINDING.value, dims.NUMBER, ColumnKind.WINDING),
]
_ON_REQUEST = [
    *(Column(f"angular_momentum_{axis}", f"$L_{axis}$", "hbar", ColumnKind.ANGULAR_MOMENTUM) for axis in AXIS_NAMES),
    Column("compressible_energy", r"$E_\mathrm{kin}^\mathrm{c}$", dims.ENERGY, ColumnKind.ENERGY),
    Column("incompressible_energy", r"$E_\mathrm{kin}^\mathrm{i}$", dims.ENERGY, ColumnKind.ENERGY),
    Column("condensate_fraction", "$N_0/N$", kind=ColumnKind.COHERENCE),
    Column("vortices_positive", r"$N_\mathrm{v}^+$", kind=ColumnKind.VORTEX_COUNT),
    Column("vortices_negative", r"$N_\mathrm{v}^-$", kind=ColumnKind.VORTEX_COUNT),
    Column("vortex_lines", r"$N_\mathrm{v}$", kind=ColumnKind.VORTEX_COUNT),
    Column("vortex_length", ColumnKind.VORTEX_LENGTH.value, dims.LENGTH, ColumnKind.VORTEX_LENGTH),
]


def table_columns(components: Sequence[str], units: UnitSystem | None, ndim: int) -> Columns:
    """Describe the columns of the tables of vortices, tracks, spectra and correlations."""
    per_k = replace(dims.ENERGY, length=1)
    functions = [Column(name, "$E(k)$", per_k) for name in ("compressible", "incompressible")]
    functions += [Column("n", "$dN/dk$", dims.LENGTH), Column("density", "$n(k)$", dims.LENGTH.raised(ndim))]
    functions += [Column("g1", "$g_1$"), Column("g2", "$g_2$")]
    columns = [Column(name, f"${name}$", dims.LENGTH) for name in (*AXIS_NAMES, "r")]
    columns += [Column("t", "$t$", dims.TIME), Column("k", "$k$", dims.LENGTH.raised(-1)), *functions]
    return Columns([*columns, *(whole.of_part(name) for whole in functions for name in components)], units)

"""[initial]: the state that a run starts from."""

from pathlib import Path
from typing import Annotated, Any, Self

from pgpe.arrays import Array
from pgpe.case.modes import AddedMode, read_added_mode
from pgpe.case.vortices import Vortex, read_vortices
from pgpe.errors import InputError
from pgpe.fields.functions import Profile, sample_times
from pgpe.keys import grid_values
from pgpe.keys.components import flag, per_component
from pgpe.keys.scope import Scope, as_list, is_list
from pgpe.keys.section import Key, Section
from pgpe.keys.signals import jumps_on_arrival
from pgpe.keys.specification import Effect
from pgpe.reading.dimensions import ENERGY, WAVE
from pgpe.reading.suggest import brief, suggestion


def read_psi(scope: Scope, key: str, raw: Any) -> tuple[Profile | Array, ...] | None:
    """Read ψ as a formula or an array for each component. One formula stands for all of them."""
    found: list[Profile | Array] = []
    if raw is None:
        return None
    items = per_component(scope, key, raw, spread=True) if scope.components else [(key, raw)]
    for name, item in items:
        if is_list(item):
            values, fit = grid_values.as_array(scope, name, item, scope.grid)
            fit.tell(scope, name)
        found.append(values if is_list(item) else scope.profile(name, item, timed=False, unit=WAVE))
    return tuple(found)


def _masses(scope: Scope, key: str, raw: object) -> tuple[float, ...] | None:
    """Read the total mass, or each component's."""
    if not (scope.components and is_list(raw)):
        return None if (total := scope.optional(key, raw)) is None else (total,)
    if not any(masses := tuple(scope.number(*item, least=0) for item in per_component(scope, key, raw))):
        raise InputError(f"{key}: all are zero. Give some component a mass.")
    return masses


def _magnetization(scope: Scope, key: str, raw: object) -> float | None:
    if (value := scope.optional(key, raw, above=-float("inf"))) is not None and not scope.spin:
        raise InputError(f"{key}: needs equation.spin. For other components, give each its mass.")
    if value is not None and abs(value) > scope.spin:
        raise InputError(f"{key}: the mean m cannot be {value:g}. Give a value from −{scope.spin} to {scope.spin}.")
    return value


def read_file(scope: Scope, key: str, raw: object) -> Path | None:
    if raw is None:
        return None
    scope.note(key, (path := scope.path(key, raw)).name)
    return path


def _prepared(scope: Scope, key: str, wanted: Any) -> tuple[str, ...] | None:
    """Read `ground_state` as the labels of the terms that the ground state feels; None if there is to be none."""
    if wanted is False:
        if scope.preparing:
            label = scope.preparing[0]
            raise InputError(f'{label}.during: "preparation" acts on a ground state, but {key} is not set.')
        return None
    named, start = [term.name for term in scope.potential if term.name], scope.start
    names = [] if wanted is True else as_list(wanted)
    for name in names:
        if not isinstance(name, str) or name not in named:
            raise InputError(f"{key}: no term is named {brief(name)}. {suggestion(str(name), named)}")
    terms = [term for term in scope.potential if wanted is True or term.name in names or term.label in scope.preparing]
    scope.note(key, str([term.label.partition(".")[2] for term in terms]), shown="")
    later = sample_times(start, scope.end if scope.end > start else start + 1)
    for term in terms:
        before = term.amplitude.tried(start - 1e-9 * max(1, abs(start)))
        if not term.amplitude(start) and (term.name in names or (before and not any(map(term.amplitude.tried, later)))):
            hint = (
                f" For a term that acts only before the run, write A*(t <= {start:g})." if term.amplitude.varies else ""
            )
            scope.warnings.append(
                f"{term.label} has no effect on the ground state: that is found at t = {start:g}, where the term's "
                f"amplitude is 0.{hint}"
            )
        if wanted is True and not before and jumps_on_arrival(term.amplitude, start):
            scope.warnings.append(
                f"{term.label} is switched on at t = {start:g}, which is when the ground state is found, so that state "
                f"already feels it. To leave it out, name the other terms in {key}. If it belongs there, let it begin "
                f"earlier, as by during = [{start - 1:g}, …]."
            )
    return tuple(term.label for term in terms)


class Initial(Section):
    """The initial state. Give exactly one of `psi`, `file` and `ground_state`.

    Args:
        psi: A formula in x, y and z, a function of them, or an array of the values at the grid points. With components,
            a list may give one for each.
        file: A state file or a file with an array, on any grid of the same box.
        ground_state: True for the ground state of the whole potential at the start, or the names of the terms that it
            is to feel.
        mass: ∫|ψ|², in total or for each component. The default is 1 for a ground state; any other state is left as it
            is.
        magnetization: The mean m, Σ m·N_m/N, for the ground state of a spinor. By default it is free.
        atoms: Another name for `mass`.
        chemical_potential: In place of `mass`, the μ that the ground state or the stationary state is to have.
        vortices: A list of `Vortex` to imprint, or the name of a table of them.
        stationary: Take all the above as a guess, and find the nearest stationary state by Newton's method. That holds
            `chemical_potential` if it is given, and otherwise the mass.
        mode: A Bogoliubov mode to add, as a table with the `file` of the modes, the mode's `number` from 0, and its
            `amplitude` relative to the state.
        noise: Multiplies ψ by 1 + noise·z, with z a complex Gaussian number at each point.
        wigner: Add half an atom of noise to each mode, for a truncated Wigner run.
        seed: The seed of that noise, which is the same on any rank count.
    """

    psi: Annotated[tuple[Profile | Array, ...] | None, Key(read_psi)] = None
    file: Annotated[Path | None, Key(read_file)] = None
    ground_state: Annotated[tuple[str, ...] | None, Key(_prepared)] = False  # type: ignore[assignment]
    mass: Annotated[tuple[float, ...] | None, Key(_masses)] = None
    magnetization: Annotated[float | None, Key(_magnetization)] = None
    atoms: Any = None
    chemical_potential: Annotated[float | None, Key(Scope.optional, above=-float("inf"), unit=ENERGY)] = None
    vortices: Annotated[tuple[Vortex, ...], Key(read_vortices)] = ()
    stationary: Annotated[bool, Key(flag)] = False
    mode: Annotated[AddedMode | None, Key(read_added_mode)] = None
    noise: Annotated[float, Key(Scope.number, least=0)] = 0
    wigner: Annotated[bool, Key(flag)] = False
    seed: Annotated[int, Key(Scope.integer)] = 0

    @classmethod
    def read(cls, scope: Scope, name: str, raw: object) -> Self:
        table, key = cls.parse(name, raw), f"{name}.chemical_potential"
        if table.atoms is not None and table.mass is not None:
            raise InputError(f"{name}.atoms: is another name for {name}.mass. Give one of them.")
        if table.atoms is not None:
            for item in per_component(scope, f"{name}.atoms", table.atoms, spread=True):  # a mistake is under this name
                scope.quantity(*item)
            table = table.model_copy(update={"mass": table.atoms})
        absent = {"psi": None, "file": None, "ground_state": False}
        if len(given := [source for source, none in absent.items() if getattr(table, source) is not none]) != 1:
            found = " and ".join(given) or "none"
            raise InputError(f"{name}: give exactly one of psi, file and ground_state, not {found}.")
        scope.note(name, given[0])
        if table.chemical_potential is not None and given != ["ground_state"] and not table.stationary:
            raise InputError(
                f"{key}: chooses among ground states. Add ground_state = true or stationary = true, or scale psi "
                "with mass."
            )
        if table.chemical_potential is not None and table.mass is not None:
            raise InputError(f"{key}: it decides the mass. Give either this or initial.mass.")
        if table.magnetization is not None and (given != ["ground_state"] or is_list(table.mass)):
            raise InputError(f"{name}.magnetization: needs ground_state = true, and only the total mass.")
        table = super().read(scope, name, table)
        if not (table.noise or table.wigner):
            scope.note_effect(f"{name}.seed", Effect.NONE)
        return table

    @property
    def total(self) -> float | None:
        return sum(self.mass) if self.mass else None

    def shares(self, count: int) -> list[float] | None:
        """Each component's part of the mass, if that is given."""
        return [own / sum(self.mass) for own in self.mass] if self.mass and len(self.mass) == count > 1 else None

    @property
    def stored(self) -> Path | Array | None:
        """The file or an array that has the state's values, if one does."""
        return self.file or next((psi for psi in self.psi or () if not isinstance(psi, Profile)), None)

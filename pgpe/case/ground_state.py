"""[ground_state]: how the search goes, and where it sets out."""

from pathlib import Path
from typing import Annotated, Self

from pgpe.arrays import Array
from pgpe.case.initial import read_file, read_psi
from pgpe.case.initial_file import content
from pgpe.case.vortices import Vortex, read_vortices
from pgpe.equation.kinds import ConvolutionTerm, DensityTerm
from pgpe.equation.model import Model
from pgpe.errors import InputError
from pgpe.fields.functions import Profile
from pgpe.keys.scope import Scope
from pgpe.keys.section import UNSET, Key, Section
from pgpe.keys.specification import Effect
from pgpe.reading.dimensions import ENERGY
from pgpe.stationary.ground_state import METHODS


def _method(scope: Scope, key: str, raw: object) -> str:
    return scope.choice(key, "pcg" if str(raw).lower() == "cg" else raw, METHODS)


def _starts(scope: Scope, key: str, raw: object) -> int:
    return 0 if raw is None else scope.integer(key, raw, least=1)


class GroundState(Section):
    """How the ground state is searched for.

    Args:
        method: "pcg" for conjugate gradients, or "gfdn" for imaginary time, which is slower.
        tolerance: The bound on ‖Hψ − μψ‖/‖ψ‖. The default is near round-off.
        max_iterations: Reaching this many is an error.
        starts: How many starts to try, of which the lowest is kept. The default is from 1 to 12, by the equation.
        seed: The seed of those starts.
        psi: The first start, given as for `Initial`.
        file: The same from a file.
        vortices: Vortices to imprint on the first start.
    """

    method: Annotated[str, Key(_method)] = "pcg"
    tolerance: Annotated[float | None, Key(Scope.optional, free=True, unit=ENERGY)] = None
    max_iterations: Annotated[int, Key(Scope.integer, free=True, least=1)] = 100_000
    starts: Annotated[int, Key(_starts)] = UNSET
    seed: Annotated[int, Key(Scope.integer)] = 0
    psi: Annotated[tuple[Profile | Array, ...] | None, Key(read_psi)] = None
    file: Annotated[Path | None, Key(read_file)] = None
    vortices: Annotated[tuple[Vortex, ...], Key(read_vortices)] = ()

    def completed(self, model: Model, scope: Scope, used: bool) -> Self:
        """Return the table with its number of starts filled in. An energy with many minima gets more."""
        if self.psi and self.file:
            raise InputError("ground_state: give either psi or file to start from, not both.")
        if not used:
            scope.note_effect("ground_state.method", Effect.NONE)
            scope.note_effect("ground_state.seed", Effect.NONE)
        file, trapped = self.file, any(potential.terms for potential in model.potentials)
        given = [name for name, start in (("psi", self.psi), ("file", file)) if start]
        scope.note("ground_state.start", given[0] if given else "not set")
        if file and (found := scope.comm.on_root(lambda: content(file))):
            scope.note("ground_state.file", f"a state with the checksum {found}")
        if self.psi or file or self.vortices:
            starts = 1
        elif model.rotation:
            starts = 12
        elif model.spin_orbit is not None:
            starts = 8
        elif model.may_bind_mixture and not trapped:
            starts = 1
        else:  # mixtures can separate in several ways, and a trapped dipolar gas can break into droplets
            beyond_contact = any(not term.is_contact for term in model.of(DensityTerm))
            starts = 4 if model.count > 1 or (model.of(ConvolutionTerm) and beyond_contact and trapped) else 1
        scope.note("ground_state.starts", str(self.starts or starts))
        return self.model_copy(update={"starts": self.starts or starts})

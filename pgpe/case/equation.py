"""[equation]. Its keys are declared in the files of their terms, in `pgpe.equation`, and only gathered here."""

import textwrap
from typing import Any

from pydantic import create_model

from pgpe.equation.catalogue import EquationTerms, declared_keys
from pgpe.keys.scope import Scope
from pgpe.keys.section import Section

_FIELDS: dict[str, Any] = {key.name: (Any, key.default) for key in declared_keys()}
_WithKeys: Any = create_model("_WithKeys", __base__=Section, **_FIELDS)
_ARGUMENTS = "\n".join(
    textwrap.fill(f"{key.name}: {key.meaning}", 116, initial_indent=" " * 8, subsequent_indent=" " * 12)
    for key in declared_keys()
)


class Equation(_WithKeys):
    __doc__ = f"""The equation, but for its potential:

        ∂ψ/∂t = −(i + damping)(−kinetic·Δ + V + beta·|ψ|² + … − chemical_potential)ψ + frame_velocity·∇ψ

    A number may also be a formula in quotes, with units if the case has them. Strengths, rates and velocities may
    follow the time, as a formula in t, a function of t or the name of a table.

    Args:
{_ARGUMENTS}
    """


def read_equation(scope: Scope, given: object, absorber: object) -> EquationTerms:
    """The terms that [equation] and [absorber] ask for."""
    table = Equation.parse("equation", given)
    scope.note_typed("equation", table.model_fields_set)
    return EquationTerms(scope, {name: getattr(table, name) for name in table.model_fields_set}, absorber)

"""The fused stepper against the plain one, which takes each flow as docs/method.md writes it."""

import pytest

from pgpe.stepping.schemes import SCHEMES
from tests.support.cases import relative, thorough
from tests.support.combinations import both_steppers, drawn
from tools.cases import problem_of


@pytest.mark.parametrize("seed", [*range(21), *map(thorough, range(21, 300))])
def test_the_steppers_agree_on_any_combination_of_terms(seed):
    plain, fused = both_steppers(drawn(seed))
    assert relative(fused, plain) < 1e-11


@pytest.mark.thorough
def test_the_draws_hold_every_scheme_and_term_and_let_every_key_follow_the_time():
    problems = [problem_of(drawn(seed)) for seed in range(140)]
    assert {problem.time.scheme for problem in problems} == {*SCHEMES, "projected"}
    assert {type(term).__name__ for problem in problems for term in problem.model.terms} == {
        *(
            "Kinetic",
            "ExternalPotential",
            "Contact",
            "Coupling",
            "Zeeman",
            "SpinExchange",
            "Power",
            "PowerLoss",
            "Dipolar",
        ),
        *("Rotation", "MovingFrame", "Damping", "Reservoir", "Absorption", "VacuumNoise"),
        *("Nonlinearity", "UserLocal", "UserLoss"),
        *("LocalCoupling", "DiagonalSpinOrbit", "MixingSpinOrbit", "WeightedPower", "ChemicalPotentials"),
        *("ImaginaryPotential", "PairLoss", "Source"),
    }
    assert {timed.field for problem in problems for timed in problem.model.timed_fields} == {
        *("beta", "coupling", "spin_beta", "coefficient", "rate", "dipolar", "rotation", "frame_velocity"),
        *("damping", "chemical_potential", "temperature", "t"),
        *("singlet_beta", "nematic_beta", "spin_orbit", "dipole_axis", "two_body_loss"),
    }
    assert any(getattr(term, "walls", ()) for problem in problems for term in problem.potential)

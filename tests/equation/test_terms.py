"""Each term's operator is the derivative of its energy, and a new term works everywhere."""

import re
import sys
from dataclasses import is_dataclass
from itertools import product
from types import ModuleType
from typing import Any

import numpy as np
import pytest

from pgpe import Equation, InputError, Simulation
from pgpe.case import equation as equation_section
from pgpe.equation import catalogue
from pgpe.equation.absorber import Absorption
from pgpe.equation.contact import Contact
from pgpe.equation.coupling import Coupling
from pgpe.equation.damping import ChemicalPotentials, Damping
from pgpe.equation.dipolar import Dipolar
from pgpe.equation.hamiltonian import Hamiltonian
from pgpe.equation.imaginary_potential import ImaginaryPotential
from pgpe.equation.kinetic import Kinetic
from pgpe.equation.local_coupling import LocalCoupling
from pgpe.equation.model import Model
from pgpe.equation.moving_frame import MovingFrame
from pgpe.equation.noise import VacuumNoise
from pgpe.equation.nonlinearity import Nonlinearity
from pgpe.equation.pair_loss import PairLoss
from pgpe.equation.potential import ExternalPotential
from pgpe.equation.power import Power, PowerLoss
from pgpe.equation.reservoir import Reservoir
from pgpe.equation.rotation import Rotation
from pgpe.equation.source import Source
from pgpe.equation.spin import SpinExchange
from pgpe.equation.spin_orbit import DiagonalSpinOrbit, MixingSpinOrbit
from pgpe.equation.term import Term, Wavefunction
from pgpe.equation.user_local import UserLocal, UserLoss
from pgpe.equation.user_spectral import UserDispersion, UserNonlocal
from pgpe.equation.weighted_power import WeightedPower
from pgpe.equation.zeeman import Zeeman
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.parallel.comm import ALONE
from pgpe.stepping.schemes import SCHEMES
from tests.support import own_terms
from tests.support.cases import ROOT, busy, mixed, noise, relative, spinor, write
from tools.cases import problem_of, solved, started

_MANUAL = ModuleType("quintic")
sys.modules[_MANUAL.__name__] = _MANUAL  # a dataclass looks for its module there
exec(
    re.search(r"```python\n(.*?)```", (ROOT / "docs/code.md").read_text(encoding="utf-8"), re.DOTALL)[1], vars(_MANUAL)
)
Quintic = _MANUAL.Quintic


class Extended(Equation):
    quintic: Any = None


KINDS = [
    *(Kinetic, SpinExchange, Contact, Coupling, Rotation, MovingFrame, Damping, Reservoir, Quintic),
    *(ExternalPotential, Absorption, Zeeman, Power, PowerLoss, Dipolar),
    *(Nonlinearity, UserLocal, UserLoss, UserDispersion, UserNonlocal),
    *(LocalCoupling, DiagonalSpinOrbit, MixingSpinOrbit, WeightedPower, ImaginaryPotential, PairLoss, Source),
]


@pytest.fixture(autouse=True)
def with_the_manuals_term(monkeypatch):
    monkeypatch.setattr(equation_section, "Equation", Extended)
    monkeypatch.setattr(catalogue, "TERM_FILES", [*catalogue.TERM_FILES, _MANUAL])


def test_every_term_is_tried():
    modules = [module for name, module in sys.modules.items() if name.startswith("pgpe.equation.")]
    classes = {own for module in modules for own in vars(module).values() if isinstance(own, type)}
    terms = {own for own in classes if issubclass(own, Term) and is_dataclass(own) and own.__name__[0] != "_"}
    assert terms == {*KINDS, VacuumNoise, ChemicalPotentials} - {Quintic}


def having(kind, ndim, scheme):
    """A case with a term of that kind. Where it can, it has components."""
    make = (
        spinor
        if kind in (SpinExchange, Zeeman)
        else busy
        if kind in (ExternalPotential, Quintic, MovingFrame)
        else mixed
    )
    case = make(ndim, scheme=None if kind is Reservoir else scheme) | {"absorber": {"width": 1, "strength": 2}}
    frozen = {"frozen": dict.fromkeys("xyz"[ndim:], 1), "kinetic": 0.5}
    case["equation"] |= {"quintic": 0.7, "damping": 0.1} | {
        MovingFrame: {"frame_velocity": ["1 + t", -2, 3][:ndim]},
        Nonlinearity: {"nonlinearity": "n/(1 + n)*(2 + t*x)"},
        UserLocal: {"terms": own_terms.Raman(lambda t: 1 + t, 0.7)},
        UserLoss: {"terms": own_terms.LocalDrain()},
        UserDispersion: {"terms": own_terms.Dispersion(lambda kx: [kx**4 / 100, kx])},
        UserNonlocal: {"terms": own_terms.Kernel(lambda kx: 1 / (1 + kx**2))},
        LocalCoupling: {"coupling": [["x", "exp(1j*(t - x) - x**2)"], ["exp(1j*(x - t) - x**2)", 0]]},
        DiagonalSpinOrbit: {"spin_orbit": [[[1, 0], [0, "t - 2"]]] * ndim},
        MixingSpinOrbit: {"spin_orbit": [[[1, "1j + t"], ["t - 1j", 0]]] * ndim, "kinetic": 0.5},
        WeightedPower: {"powers": {"coefficient": 2, "exponent": 1.5, "acts_on": {"a": 1, "b": 3}}},
        PairLoss: {"two_body_loss": [[1, 2], [2, 0]], "kinetic": None, "frozen": frozen["frozen"]},
        Source: {"source": ["exp(-x**2)", 0]},
        Rotation: {"rotation": "1 + t"},
        Reservoir: {"cutoff": 1, "temperature": 1},
        Dipolar: {"dipolar": [2, 0.5], "dipole_axis": [1, 2, 3]} | frozen,
        **{own: {"powers": {"coefficient": "2 - 1j", "exponent": 1.5}} for own in (Power, PowerLoss)},
    }.get(kind, {})
    case["potential"] += [{"shape": "box", "size": 2, "amplitude": 900}]
    if kind is ImaginaryPotential:
        case["potential"] += [{"shape": "box", "size": 3, "amplitude": "-1j"}]
    if kind is PairLoss:
        case["units"] = {"mass": "64 u"}
    return case


@pytest.mark.parametrize(
    ("kind", "ndim", "scheme"),
    [
        (kind, ndim, scheme)
        for kind, ndim in product(KINDS, [1, 2, 3])
        for scheme in ["strang-efp", "strang-filtered", "tsfp"][: 3 if kind is ExternalPotential else 1]
        if (kind, ndim) != (Rotation, 1)
    ],
)
def test_the_operator_is_the_derivative_of_the_energy(kind, ndim, scheme):
    problem, t = problem_of(having(kind, ndim, scheme)), 0.013
    model, space = problem.model.at(t), problem.space(ALONE)
    (term,), shape = model.of(kind), (model.count, *problem.grid.shape)
    psi, change, applied = (noise(shape, seed) / problem.grid.size**0.5 for seed in range(3))
    empty = () if kind is ExternalPotential else tuple(own.restricted(()) for own in model.potentials)
    Hamiltonian(space, Model((term, *empty), (), model.names), t).apply(applied, psi)
    below, here, above = (term.energy(Wavefunction(space, psi + d * change, t)) for d in (-1e-5, 0, 1e-5))
    assert (above - below) / 2e-5 == pytest.approx(2 * space.inner(change, applied), rel=1e-7)
    expectation = term.degree * here if term.is_power_law else term.report(Wavefunction(space, psi, t)).expectation
    assert expectation == pytest.approx(space.inner(psi, applied), rel=1e-12)
    assert bool(here) != term.dissipates


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_each_component_of_a_field_is_transformed_by_itself(ndim):
    space = Space(problem_of(busy(ndim)).grid, ALONE)
    field, values = Field(space, 3), noise((3, *space.grid.shape))
    field.values[...] = values
    assert relative(field.to_modes(), np.fft.fftn(values, axes=range(1, ndim + 1), norm="forward")) < 1e-14
    field.visit_values(lambda block, rows, gain: space.kernels.multiply(block, gain * values[0].real[rows].copy()))
    assert relative(field.to_values(), values * values[0].real) < 1e-14


def line(**tables):
    return {"domain": {"bounds": [-8, 8], "points": 64}, "equation": {"kinetic": 0.5, "beta": 1, "quintic": 2}} | tables


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_new_term_turns_a_plane_wave_in_every_scheme(scheme):
    solver = solved(line(initial={"psi": "1.1*exp(1j*pi*x/4)"}, time={"scheme": scheme, "step": 0.01, "end": 0.5}))
    mu, x = 0.5 * (np.pi / 4) ** 2 + 1.1**2 + 2 * 1.1**4, solver.space.coordinates[0]
    assert relative(solver.values(), 1.1 * np.exp(1j * (np.pi * x / 4 - mu * 0.5))) < 1e-12
    row = solver.diagnostics()
    assert (row["chemical_potential"], row["quintic_energy"]) == pytest.approx((mu, 16 * 2 / 3 * 1.1**6))


def test_a_new_term_keeps_the_second_order_under_damping():
    def final(step):
        case = line(initial={"psi": "exp(-x**2/2)"}, time={"scheme": "auto", "step": step, "end": 0.2})
        case["equation"] |= {"damping": 0.5, "chemical_potential": 2}
        return solved(case).values()

    coarse, fine, finer = map(final, (0.004, 0.002, 0.001))
    assert relative(coarse, fine) / relative(fine, finer) == pytest.approx(4, 0.03)


@pytest.mark.parametrize("method", ["pcg", "gfdn"])
@pytest.mark.parametrize("start", [{"mass": 8}, {"chemical_potential": 9}])
def test_a_new_term_has_ground_states_that_stay_put(method, start):
    case = line(potential={"shape": "smooth", "profile": "x**2/2"}, initial={"ground_state": True} | start)
    solver = started(
        case | {"ground_state": {"method": method, "tolerance": 1e-9}, "time": {"scheme": "auto", "step": 1e-4}}
    )
    before, row = solver.values().copy(), solver.diagnostics()
    virial = (
        2 * row["kinetic_energy"] - 2 * row["potential_energy"] + row["interaction_energy"] + 2 * row["quintic_energy"]
    )
    assert abs(virial) < 1e-4 * row["energy"]
    assert {name: row[name] for name in start} == pytest.approx(start)
    solver.advance(0.05)
    assert relative(solver.values(), before * np.exp(-0.05j * row["chemical_potential"])) < 1e-6


def test_a_new_term_limits_the_step():
    assert started(line(initial={"psi": 3})).step * (0.5 * (4 * np.pi) ** 2 + 2 * (9 + 2 * 2 * 81)) < np.pi


def test_a_checkpoint_from_before_a_new_term_does_not_take_it_up(tmp_path, monkeypatch):
    path = write(tmp_path / "case.toml", busy(1))
    with monkeypatch.context() as earlier:
        earlier.setattr(equation_section, "Equation", Equation)
        earlier.setattr(catalogue, "TERM_FILES", catalogue.TERM_FILES[:-1])
        Simulation.from_case(path).run(tmp_path / "out")
    with pytest.raises(InputError, match=r"equation.quintic: was not set, is now 2"):
        Simulation.from_case(path, ["equation.quintic=2"]).run(tmp_path / "out", end=0.03, resume=True)
    assert Simulation.from_case(path).run(tmp_path / "out", end=0.03, resume=True)["steps"] == 15

"""Rotation, components, dipoles and powers of the density."""

from math import pi, sqrt
from typing import Any

import numpy as np
from scipy.special import erfcx

from pgpe import Domain, Equation, Initial, Simulation, Smooth
from tools.validation import minimiser
from tools.validation.comparison import Comparison, check, series

_COMPUTED = "L-BFGS"


def _simulate(half: Any, points: list[int], trap: Any, start: dict[str, Any], step: Any = "auto", **keys: Any) -> Any:
    """A centred box with κ = ½, from the ground state unless `start` has a `psi`."""
    domain = Domain(bounds=[(-h, h) for h in np.broadcast_to(half, len(points)).tolist()], points=points)
    initial = Initial(**({} if "psi" in start else {"ground_state": True}) | start)
    potential = Smooth(profile=trap) if trap else ()
    return Simulation(domain, Equation(kinetic=0.5, **keys), potential, initial, scheme="auto", step=step)


@check
def rotation() -> list[Comparison]:
    found = []
    for omega, vortices in ((0.25, [0]), (0.5, (2 * np.exp(2j * pi * np.arange(5) / 5)).tolist())):
        energy, momentum = minimiser.rotating_trap(500, omega, vortices)
        row = _simulate(7.5, [90, 90], "(x**2 + y**2)/2", {}, beta=500, rotation=omega).diagnostics()
        found += [
            Comparison(f"2D trap r²/2, β = 500, Ω = {omega}: E", energy, row["energy"], 1e-6, _COMPUTED),
            Comparison("the same: ⟨L_z⟩", momentum, -row["rotation_energy"] / omega, 1e-3, _COMPUTED),
        ]
    return found


@check
def mixture() -> list[Comparison]:
    keys: Any = {"components": ["a", "b"], "beta": [[248.5, 233.5], [233.5, 248.5]]}
    found = []
    for m in (0.2, 0.5):
        name, masses = f"1D trap x²/2, β = 248.5 and 233.5, masses (1 ± {m})/2: E", [(1 + m) / 2, (1 - m) / 2]
        energy = _simulate(16, [256], "x**2/2", {"mass": masses}, **keys).diagnostics()["energy"]
        found.append(Comparison(name, minimiser.mixture_in_a_trap(keys["beta"], masses), energy, 1e-7, _COMPUTED))
    return found


@check
def spin() -> list[Comparison]:
    """A ferromagnet is fully polarised along some axis, and so has the energy of one component with β + c."""
    energy = minimiser.mixture_in_a_trap([[885 - 4.1]], [1])
    row = _simulate(16, [256], "x**2/2", {"magnetization": 0.4}, spin=1, beta=885, spin_beta=-4.1).diagnostics()
    return [
        Comparison("The same trap, spin 1, β = 885 and −4.1, M = 0.4: E", energy, row["energy"], 1e-7, _COMPUTED),
        Comparison("the same: mass of `zero`, (1 − M²)/2", 0.42, row["mass_zero"], 1e-6),
    ]


@check
def rabi() -> list[Comparison]:
    keys: Any = {"components": ["a", "b"], "beta": 20, "coupling": [[1.5, 2], [2, -1.5]]}
    (simulation := _simulate(10, [64], "x**2/2", {"psi": ["exp(-x**2/2)", 0], "mass": 1}, **keys)).advance(1)
    found = simulation.diagnostics()["mass_b"]
    return [Comparison("Rabi oscillation with a detuning: share", 0.64 * float(np.sin(2.5)) ** 2, found, 1e-11)]


@check
def dark_bright() -> list[Comparison]:
    """Two of them, so that ψ is periodic. The width 1/k has k² = 1 − 0.6²."""

    def exact(x: Any, time: float = 0) -> Any:
        left, right = 0.8 * (x + 20), 0.8 * (x - 20)
        bright = 0.6 * (1 / np.cosh(left) + 1 / np.cosh(right)) * np.exp(0.32j * time)
        return np.array([np.tanh(left) * np.tanh(right), bright]) * np.exp(-1j * time)

    start = {"psi": [lambda x: exact(x)[0], lambda x: exact(x)[1]]}
    (simulation := _simulate(40, [512], None, start, 5e-4, components=["dark", "bright"], beta=1)).advance(2)
    error = abs(simulation.psi - exact(simulation.coordinates[0], 2)).max()
    return [Comparison("Dark-bright solitons: largest error at t = 2", 0, error, 1e-6)]


@check
def demixing() -> list[Comparison]:
    """A ripple in the difference of two densities of 1 grows as cosh Γt, with Γ² = ε(2(β₁₂ − β) − ε)."""
    start, keys = {"psi": ["1 + 1e-6*cos(x)", "1 - 1e-6*cos(x)"]}, {"components": ["a", "b"], "beta": [[1, 2], [2, 1]]}
    (simulation := _simulate(pi, [16], None, start, 1e-3, **keys)).advance(5)
    growth = np.arccosh(np.ptp(abs(simulation.psi[0])) / 2e-6) / 5
    return [Comparison("Immiscible uniform mixture: growth rate", sqrt(0.75), float(growth), 1e-6)]


@check
def dipoles() -> list[Comparison]:
    trap, keys = "(x**2 + y**2 + z**2/4)/2", {"beta": 207.16, "dipolar": 33.146}
    row, images = (_simulate(8, [40] * 3, trap, {}, dipolar_kernel=k, **keys).diagnostics() for k in (None, "periodic"))
    energy, dipolar = minimiser.dipolar_trap(**keys, periodic=False)
    with_images, _ = minimiser.dipolar_trap(**keys, periodic=True)
    name = "3D trap (x² + y² + z²/4)/2, β = 207.16, λ = 33.146: E"
    return [
        Comparison(name, energy, row["energy"], 1e-6, _COMPUTED),
        Comparison("the same: dipolar energy", dipolar, row["dipolar_energy"], 1e-5, _COMPUTED),
        Comparison("the same with the periodic kernel on [−8, 8]³: E", with_images, images["energy"], 5e-6, _COMPUTED),
    ]


@check
def roton() -> list[Comparison]:
    """A layer of width ℓ = 1 has ω² = ε(ε + 2n(β + λ(2 − 3√π·q·erfcx q)/√(2π))), with q = k/√2."""
    found = []
    for k, name in ((0.8, "maxon"), (2.0, "roton")):
        keys: Any = {"beta": 1, "dipolar": 9, "frozen": {"z": 1 / (2 * pi)}, "dipolar_kernel": "periodic"}
        simulation = _simulate([pi / k, 1], [16, 4], None, {"psi": f"1 + 1e-6*cos({k}*x)"}, 1e-3, **keys)
        simulation.advance(0.5)
        q, ripple = k / sqrt(2), (abs(simulation.psi[8, 0]) - abs(simulation.psi[0, 0])) / 2e-6
        omega = sqrt(k**2 / 2 * (k**2 / 2 + 2 + 18 * (2 - 3 * sqrt(pi) * q * erfcx(q)) / sqrt(2 * pi)))
        found.append(Comparison(f"Dipolar layer: frequency of the {name}", omega, float(np.arccos(ripple)) / 0.5, 1e-5))
    return found


@check
def droplets() -> list[Comparison]:
    row = _simulate(16, [64] * 3, None, {"mass": 30}, beta=-3, powers={"coefficient": 2.5, "exponent": 1.5})
    line = _simulate(50, [256], None, {"mass": 1.159684214908737}, beta=1, powers={"coefficient": -1, "exponent": 0.5})
    ball = Comparison(
        "3D droplet, −3n + 2.5n^1.5, mass 30: E",
        minimiser.round_droplet(-3, 2.5, 30),
        row.diagnostics()["energy"],
        1e-6,
        _COMPUTED,
    )
    return [
        ball,
        Comparison("1D droplet, n − √n, μ = −0.2: E", -0.173380199041896, line.diagnostics()["energy"], 1e-11),
    ]


@check
def losses() -> list[Comparison]:
    found = []
    for bodies, density in ((2, 1 / (1 / 4 + 0.6)), (3, 1 / sqrt(1 / 16 + 1.2))):
        simulation = _simulate(
            0.5, [4], None, {"psi": 2}, beta=1, powers={"coefficient": -0.1j, "exponent": bodies - 1}
        )
        found.append(
            Comparison(f"Uniform gas, {bodies}-body loss: n", density, series(simulation, 3, 1)["mass"][1], 1e-11)
        )
    return found

"""Varied small experiments, on which the estimate of the error in time is set beside the true error."""

from math import inf, pi
from typing import Any

import numpy as np

from pgpe.running.solver import Solver
from tools.cases import Document, solved

TRAP = {"shape": "smooth", "profile": "x**2/2"}
ROOM = {"shape": "ball", "radius": 12.2, "outside": True, "amplitude": 100}
FILLED = {"ground_state": True, "chemical_potential": 1}
AT_REST = {"ground_state": True, "mass": 1}
PAIR = {"components": ["a", "b"], "beta": [[20, 15], [15, 18]]}


def experiment(
    half: float, points: list[int], end: float, initial: Document, *terms: Document, **keys: Any
) -> Document:
    """A box from −half to half with κ = ½. The `keys` are those of [equation]."""
    return {
        "domain": {"bounds": [[-half, half]] * len(points), "points": points},
        "equation": {"kinetic": 0.5} | keys,
        "potential": list(terms),
        "initial": initial,
        "time": {"end": end},
    }


def carrier(envelope: str, frequency: float) -> Document:
    """A resonant coupling of two levels that lie `frequency` apart, with its carrier written out."""
    up, down = (f"({envelope})*exp({sign}{frequency}j*t)" for sign in "+-")
    return {"components": ["a", "b"], "coupling": [[0, up], [down, frequency]]}


def with_time(case: Document, **keys: Any) -> Document:
    return case | {"time": case["time"] | keys}


def distance(found: Solver, reference: Solver) -> float:
    """The relative L² distance on one rank, a common phase aside."""
    overlap = np.vdot(found.modes, reference.modes)
    return float(
        np.linalg.norm(found.modes * overlap / abs(overlap) - reference.modes) / np.linalg.norm(reference.modes)
    )


def true_error(case: Document, found: Solver, step: float) -> float:
    """Against a run of at least second order with that step."""
    scheme = found.problem.time.scheme
    return distance(
        found, solved(with_time(case, step=step, scheme=scheme.replace("ltsefp", "strang-efp"), tolerance=inf))
    )


_LATTICE = {"shape": "smooth", "profile": "sin(pi*x/2.5)**2", "amplitude": 10}
_TILTED = {"shape": "smooth", "profile": "0.01*x**2", "center": ["1*(t > 0)"]}
_CLOUD = {"psi": ["exp(-x**2/8)", 0], "mass": 1}
_PLANE = {"shape": "smooth", "profile": "(x**2 + y**2)/2"}
_QUADRUPOLE = {"shape": "smooth", "profile": "x**2 - y**2", "amplitude": "0.05*(t > 0)"}
_BEAM = {"shape": "gaussian", "waist": 3, "amplitude": 0.5, "center": ["0.2*t", 0]}
_PADDLE = {"shape": "box", "size": [2, 3], "amplitude": 0.8, "center": ["0.1*t", 0]}
_SOLITONS = "sech(x + 10)*exp(1j*x) + sech(x - 10)*exp(-1j*x)"
_DARK = "tanh(x - 10)*tanh(x + 10)*exp(0.3j*sin(pi*x/32))"
_SPINOR = {"psi": ["0.1*exp(-x**2/8)", "exp(-x**2/8)", "0.1*exp(-x**2/8)"], "mass": 1}

CALM: dict[str, Document] = {
    "A box at rest": experiment(16, [64, 64], 100, FILLED, ROOM, beta=1),
    "A shaken box": experiment(16, [64, 64], 200, FILLED, ROOM | {"center": ["0.5*sin(0.3*t)", 0]}, beta=1),
    "A vortex in a box": experiment(16, [64, 64], 200, FILLED | {"vortices": [{"position": [4, 0]}]}, ROOM, beta=1),
    "A quadrupole mode": experiment(8, [64, 64], 50, AT_REST, _PLANE, _QUADRUPOLE, beta=200),
    "Flow past a beam": experiment(16, [64, 64], 200, FILLED, _BEAM, beta=1),
    "Flow past a plate": experiment(16, [64, 64], 150, FILLED, _PADDLE, beta=1),
    "A trap that begins to turn": experiment(
        8, [48, 48], 30, AT_REST, _PLANE, _QUADRUPOLE, beta=50, rotation="0.3*min(t/10, 1)"
    ),
    "A damped cloud": experiment(
        12, [128], 40, {"psi": "exp(-x**2/4)"}, TRAP, beta=5, damping=0.02, chemical_potential=6
    ),
    "Three-body losses": experiment(
        12, [128], 40, AT_REST, TRAP, beta=20, powers={"coefficient": "-1j", "exponent": 2}
    ),
    "Dark solitons": experiment(32, [128], 500, {"psi": _DARK}, beta=1),
    "Bright solitons that collide": experiment(30, [384], 25, {"psi": _SOLITONS}, beta=-1),
    "Spin mixing": experiment(12, [128], 40, _SPINOR, TRAP, spin=1, beta=20, spin_beta=-1, zeeman=[50, 0.1]),
    "A breathing cloud in 3D": experiment(
        6, [32] * 3, 30, AT_REST, {"shape": "harmonic", "frequency": "(1 + 0.1*(t > 0))/(2*pi)"}, beta=100
    ),
}
"""Those whose stable step is accurate too."""

DEMANDING: dict[str, Document] = {
    "A Kohn mode, for 16 periods": experiment(12, [64], 100, AT_REST, TRAP | {"center": ["2*(t > 0)"]}, beta=20),
    "A deep lattice": experiment(20, [128], 200, AT_REST | {"mass": 8}, _LATTICE, _TILTED, beta=1),
    "A plane wave in a lattice": experiment(
        4 * pi, [128], 20, {"psi": 1}, {"shape": "smooth", "profile": "15*sin(x)**2"}
    ),
    "A Rabi mixture": experiment(12, [64], 40, _CLOUD, TRAP, coupling=[[0, 1], [1, 0]], **PAIR),
    "A trap shaken fast": experiment(12, [64], 8, AT_REST, TRAP | {"center": ["sin(125*t)"]}, beta=20),
    "The same, for a moment": experiment(
        12, [64], 200, AT_REST, TRAP | {"center": ["sin(125*t)*(t > 50)*(t < 52)"]}, beta=20
    ),
    "A modulated interaction": experiment(12, [64], 20, AT_REST, TRAP, beta="20*(1 + 0.8*sin(126*t))"),
    "A π pulse with its carrier": experiment(12, [64], 0.5, _CLOUD, **carrier("pi", 600)),
    "A scanned beam": experiment(
        12,
        [128],
        2,
        AT_REST,
        TRAP,
        {"shape": "gaussian", "waist": 1, "amplitude": 5, "center": ["2*sin(300*t)"]},
        beta=20,
    ),
    "A kicked ring": experiment(
        pi,
        [64],
        4,
        {"psi": 1},
        {"shape": "smooth", "profile": "cos(x)", "amplitude": "1000*(mod(t, 0.5) > 0.499)"},
        beta=1,
    ),
}
"""Those that a stable step may get wrong."""

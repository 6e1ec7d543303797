"""What a fourth-order scheme gains, and what single precision loses."""

import numpy as np

from pgpe.arrays import Array
from tools.cases import Document, solved, started, take_steps
from tools.report import print_table

_TRAP = {"shape": "smooth", "profile": "x**2/2"}


def _distance(a: Array, b: Array) -> float:
    return float(np.linalg.norm(a - b) / np.linalg.norm(b))


def orders() -> None:
    """A Gaussian swings in a trap, with κ = ½ and β = 10, on 256 points. The automatic step is near 1/160."""
    counts = (40, 160, 640)

    def final(potential: list[Document], scheme: str, steps: int, points: int = 256) -> Array:
        case = {"domain": {"bounds": [-16, 16], "points": points}, "equation": {"kinetic": 0.5, "beta": 10}}
        case |= {"potential": potential, "initial": {"psi": "exp(-(x - 1)**2/2)", "mass": 1}}
        return solved(case | {"time": {"scheme": scheme, "step": 1 / steps, "end": 1}}).values()[:: points // 256]

    rows: list[list[object]] = []
    barrier = {"shape": "box", "size": 1, "amplitude": 5, "center": "sin(t)"}
    potentials: dict[str, list[Document]] = {"A trap": [_TRAP], "With a moving barrier": [_TRAP, barrier]}
    for name, potential in potentials.items():
        limit, fine = final(potential, "blanes-moan", 2560), final(potential, "blanes-moan", 10_000, 2048)
        for scheme in ("strang-filtered", "blanes-moan"):
            errors = [_distance(final(potential, scheme, steps), limit) for steps in counts]
            rows.append([name, f"`{scheme}`", *errors, _distance(limit, fine)])
    print_table(["ExternalPotential", "Scheme", *(f"{steps} steps" for steps in counts), "The grid's error"], rows)


def single() -> None:
    """Against double precision, on 128² with the automatic step."""
    box: Document = {
        "domain": {"bounds": [[-16, 16]] * 2, "points": [128] * 2},
        "equation": {"kinetic": 0.5, "beta": 400},
    }
    cases: dict[str, Document] = {
        "A cloud swings in a trap": {
            "potential": {"shape": "smooth", "profile": "(x**2 + y**2)/20"},
            "initial": {"ground_state": True, "mass": 0.3},
            "equation": box["equation"] | {"frame_velocity": [0.1, 0]},
        },
        "A vortex circles in a hard box": {
            "potential": {"shape": "ball", "radius": 12.2, "outside": True, "amplitude": 100},
            "initial": {"ground_state": True, "vortices": [{"position": [4, 0], "charge": 1}]},
        },
    }

    def row(name: str) -> list[object]:
        solvers = [started(box | cases[name] | {"numerics": {"precision": p}}) for p in ("single", "double")]
        for solver in solvers:
            take_steps(solver, 100_000)
        (a, b), (ours, exact) = [s.values() for s in solvers], [s.diagnostics() for s in solvers]
        drifts = [abs(ours[column] / exact[column] - 1) for column in ("mass", "energy")]
        return [name, _distance(a, b), _distance(abs(a) ** 2, abs(b) ** 2), *drifts]

    print_table(["After 10⁵ steps", "ψ", "Density", "Mass", "Energy"], map(row, cases))

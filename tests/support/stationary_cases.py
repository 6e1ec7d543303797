"""Cases for stationary states, their modes and their branches. All have κ = ½."""

import numpy as np

from pgpe import Simulation
from pgpe.case.loading import Case
from pgpe.parallel.comm import ALONE
from tests.support.cases import ROOT

TRAP = {"shape": "harmonic", "frequency": 0.5 / np.pi}
DISC = {"shape": "ball", "radius": 10, "outside": True, "amplitude": "inf"}
GROUND = {"ground_state": True}


def case(half, points, beta, potential, initial, **equation):
    halves = np.broadcast_to(half, len(points)).tolist()
    return {
        "domain": {"bounds": [[-own, own] for own in halves], "points": points},
        "equation": {"kinetic": 0.5, "beta": beta} | equation,
        "potential": potential,
        "initial": initial,
    }


def guess(psi=None, vortices=(), **keys):
    """The table [initial] for Newton's method. Without a `psi` it sets out from the ground state."""
    source = {"psi": psi} if psi else GROUND
    held = {} if keys.keys() & {"mass", "chemical_potential"} else {"mass": 1}
    imprinted = [{"position": [x, y], "charge": charge} for x, y, charge in vortices]
    return source | held | keys | {"stationary": True, "vortices": imprinted}


def simulation(document, comm=ALONE):
    return Simulation._of(Case.evaluate(document, ROOT, comm), defer=False)


SOLITON = case(12, [256], 100, TRAP, guess("x*exp(-x**2/16)"))
DOUBLE_VORTEX = case(7, [64, 64], 30, TRAP, guess(vortices=[(0, 0, 2)]))
RING_WITH_BARRIER = case(
    20, [640], 1, {"shape": "box", "size": 1, "amplitude": 0.5}, guess("1", mass=40), frame_velocity=[0.4]
)

"""A splitting of fourth order, for smooth potentials and small tolerances.

    Φ(b₁τ)·K(a₁τ)·Φ(b₂τ)· … ·K(a₁τ)·Φ(b₁τ),    with six kinetic flows

It is SRKN6b of Blanes and Moan, J. Comput. Appl. Math. 142 (2002) 313, whose coefficients these are.
"""

from pgpe.fields.functions import Instant, within_step
from pgpe.stepping.flows import Flows
from pgpe.stepping.schemes.base import Scheme

_B = (0.0829844064174052, 0.396309801498368, -0.0390563049223486)
_A = (0.245298957184271, 0.604872665711080)
_KICKS = (*_B, 1 - 2 * sum(_B), *_B[::-1])
_DRIFTS = (*_A, 0.5 - sum(_A), 0.5 - sum(_A), *_A[::-1], 0)


class BlanesMoan(Scheme):
    """Seven kicks and six drifts. The clock moves with the drifts. Some run backwards, so nothing may dissipate."""

    order, unitary, rough_by, reads_at, reverses = 4, True, "filtered", 0.5, True

    def step(self, flow: Flows, t: float, tau: float, instant: float) -> None:
        for b, a in zip(_KICKS, _DRIFTS):
            flow.pointwise(t, b * tau, _read_at(t, instant))
            flow.kinetic(within_step(t, instant), a * tau)
            t += a * tau


def _read_at(t: float, instant: float) -> float:
    """Give the time at which a kick reads the equation, with the step's mean values if it has any.

    A plain time is rounded, so that a step's last kick and the next step's first are seen to coincide, and are merged.
    """
    return within_step(t, instant) if isinstance(instant, Instant) else float(f"{t:.13g}")

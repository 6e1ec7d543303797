"""Solve the Bogoliubov equation within a small basis, and sort its solutions.

An excitation d = u·exp(−iωt) + conj(v)·exp(i·conj(ω)·t) is kept as the pair of fields x = u + conj(v) and
y = −i(u − conj(v)), so that d = x·cos ωt + y·sin ωt for a real ω. Then i·∂d/∂t = A·d is a real eigenproblem.

The solutions come in pairs ±ω. A pair is listed by its member that grows, or else by the one of positive norm,
∫|u|² − |v|² > 0. Every direction in which A is negative gives one mode that grows or has ω < 0 (Kapitula, Kevrekidis
and Sandstede, Physica D 195 (2004) 263). So a basis that holds all those directions misses none of them. The other
modes are found from above, in order, as in the Rayleigh-Ritz method.
"""

from dataclasses import dataclass

import numpy as np

from pgpe.arrays import Array


@dataclass(frozen=True)
class RitzSolution:
    """The modes within a basis, in order of |ω|, and the eigenvectors of A itself. Neither has those of symmetries.

    Attributes:
        omegas: The complex frequencies.
        pairs: The coefficients of x and y, indexed [mode, 2, field], with ‖x‖² + ‖y‖² = 1.
        curvatures, directions: The eigenvalues of A in rising order, and their coefficients.
    """

    omegas: Array
    pairs: Array
    curvatures: Array
    directions: Array

    @property
    def is_ordinary(self) -> Array:
        """Which modes neither grow nor lower the energy."""
        return (self.omegas.imag == 0) & (self.omegas.real > 0)


def _as_complex(columns: Array) -> Array:
    return np.ascontiguousarray(columns.T).view(complex)


def zero_pairs(symmetries: Array) -> int:
    """Count the zero modes of some orthonormal generators. Two that are conjugate to each other share one."""
    if not len(symmetries):
        return 0
    commutators = (symmetries.conj() @ symmetries.T).imag
    return len(symmetries) - int(np.linalg.matrix_rank(commutators, 1e-4)) // 2


def solve_within(matrix: Array, symmetries: Array) -> RitzSolution:
    """Solve with the `matrix` of a `Subspace`. `symmetries` has the coefficients of their orthonormal generators."""
    generators = np.ascontiguousarray(symmetries).view(float).reshape(len(symmetries), len(matrix))

    def apart_from_symmetries(vectors: Array, count: int) -> Array:
        return np.sort(np.argsort(-np.linalg.norm(generators @ vectors, axis=0), kind="stable")[count:])

    curvatures, directions = np.linalg.eigh(matrix)
    others = apart_from_symmetries(directions, len(symmetries))
    flow = np.empty_like(matrix)  # −i·A
    flow[::2], flow[1::2] = matrix[1::2], -matrix[::2]
    rates, vectors = np.linalg.eig(flow)
    physical = apart_from_symmetries(vectors, 2 * zero_pairs(symmetries))
    omegas, x, y = 1j * rates[physical], _as_complex(vectors.real[:, physical]), _as_complex(vectors.imag[:, physical])
    norms = (y.conj() * x).sum(1).imag
    # In exact arithmetic, either the norm or the growth is zero.
    is_real = abs(omegas.imag) <= abs(norms * omegas) + 1e-13 * abs(curvatures).max() * (abs(norms) > 1e-6)
    omegas = np.where(is_real, omegas.real, omegas)
    listed = np.flatnonzero(np.where(is_real, norms > 0, omegas.imag > 0))
    listed = listed[np.lexsort((-omegas.real[listed], abs(omegas[listed])))]
    return RitzSolution(
        omegas[listed], np.stack([x, y], 1)[listed], curvatures[others], _as_complex(directions[:, others])
    )

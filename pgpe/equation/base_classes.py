"""The classes from which users derive terms of their own, for `Equation(terms=[…])`.

They are a public promise, so they stay small. `user_terms.py` turns their instances into terms.
"""

from abc import ABC, abstractmethod
from typing import Any


class LocalTerm(ABC):
    """A term that acts at each point by itself and conserves the atoms, such as a coupling that depends on x.

    Write `operator` and `energy`. Each takes any of these by name, as NumPy arrays on some of the grid points:

    Args:
        psi: ψ, with a leading axis for the components if there are any.
        n: The total density.
        x, y, z: The coordinates.
        t: The time, as a number.

    With units, all values are in the case's own. pgpe checks that the operator is the derivative of the energy.

        class Quintic(pgpe.LocalTerm):
            def operator(self, psi, n):
                return 0.1 * n**2 * psi

            def energy(self, n):
                return 0.1 * n**3 / 3
    """

    in_flight: bool = True
    """Whether it still acts in time of flight. Set it to False for a part of the trap."""

    @abstractmethod
    def operator(self, *variables: Any, **more: Any) -> Any:
        """Return what the term adds to Hψ, in the shape of `psi`."""

    @abstractmethod
    def energy(self, *variables: Any, **more: Any) -> Any:
        """Return the term's energy density, in the shape of `n`. Its derivative by conj(ψ) is the operator."""


class DispersionTerm(ABC):
    """A term that gives each plane wave a further energy, such as a fourth-order or a fractional dispersion.

    Write `dispersion`. It is added to the kinetic energy, and runs on the plain stepper.

    Args:
        kx, ky, kz: The wavenumbers that `dispersion` may take by name, as NumPy arrays.
    """

    @abstractmethod
    def dispersion(self, *variables: Any, **more: Any) -> Any:
        """Return the real energy of each plane wave; or a list with that of each component."""


class NonlocalTerm(ABC):
    """An interaction at a distance: the potential K ∗ n, of the total density n and its periodic images.

    Write `kernel`. The energy is ∫(K ∗ n)·n/2.

    Args:
        kx, ky, kz: The wavenumbers that `kernel` may take by name, as NumPy arrays.
    """

    @abstractmethod
    def kernel(self, *variables: Any, **more: Any) -> Any:
        """Return ∫K(x)·exp(−ik·x) dx, which must be real, even, and finite at k = 0."""


class LossTerm(ABC):
    """A loss of atoms at each point, ∂ψ/∂t = −rate·ψ. A negative rate is a gain. Ground states do not feel it.

    Write `rate`. It takes any of these by name, as `LocalTerm.operator` does:

    Args:
        psi: ψ, with a leading axis for the components if there are any.
        n: The total density.
        x, y, z: The coordinates.
        t: The time, as a number.
    """

    in_flight: bool = True
    """Whether it still acts in time of flight."""

    @abstractmethod
    def rate(self, *variables: Any, **more: Any) -> Any:
        """Return the real rate at which ψ decays, which is half that of the density; or a list by component."""

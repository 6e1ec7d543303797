"""The base class of the routes to the eFP product."""

from abc import ABC, abstractmethod

from pgpe.arrays import Array


class Product(ABC):
    """P(V·w) for some shapes.

    It is taken in two halves, so that several products can all read one array before any of them adds to it.
    """

    @abstractmethod
    def read(self, modes: Array, t: float) -> None:
        """Compute the product with these modes, and keep it."""

    @abstractmethod
    def add_to(self, out: Array, factor: complex) -> None:
        """Add `factor` times the kept product to `out`."""

    @abstractmethod
    def limits(self, t: float) -> tuple[float, float]:
        """Bounds on the eigenvalues of P·V·P."""


def scaled(limits: tuple[float, float], factor: float) -> tuple[float, float]:
    low, high = sorted(factor * limit for limit in limits)
    return low, high

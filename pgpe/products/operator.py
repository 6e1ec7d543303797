"""The operator P·V·P for the sum of some rough terms, whatever their routes. P projects on the grid's modes."""

from collections.abc import Sequence

from pgpe.arrays import Array
from pgpe.fields.space import Space
from pgpe.potentials.terms import RoughTerm
from pgpe.products.base import Product
from pgpe.products.choice import CONSTANT, choose_routes
from pgpe.products.doubled import DoubledGrid
from pgpe.products.exponential import exponentiate
from pgpe.products.extended import ExtendedGrid, ExtendedProduct
from pgpe.products.padded import PaddedGrid
from pgpe.products.window import WindowProduct

_GRIDS: dict[str, type[ExtendedGrid]] = {"2N": DoubledGrid, "4N": PaddedGrid}


class RoughOperator:
    """P·V·P. It acts on arrays of this rank's modes, and on each component if they have a leading axis."""

    def __init__(self, space: Space, terms: Sequence[RoughTerm], wanted: str) -> None:
        self._space, self._ndim = space, space.grid.ndim
        self.routes = choose_routes(terms, space.grid, space.sharers.size, wanted)
        self.products: list[Product] = [WindowProduct(space, term) for term in self._taking("window")]
        for route, grid in _GRIDS.items():
            if some := self._taking(route):
                self.products.append(ExtendedProduct(space, some, space.shared(grid)))
        self._backgrounds = [term for term in terms if term.complement]
        self._constants = self._taking(CONSTANT)
        self._buffers: list[Array] = []

    def _taking(self, route: str) -> list[RoughTerm]:
        return [term for term, taken in self.routes.items() if taken == route]

    def constant(self, t: float) -> float:
        """The part of V that is the same everywhere."""
        return sum(term.background(t) for term in self._backgrounds) + sum(c.height(t) for c in self._constants)

    def accumulate(self, out: Array, source: Array, t: float, factor: complex = 1, keep: complex = 0) -> None:
        """out ← keep·out + factor·P(V·source). `out` may be `source`."""
        if out.ndim > self._ndim:
            for c in range(len(out)):
                self.accumulate(part := out[c], part if out is source else source[c], t, factor, keep)
            return
        products = self.products if any(term.amplitude(t) for term in self.routes) else []
        for product in products:
            product.read(source, t)
        uniform, kernels = factor * self.constant(t), self._space.kernels
        if out is source:
            if keep + uniform != 1:
                kernels.axpby(out, out, factor=keep + uniform)
        else:
            kernels.axpby(out, source, factor=uniform, keep=keep)
        for product in products:
            product.add_to(out, factor)

    def limits(self, t: float) -> tuple[float, float]:
        """Bounds on the eigenvalues."""
        lows, highs = zip((self.constant(t),) * 2, *(product.limits(t) for product in self.products))
        return sum(lows), sum(highs)

    def exponentiate(self, modes: Array, t: float, z: complex) -> None:
        """modes ← exp(z·P·V·P)·modes."""
        if modes.ndim > self._ndim:
            for c in range(len(modes)):
                self.exponentiate(modes[c], t, z)
            return
        space, limits = self._space, self.limits(t)
        if len(self.products) == 1 and isinstance(window := self.products[0], WindowProduct):
            window.exponentiate(modes, t, z)
            limits = (self.constant(t),) * 2
        if limits[0] != limits[1] and not self._buffers:
            self._buffers = [space.new_modes() for _ in range(2)]
        if limits != (0, 0):
            exponentiate(
                space.kernels,
                lambda out, source, factor, keep: self.accumulate(out, source, t, factor, keep),
                limits,
                z,
                modes,
                self._buffers,
            )

"""The kinds of term that the schemes can step. A kind says in which part of a step a term acts, and by which methods.

    AxialTerm, SpectralTerm                      a factor for each mode, in the kinetic step
    ModeMixingTerm                               a matrix for each mode, in the kinetic step
    RotationTerm                                 three shears, in the kinetic step
    DensityTerm, ConvolutionTerm                 a real potential made by the density, in the pointwise step
    MixingTerm                                   any other operator at each point, in the pointwise step
    DissipativeTerm, LayerTerm                   half a step on each side of the pointwise step
    ThermalTerm                                  a cut-off and noise, in the projected scheme

The external potential is a kind of its own, in `potential.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.equation.coupling_in_walls import Region, regions
from pgpe.equation.projector import Projector
from pgpe.equation.rates import Rates
from pgpe.equation.term import Mesh, Term, TermSet, Wavefunction, density
from pgpe.fields.arithmetic import Arithmetic
from pgpe.fields.grid import Grid
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space
from pgpe.products.operator import RoughOperator

Visit = Callable[[Array, Index], None]
"""Changes a block of ψ in place, given the block and its index."""
HalfSteps = Callable[[TermSet, Layout, float, float, Array | None], tuple[Visit, Visit]]
"""Gives what to do before the pointwise step and after it, from the terms of that step, the layout, t, τ and ψ."""
Change = Callable[[Array], Array]
"""Gives new values of ψ at all of a rank's grid points, from the old ones."""


class AxialTerm(Term, ABC):
    """Gives the mode k the frequency Σ cᵢ·kᵢ^power. Its step is then one factor for each axis."""

    power: ClassVar[int]
    damped: ClassVar[bool] = True
    """Whether the damping multiplies it, as it does H."""

    @abstractmethod
    def coefficients(self, ndim: int, component: int = 0) -> Sequence[float]:
        """The cᵢ."""

    def energy(self, psi: Wavefunction) -> float:
        ndim = psi.space.grid.ndim
        return float(sum(sums[self.power] @ self.coefficients(ndim, c) for c, sums in enumerate(psi.spectra)))


class SpectralTerm(Term, ABC):
    """Gives each mode any frequency. It does not separate by axis, so only the plain stepper takes it."""

    @abstractmethod
    def frequencies(self, space: Space) -> Array:
        """Those of this rank's modes, with a leading axis of one entry or of one for each component."""

    def energy(self, psi: Wavefunction) -> float:
        return psi.space.inner(psi.modes, (self.frequencies(psi.space) * psi.modes).astype(psi.space.kind))


class ModeMixingTerm(Term, ABC):
    """Gives the mode k the matrix Σ Mᵢ·kᵢ over the components, with the `velocities` M."""

    @property
    @abstractmethod
    def velocities(self) -> Array:
        """Indexed [axis, row, column]."""

    def accumulate(self, space: Space, out: Array, modes: Array) -> None:
        """Add the operator times ψ to `out`. Both hold modes."""
        for (axis, j, k), velocity in np.ndenumerate(self.velocities):
            if velocity:
                space.kernels.axpby(out[j], modes[k], space.momentum_factors(axis), velocity, keep=1)

    def energy(self, psi: Wavefunction) -> float:
        (applied := psi.work().modes)[...] = 0
        self.accumulate(psi.space, applied, psi.modes)
        return psi.space.inner(psi.modes, applied)


class RotationTerm(Term, ABC):
    """Turns the frame about z at the angular velocity `rotation`."""

    rotation: float

    @abstractmethod
    def accumulate(self, space: Space, out: Array, modes: Array) -> None:
        """Add the operator times ψ to `out`. Both hold modes."""


class InteractionTerm(Term, ABC):
    """What the kinds that can be nonlinear share: a search for a ground state asks them for their mean field."""

    @abstractmethod
    def expectation(self, space: Space, values: Array) -> float:
        """⟨ψ|Hψ⟩ for its part of H, from ψ at this rank's grid points."""

    def energy(self, psi: Wavefunction) -> float:
        return self.expectation(psi.space, psi.values()) / self.degree


class DensityTerm(InteractionTerm, ABC):
    """A real potential that the total density n makes at the same point. All such terms share one pass over memory."""

    in_flight = True
    is_contact: ClassVar[bool] = False
    """True if it is proportional to the densities, so that the compiled loops compute it themselves."""

    @abstractmethod
    def potential(self, n: Array, x: Mesh = ()) -> Array:
        """The potential that the density n makes. The positions `x` are sure to be given only if it `uses_position`."""

    @property
    def formula(self) -> Callable[[Any], Any] | None:
        """`potential` as a function of n alone, if `Arithmetic` may try to record it for the compiled loops."""
        return None

    def adder(self, space: Space, layout: Layout) -> Callable[[Array, Array, Array, Index], None]:
        """A function of out, base, ψ and the index of a block, which sets out ← base + the potential there."""
        if self.formula and (record := Arithmetic.of(self.formula)):
            compiled = record.adder(space)
            return lambda out, base, psi, index: compiled(out, base, psi)

        def add(out: Array, base: Array, psi: Array, index: Index) -> None:
            n = space.pool.reals("density", out.shape)
            space.kernels.density(n, psi)
            np.add(base, self.potential(n, layout.mesh(index) if self.uses_position else ()), out=out)

        return add

    @property
    def uses_position(self) -> bool:
        return False

    def estimate(self, n: Any) -> Any:
        """Its typical mean field at the density n, for such scales as the healing length."""
        return self.potential(n)

    def slopes(self) -> set[bool]:
        """Holds True if the potential rises with the density somewhere, and False if it falls somewhere."""
        strength = self.potential(np.ones(()))
        return {bool(strength > 0)} if strength else set()

    def matrix(self, count: int) -> Array:
        """For a contact interaction: the potential that each component feels from a unit density of each."""
        return np.full((count, count), self.potential(np.ones(())))

    def attracts(self, terms: TermSet) -> bool:
        return bool((self.matrix(terms.count) < 0).any())

    def expectation(self, space: Space, values: Array) -> float:
        total = 0.0
        for rows in space.row_blocks():
            n = density(values[:, *rows])
            total += (self.potential(n, space.mesh(rows)) * n).sum(dtype=float)
        return float(space.integral(total))

    def rates(self, terms: TermSet, grid: Grid, times: Sequence[float], peak: float) -> Rates:
        return Rates(mean_field=abs((self.degree - 1) * float(self.estimate(peak))))


def mean_field(terms: TermSet, n: Any) -> Any:
    """The typical potential that the density n makes at its own point, for estimates."""
    return sum(term.estimate(n) for term in terms.terms if isinstance(term, DensityTerm))


class ConvolutionTerm(InteractionTerm, ABC):
    """A potential that is proportional to the density elsewhere. It must see the whole field before a pass."""

    degree = 2
    weights: tuple[float, ...]
    """The share with which each component makes it and feels it."""

    @abstractmethod
    def field(self, space: Space, n: Callable[[Index], Array]) -> Array:
        """The potential at this rank's grid points, valid until the next call. `n` gives the density on some rows."""

    @property
    def is_isolated(self) -> bool:
        """Whether the cloud is alone in space, with no periodic images along any axis."""
        return False

    @property
    def attractive_axis(self) -> Sequence[float] | None:
        """The direction along which it stretches a cloud, if it has one."""
        return None

    @property
    def alike(self) -> bool:
        return not np.ptp(self.weights)

    def attracts(self, terms: TermSet) -> bool:
        return True

    def source(self, psi: Array) -> Array:
        """The weighted density that makes the potential."""
        if len(psi) == 1:
            return density(psi)
        return np.asarray(sum(weight * density(psi[c, None]) for c, weight in enumerate(self.weights)))

    def expectation(self, space: Space, values: Array) -> float:
        field = self.field(space, lambda rows: self.source(values[:, *rows]))
        sums = [w * space.kernels.moments(part, part, field).v_aa for w, part in zip(self.weights, values)]
        return float(space.integral(sum(sums)))


class MixingTerm(InteractionTerm, ABC):
    """An operator at each point that is more than a common phase, such as one that turns components into each other.

    `walls` are the regions of `coupling_in_walls.py`, on the same points as ψ.
    """

    exchanges_spin: ClassVar[bool] = False
    """True for spin exchange. It commutes with whatever all components feel alike, and is stepped in the middle."""
    may_trap: ClassVar[bool] = True
    """Whether it can tell one place from another, or favour some component."""
    is_matrix: ClassVar[bool] = False
    """Whether it is a matrix over the components that pgpe can see, and so weaken in the `walls`."""

    @property
    def is_diagonal(self) -> bool:
        """Whether it only turns each component's phase. Its flows must then take a z for each component too."""
        return False

    @abstractmethod
    def applied(self, psi: Array, x: Mesh, walls: Sequence[Region] = ()) -> Array:
        """The operator times ψ at the points `x`, as a new array."""

    @abstractmethod
    def plain_flow(self, psi: Array, x: Mesh, z: complex, walls: Sequence[Region] = ()) -> Array:
        """The solution of ∂ψ/∂s = z·applied(ψ) at s = 1, as a new array."""

    def flow(self, space: Space, layout: Layout, z: complex, walls: Sequence[Region] = ()) -> Visit:
        """What the fused stepper calls to take `plain_flow` on each block. A term may have a quicker way."""

        def visit(psi: Array, index: Index) -> None:
            psi[...] = self.plain_flow(psi, layout.mesh(index), z, [own.on(index) for own in walls])

        return visit

    @property
    def constant_matrix(self) -> Array | None:
        """Its matrix over the components, if it is linear and the same everywhere."""
        return None

    def links(self, count: int) -> Array:
        """Which pairs of components it can move atoms between, other than by spin exchange."""
        return np.ones((count, count), bool)

    def felt_by(self, component: int) -> None:
        return None

    def expectation(self, space: Space, values: Array, walls: Sequence[Region] = ()) -> float:
        total = 0.0
        for rows in space.row_blocks():
            block = values[:, *rows]
            applied = self.applied(block, space.mesh(rows), [own.on(rows) for own in walls])
            total += (block.conj() * applied).real.sum(dtype=float)
        return float(space.integral(total))

    def energy(self, psi: Wavefunction) -> float:
        walls = regions(psi.space, psi.terms, psi.t) if psi.terms else []
        return self.expectation(psi.space, psi.values(), walls) / self.degree


class Fluctuation(NamedTuple):
    """The noise that a loss or a gain brings to a truncated Wigner run. A term gives it in one of two ways.

    Attributes:
        decay: Gives what `DissipativeTerm.decay` does, from the density on some rows and their index.
        nonlinear: Gives the noise itself for a time and a cell of 1, from ψ and a source of numbered random fields.
    """

    decay: Callable[[Array, Index], tuple[Array | float, float]] | None = None
    nonlinear: Callable[[Array, Callable[[int], Array]], Array] | None = None


class DissipativeTerm(Term, ABC):
    """A loss, a gain or noise. It acts for half a step on each side of the pointwise step, and has no energy."""

    in_ground_state = False

    @property
    def dissipates(self) -> bool:
        return True

    @property
    def needs_values(self) -> bool:
        """Whether it must see the whole field before the pass."""
        return False

    @abstractmethod
    def plain_halves(self, space: Space, now: TermSet, t: float, tau: float, psi: Array) -> tuple[Change, Change]:
        """The two half steps as formulas, for the plain stepper. `psi` is the state before both."""

    @abstractmethod
    def on(self, space: Space, terms: TermSet) -> HalfSteps:
        """Prepare the same two half steps for the fused stepper, which takes them block by block."""

    def decay(self, space: Space, n: Array, rows: Index) -> tuple[Array | float, float]:
        """The rate at which it makes ψ decay on some rows of density n, and the power of n with which that grows."""
        return 0.0, 0.0

    def fluctuation(self, space: Space) -> Fluctuation:
        """Prepare its noise for one step. All ranks call this together."""
        return Fluctuation(decay=partial(self.decay, space))

    def products(self, space: Space) -> list[tuple[RoughOperator, slice]]:
        """The operators P·W·P of any part ∂ψ/∂t = Wψ that its half steps leave out, each with its components."""
        return []

    def steady_rates(self, space: Space, layout: Layout) -> Array | None:
        """Give W for the compiled loop, if its half steps only solve ∂ψ/∂t = W(x)ψ for all components alike."""
        return None

    @property
    def few_body_loss(self) -> tuple[float, float] | None:
        """Give p and Γ for the compiled loop, if it is just ∂ψ/∂t = −Γ·n^p·ψ for all components, with p = 0, 1 or 2."""
        return None

    def phase(self, terms: TermSet, t: float, component: int) -> complex:
        """The phase factor that it expects of a component at rest at time t."""
        return 1


class LayerTerm(DissipativeTerm, ABC):
    """Layers at the box's faces, in which ψ relaxes to fluid at rest."""

    width: tuple[float, ...]
    density: tuple[float, ...]
    """That of each component in the layers, where no potential shapes it."""
    shaped_by: tuple[str, ...]
    """The labels of the potential's terms that shape the fluid in the layers. With none, that is uniform."""

    @abstractmethod
    def background(self, terms: TermSet, component: int) -> tuple[tuple[Term, ...], float]:
        """The scalar equation whose ground state a shaped component relaxes to, and that state's μ."""

    def amplitudes(self, space: Space) -> Array:
        """|ψ| of those ground states at this rank's grid points. Whoever finds them fills this array in."""
        return space.kept(self, lambda: np.zeros((space.components, *space.value_shape), space.real))


class ThermalTerm(Term, ABC):
    """Keeps only the modes with κk² ≤ `cutoff`, and drives them with noise. It needs the projected scheme."""

    cutoff: float
    temperature: float
    in_ground_state = False

    @abstractmethod
    def add_noise(
        self, now: TermSet, modes: Array, projectors: Sequence[Projector], t: float, tau: float, half: int
    ) -> None:
        """Add the noise of one half of the step from t to t + τ. Each component has its projector."""

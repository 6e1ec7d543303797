"""Sum a potential's terms at this rank's grid points: sampled, or filtered.

A filtered term is its exact Fourier series, cut to the grid's modes:

    V(x, t) = amplitude(t)·Σ V̂_l·exp(ik_l·(x − center(t)))

The coefficients V̂ are computed once. A move only shifts their phases, which each rank does for its own modes.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pgpe.arrays import Array, Index
from pgpe.fields.field import Field
from pgpe.fields.functions import ZERO, Signal
from pgpe.fields.layouts import Layout
from pgpe.fields.space import Space, translation
from pgpe.potentials import separated
from pgpe.potentials.contributions import BlockContribution, Contribution, Separable, joined, over_lines
from pgpe.potentials.sampling import add_samples
from pgpe.potentials.solids import Cuboid
from pgpe.potentials.terms import Group, RoughTerm, SmoothTerm, group


class GridPotential:
    """The sum of some terms at the grid points.

    Whatever does not depend on time is computed once. What is cheap to compute on a block is computed there, as a pass
    needs it. With `faded`, the upper half of a filtered term's series falls smoothly to zero, so that it rings only
    near its edges.
    """

    def __init__(
        self,
        space: Space,
        sampled: Sequence[SmoothTerm | RoughTerm],
        filtered: Sequence[RoughTerm] = (),
        faded: bool = False,
    ) -> None:
        self._space, self._fading = space, _fading(space) if faded else []
        self._fixed: Array | None = None
        self._changing: list[Contribution] = []
        self._layers: list[Callable[[Sequence[float], Layout], Callable[[int], BlockContribution | None]]] = []
        """Each is given some instants, and then the number of one."""
        self._separable: list[Separable] = []
        self._scaled: list[tuple[Array, Signal]] = []
        """Arrays of a fixed form, each with its amplitude."""
        self._current: dict[Layout, tuple[object, Array]] = {}
        self._deforming: list[SmoothTerm | RoughTerm] = []
        self._turned: dict[int, Array] = {}
        self._whole: Array | None = None
        for term in sampled:
            if isinstance(term, SmoothTerm) and term.profile.separated and (term.deforms or term.amplitude.varies):
                self._separable.append(partial(_smooth_products, term))
            elif term.deforms:
                self._changing.append(partial(self._sample, term))
                self._deforming.append(term)
            else:
                add_samples(self._still(term.amplitude), term, space.grid, space.coordinates, 0.0, self._unit(term))
        self._add_filtered(filtered)

    def _on(self, layout: Layout, values: Array | None) -> Array:
        """Return an array that is kept in rows, in the given layout. None stands for zeros."""
        if values is None or not layout.turned:
            return layout.nothing if values is None else values
        if id(values) not in self._turned:
            work, turned = self._space.shared(Field).scalar, layout.zeros()
            work.values[...] = values
            work.cross(to_columns=True)
            layout.natural(turned)[...] = work.modes.real
            self._turned[id(values)] = turned
        return self._turned[id(values)]

    def _base(self, t: float, layout: Layout) -> Array:
        fixed = self._on(layout, self._fixed)
        if not self._changing:
            return fixed
        before, values = self._current.pop(layout) if layout in self._current else (None, layout.zeros())
        if before != (state := [term.state(t) for term in self._deforming]):
            values[...] = fixed
            for contribution in self._changing:
                contribution(values, t, layout)
        self._current[layout] = state, values
        return values

    @property
    def is_tabulated(self) -> bool:
        """Whether `tabulated` gives all that depends on time."""
        return not (self._changing or self._layers or self._scaled[1:])

    def tabulated(self, instants: Sequence[float], layout: Layout) -> tuple[Array, Array, Array, Array]:
        """Give the parts that the fused stepper sums by itself, for some instants.

        They are an array of fixed form, its amplitudes, and the two arrays of all `Separable` terms together.
        """
        values, amplitude = self._scaled[0] if self._scaled else (None, ZERO)
        parts = joined([term(instants, layout) for term in self._separable], len(instants), layout, self._space.real)
        return self._on(layout, values), amplitude.over(instants), *parts

    def untabulated(self, instants: Sequence[float], layout: Layout) -> Callable[[int], Callable[[Index], Array]]:
        """Return the function that gives all the rest as `blocks` does, from the number of one of these instants."""
        layers = [prepare(instants, layout) for prepare in self._layers]
        return lambda step: self._summed(instants[step], layout, [own(step) for own in layers], self._scaled[1:])

    def blocks(self, t: float, layout: Layout) -> Callable[[Index], Array]:
        """Return the function that gives the values at time t on a block, valid until the thread asks for another."""
        layers = [prepare([t], layout)(0) for prepare in self._layers]
        if not self._separable:
            return self._summed(t, layout, layers, self._scaled)
        (across,), (along,) = joined([term([t], layout) for term in self._separable], 1, layout, self._space.real)
        return self._summed(t, layout, [*layers, partial(self._add_products, across, along, layout)], self._scaled)

    def _add_products(self, across: Array, along: Array, layout: Layout, out: Array, base: Array, index: Index) -> None:
        lines = across.reshape(*layout.shape[:-1], -1)[index[: out.ndim - 1]].reshape(-1, len(along))
        series = self._space.pool.reals("series", out.shape)
        np.dot(lines, along, out=series.reshape(len(lines), -1))
        np.add(base, series, out=out)

    def _summed(
        self, t: float, layout: Layout, given: list[BlockContribution | None], scaled: Sequence[tuple[Array, Signal]]
    ) -> Callable[[Index], Array]:
        base, layers = self._base(t, layout), [layer for layer in given if layer]
        for values, amplitude in scaled:
            held = self._on(layout, values)  # that may communicate, so it must not depend on the amplitude
            if factor := amplitude(t):
                layers.append(partial(_add_scaled, held, factor))
        if not layers:
            return base.__getitem__
        pool, name = self._space.pool, f"V {id(self)}"

        def block(index: Index) -> Array:
            part = base[index]
            out = pool.reals(name, part.shape)
            for layer in layers:
                layer(out, part, index)
                part = out
            return out

        return block

    def at(self, t: float) -> Array:
        """The values at time t by rows, valid until the next call."""
        layout = self._space.rows
        if not (self._layers or self._scaled or self._separable):
            return self._base(t, layout)
        block, whole = self.blocks(t, layout), layout.zeros() if self._whole is None else self._whole
        self._space.pool.each(lambda index: np.copyto(whole[index], block(index)), layout.blocks)
        self._whole = whole
        return whole

    @staticmethod
    def _unit(term: SmoothTerm | RoughTerm) -> float:
        return 1.0 if term.amplitude.varies else term.amplitude(0)

    def _still(self, amplitude: Signal) -> Array:
        """Give the array to which a term of fixed form is added. If its `amplitude` varies, that scales the array
        later.
        """
        if amplitude.varies:
            values = self._space.rows.zeros()
            self._scaled.append((values, amplitude))
            return values
        if self._fixed is None:
            self._fixed = self._space.rows.zeros()
        return self._fixed

    def _sample(self, term: SmoothTerm | RoughTerm, out: Array, t: float, layout: Layout) -> None:
        add_samples(layout.natural(out), term, self._space.grid, layout.coordinates, t, term.amplitude(t))

    def _add_filtered(self, terms: Sequence[RoughTerm]) -> None:
        space = self._space
        for term in terms:
            if term.complement and term.amplitude.varies:
                self._separable.append(partial(_background, term))
            elif term.complement:
                self._still(term.amplitude)[...] += term.background(0)
        separable = [] if self._fading else terms
        boxes = [t for t in separable if isinstance(t.shape, Cuboid) and (t.moves or t.amplitude.varies)]
        self._separable += [separated.BoxSeries(space, term) for term in boxes]
        short = separated.chosen([term for term in separable if term not in boxes], space.grid)
        self._separable += [separated.SeparatedSeries(space, term) for term in short]
        deforming = []
        for found in group([term for term in terms if term not in boxes + short]):
            if found.moves or found.timed:
                deforming.append(found)
                self._deforming += found.terms
            else:
                (series,) = found.coefficients(space, [space.band], 0.0)
                values = space.shared(Field).scalar.values_of(series, self._fading)
                self._still(found.amplitude)[...] += values.real
        if deforming:
            self._changing.append(_FilteredGroups(space, deforming, self._fading))


def _fading(space: Space) -> list[Array]:
    """For each axis, a factor that is 1 on the lower half of the modes, and falls as cos² to 0 at the highest."""
    beyond = [np.maximum(4 * abs(waves.numbers) / n - 1, 0) for waves, n in zip(space.band, space.grid.shape)]
    return [np.cos(np.pi / 2 * own) ** 2 + 0j for own in beyond]


def _add_scaled(values: Array, factor: float, out: Array, base: Array, index: Index) -> None:
    np.add(base, factor * values[index], out=out)


def _smooth_products(term: SmoothTerm, instants: Sequence[float], layout: Layout) -> tuple[Array, Array]:
    assert term.profile.separated
    position = [x - center.over(instants)[:, None] for x, center in zip(layout.coordinates, term.center)]
    products, height = [*map(layout.ordered, term.profile.separated(position, instants))], term.amplitude.over(instants)
    across = np.broadcast_arrays(*(over_lines(factors[:-1], height) for factors in products))
    return np.stack(across, 2), np.stack(np.broadcast_arrays(*(factors[-1] for factors in products)), 1)


def _background(term: RoughTerm, instants: Sequence[float], layout: Layout) -> tuple[Array, Array]:
    return term.amplitude.over(instants)[:, None, None], np.ones((1, 1, 1))


class _FilteredGroups:
    """Any other filtered terms that move: shift each group's coefficients, add them, and transform the sum."""

    def __init__(self, space: Space, groups: list[Group], fading: list[Array]) -> None:
        self._space, self._groups, self._fading = space, groups, fading
        self._kept = [None if g.timed else g.coefficients(space, [space.band], 0.0)[0] for g in groups]

    def __call__(self, out: Array, t: float, layout: Layout) -> None:
        space, work = self._space, self._space.shared(Field).scalar
        if not any(found.amplitude(t) for found in self._groups):
            return
        spectra = [
            g.coefficients(space, [space.band], t)[0] if kept is None else kept
            for g, kept in zip(self._groups, self._kept)
        ]
        for i, (found, spectrum) in enumerate(zip(self._groups, spectra)):
            shift = translation(space.band, found.offset(t))
            space.kernels.axpby(work.modes, spectrum, shift, found.amplitude(t), keep=i > 0)
        if self._fading:
            space.kernels.axpby(work.modes, work.modes, self._fading)
        work.to_values()
        if layout.turned:
            work.cross(to_columns=True)

        def add(index: Index) -> None:
            out[index] += (np.moveaxis(work.modes[:, *index], 0, -1) if layout.turned else work.values[index]).real

        space.pool.each(add, layout.blocks)

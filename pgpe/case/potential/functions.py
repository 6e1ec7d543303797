"""The [[potential]] tables that are functions, with no edge of their own."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import product
from math import floor, inf, pi, prod, sqrt
from operator import add
from typing import Any, ClassVar

import numpy as np

from pgpe.arrays import Array
from pgpe.case.potential.base import FileName, Number, OfSpace, PotentialSection, period
from pgpe.case.potential.images import warn_of_brightness
from pgpe.errors import InputError
from pgpe.fields.functions import ZERO, Profile, Signal, sample_times
from pgpe.fields.grid import Axis, Grid
from pgpe.keys import grid_values
from pgpe.keys.scope import Scope, is_list
from pgpe.keys.signals import signal
from pgpe.potentials import rough
from pgpe.potentials.posed import unturned
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.reading.dimensions import FREQUENCY, NUMBER, Dimension

_NARROW = 3
"""In cells. The samples of a Gaussian with a smaller waist lose more than 1e-5 of it."""


class Smooth(PotentialSection):
    """A smooth potential of any form. It is sampled on the grid, and does not wrap around the box.

    Args:
        profile: A formula in x, y, z and t, a function of them, or an array of the values at the grid points. If it has
            a jump, use a shape or `Rough`.
        file: In place of `profile`, a file with that array.
        dataset: Which of the file's arrays to take, if it has several.
    """

    profile: Any = 1
    file: FileName | None = None
    dataset: str | None = None

    def _build(self, scope: Scope, key: str, grid: Grid) -> SmoothTerm:
        basics = self._basics(scope, key)
        if self.wrap:
            raise InputError(f'{key}.wrap: a smooth term is never wrapped. Remove the key, or use shape = "rough".')
        if self.file is not None and "profile" in self.model_fields_set:
            raise InputError(f"{key}: give either profile or file, not both.")
        if self.file is not None:
            key = f"{key}.file"
            values, fit, brightness = scope.load(
                key, self.file, grid_values.read, self.dataset, grid, not scope.earlier
            )
            warn_of_brightness(scope, key, brightness)
            return SmoothTerm(*basics, grid_values.profile(scope, key, values, fit))
        if is_list(self.profile):
            found = grid_values.as_array(scope, f"{key}.profile", self.profile, grid)
            return SmoothTerm(*basics, grid_values.profile(scope, f"{key}.profile", *found))
        return SmoothTerm(*basics, scope.profile(f"{key}.profile", self.profile, timed=True))


class _Centred(PotentialSection):
    """A smooth function with a scale for each axis, which may be turned about z.

    Args:
        angle: The turn about z, counter-clockwise, in radians. It may follow the time.
    """

    angle: Any = 0

    def _term(
        self,
        scope: Scope,
        key: str,
        scales: Sequence[Signal],
        function: Callable[[Sequence[Array], list[float]], Any],
    ) -> SmoothTerm:
        basics, angle = self._basics(scope, key), self._angle(scope, key, self.angle)

        def profile(position: Sequence[Array], t: float) -> Array:
            now = [scale(t) for scale in scales]
            copies = self._copies(position, now, scope.grid)
            return sum(function(unturned(x, angle(t)) if angle != ZERO else x, now) for x in copies)  # type: ignore[return-value]

        signals = tuple(signal for signal in (angle, *scales) if signal.varies)
        axes = frozenset(range(scope.ndim))

        def separated(position: Sequence[Array], instants: Sequence[float]) -> list[list[Array]]:
            return self._products(position, [scale.over(instants)[:, None] for scale in scales], scope)

        found = Profile(
            key, profile, axes, bool(signals), signals=signals, separated=separated if angle == ZERO else None
        )
        return SmoothTerm(*basics, found)

    @abstractmethod
    def _products(self, position: Sequence[Array], scales: Sequence[Array], scope: Scope) -> list[list[Array]]:
        """The unturned function as a sum of products; see `Profile.separated`."""

    def _copies(self, position: Sequence[Array], scales: list[float], grid: Grid) -> Iterable[Sequence[Array]]:
        return [position]


class Harmonic(_Centred):
    """A harmonic trap, ½m(2πf)²x² along each axis. Without units that is (2πf)²x²/(4κ). `amplitude` is a factor.

    Args:
        frequency: f in cycles, not radians: one for all axes, or one for each. It may follow the time.
    """

    frequency: Any
    _unit: ClassVar[Dimension] = NUMBER

    def _build(self, scope: Scope, key: str, grid: Grid) -> SmoothTerm:
        if self.wrap:
            raise InputError(f"{key}.wrap: a harmonic trap is never wrapped. Remove the key.")
        items, kinetic = scope.per_axis(f"{key}.frequency", self.frequency, spread=True), scope.kinetic
        frequencies = [signal(scope, *item, unit=FREQUENCY) for item in items]
        term = self._term(
            scope, key, frequencies, lambda x, f: sum((pi * fi * xi) ** 2 / kinetic for xi, fi in zip(x, f))
        )
        scope.weights[key] = tuple(w * kinetic / own for w, own in zip(scope.weights[key], scope.kinetics))
        return term

    def _products(self, position: Sequence[Array], scales: Sequence[Array], scope: Scope) -> list[list[Array]]:
        ones, parts = [np.ones((1, x.shape[1])) for x in position], zip(position, scales)
        return [[*ones[:i], (pi * f * x) ** 2 / scope.kinetic, *ones[i + 1 :]] for i, (x, f) in enumerate(parts)]


class Gaussian(_Centred):
    """A Gaussian beam, exp(−2Σx²/waist²). It is sampled, so a waist needs three cells.

    Args:
        waist: One for all axes, or one for each, with `inf` for a sheet or a beam. It may follow the time.
    """

    waist: Any

    def _build(self, scope: Scope, key: str, grid: Grid) -> SmoothTerm:
        waists = self._lengths(scope, f"{key}.waist", self.waist)
        for waist, axis in zip(waists, grid.axes):
            widths = [width for t in sample_times(scope.start, scope.end) if (width := waist.tried(t)) < inf]
            if max(widths, default=0) > 4 * axis.length and self.wrap is not False:
                raise InputError(
                    f"{key}.waist: is far wider than the box, so its copies add up. Write inf, or wrap = false."
                )
            if min(widths, default=inf) < _NARROW * axis.spacing:
                scope.warnings.append(
                    f"{key}.waist is only {min(widths) / axis.spacing:.2g} cells, and needs {_NARROW} to be sampled "
                    'well. Raise domain.points, or give it as shape = "rough".'
                )
        if self.angle and self.wrap is not False and inf in [waist.tried(scope.start) for waist in waists[:2]]:
            raise InputError(f"{key}.angle: a slanting sheet does not fit a periodic box. Add wrap = false.")

        def bell(x: Sequence[Array], now: list[float]) -> Array:
            squares = [np.minimum((xi * (sqrt(2) / max(w, 1e-100))) ** 2, 200) for xi, w in zip(x, now)]
            if self.angle:  # x and y are then whole arrays, and share one exponential
                squares[:2] = [squares[0] + squares[1]]
            return prod((np.exp(-square) for square in squares), start=np.ones(()))

        return self._term(scope, key, waists, bell)

    def _products(self, position: Sequence[Array], scales: Sequence[Array], scope: Scope) -> list[list[Array]]:
        factors = []
        for x, waist, axis in zip(position, scales, scope.grid.axes):
            bells = []
            for copy in self._copies_along(x, float(waist.max()), axis):
                square = np.square(copy * (sqrt(2) / np.maximum(waist, 1e-100)))
                bells.append(np.exp(-square, out=np.zeros(square.shape), where=square < 37))  # the rest is round-off
            factors.append(reduce(add, bells))
        return [factors]

    def _copies_along(self, x: Array, waist: float, axis: Axis) -> list[Array]:
        """Give a coordinate relative to each periodic copy that matters. Beyond 4.3 waists, one is below round-off."""
        if self.wrap is False or waist == inf:
            return [x]
        count, nearest = floor(4.3 * waist / axis.length + 0.5), x - axis.length * np.rint(x * (1 / axis.length))
        return [nearest + n * axis.length if n else nearest for n in range(-count, count + 1)]

    def _copies(self, position: Sequence[Array], scales: list[float], grid: Grid) -> Iterable[Sequence[Array]]:
        waists = [max(scales[:2]) if self.angle and i < 2 else waist for i, waist in enumerate(scales)]
        return product(*map(self._copies_along, position, waists, grid.axes))


def _displaced(profile: Profile, center: tuple[Signal, ...]) -> Profile:
    def function(position: Sequence[Array], t: float) -> Any:
        return profile.function([x - c(t) for x, c in zip(position, center)], t)

    return replace(profile, function=function, timed=profile.timed or any(c.varies for c in center), signals=center)


class Rough(PotentialSection):
    """A potential of any form, with jumps or integrable singularities. Its Fourier coefficients come from quadrature.

    Args:
        profile: A formula in x, y and z, or a function of them. If it uses t, it is integrated again at every step,
            which is slow.
        oversample: The nodes in each cell along each axis. The default is 256 in 1D, 16 in 2D and 4 in 3D; or with t,
            16, 4 and 2.
    """

    profile: OfSpace
    oversample: Number | None = None

    def _build(self, scope: Scope, key: str, grid: Grid) -> RoughTerm:
        basics = self._basics(scope, key)
        profile = scope.profile(f"{key}.profile", self.profile, timed=True)
        if self.wrap is False:  # it then moves within its profile, over a period that stays put
            profile, basics = _displaced(profile, basics[3]), (*basics[:3], (ZERO,) * grid.ndim)
        asked = rough.default_oversampling(grid.ndim, profile.timed) if self.oversample is None else self.oversample
        nodes = scope.integer(f"{key}.oversample", asked, least=2)
        if nodes**grid.ndim > 2**16:
            raise InputError(
                f"{key}.oversample: {nodes} would take {nodes**grid.ndim} FFTs, above the limit of 65536. Lower it."
            )
        if profile.timed and self.wrap is not False:
            scope.warnings.append(
                f"{key} uses t, so it is integrated again at every step: {nodes**grid.ndim} evaluations and FFTs "
                "of the whole grid, where a plain step takes 2 FFTs. If it only moves or changes height, "
                "put t in center or amplitude instead, which is free."
            )
        return RoughTerm(
            *basics, rough.OversampledFunction(profile, period(grid, basics[3], (None,) * grid.ndim), nodes)
        )

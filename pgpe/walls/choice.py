"""Decide for each rough term whether it goes by its Fourier coefficients or as an effective wall."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from pgpe.errors import InputError, NumericalError
from pgpe.fields.functions import ONE, Signal
from pgpe.fields.grid import Grid
from pgpe.parallel.comm import Comm
from pgpe.parallel.memory import per_node
from pgpe.potentials.clipped import Clipped
from pgpe.potentials.pixels import Pixels
from pgpe.potentials.profiled import Profiled
from pgpe.potentials.terms import RoughTerm, SmoothTerm
from pgpe.walls.jumps import covered, tallest_jump, uncut
from pgpe.walls.lasting_height import LastingHeight
from pgpe.walls.levels import HeightLevel, levels_of
from pgpe.walls.outlines import THIN, Outline, Placement
from pgpe.walls.terms import DiscretizedTerm, Wall

WAYS = ("auto", "exact", "effective")
CROSS_OVER = {"product": 2.0, "filtered": 1.2}
"""The V·h²/κ from which the effective wall is the more accurate, by how the scheme takes rough terms."""
_HANDOVER = 1.5
"""A height that changes has become wholly effective at this multiple of the cross-over."""
_LEAKY = 8.0
"""Up to this V·h²/κ, a shape with thin parts is better left exact."""
_UNDERMINING = 3.0
"""A well of this V·h²/κ takes away half of an effective wall's height."""

Terms = tuple[SmoothTerm | RoughTerm, ...]


@dataclass(frozen=True)
class WallSettings:
    """What the choice depends on.

    Attributes:
        wanted: The value of `numerics.walls`.
        rough_by: How the scheme takes rough terms.
        times: Some times that span the run.
        prepared: The labels of the terms that the ground state feels.
    """

    grid: Grid
    kinetic: float
    wanted: str
    rough_by: str
    times: Sequence[float]
    prepared: Collection[str]
    comm: Comm


class _Share:
    """The fraction of a changing height that is effective. It rises smoothly, so the fluid feels no blow."""

    def __init__(self, lasting_height: LastingHeight, outline: Outline, limit: float) -> None:
        self._lasting_height, self._outline, self._limit = lasting_height, outline, limit
        self._last: tuple[float | None, float] = None, 0.0

    def __call__(self, t: float) -> float:
        if not t == self._last[0]:  # noqa: SIM201  (an Instant must get to answer)
            self._last = t, self._compute(t)
        return self._last[1]

    def _compute(self, t: float) -> float:
        lasting_height, limit = self._lasting_height, self._limit
        if not limit:
            return float(lasting_height.peak * lasting_height.amplitude.tried(t) > 0)
        hardness = lasting_height.above(limit * lasting_height.stiffness, t) / lasting_height.stiffness
        if hardness in (0, inf):
            return float(hardness > 0)
        lowest = max(limit, _least_hardness(self._outline))
        u = min(max((hardness / lowest - 1) / (_HANDOVER - 1), 0.0), 1.0)
        return u * u * (3 - 2 * u)


def _least_hardness(outline: Outline) -> float:
    """Give the least V·h²/κ at which an outline may become a wall, which is higher if it has thin parts."""
    thinnest, thickest = outline.thickness
    if thickest < THIN:
        return inf
    return _LEAKY if thinnest < THIN else 0.0


def _finite(term: RoughTerm, why: str) -> RoughTerm:
    def amplitude(t: float) -> float:
        if (value := term.amplitude(t)) == inf:
            raise NumericalError(f"{term.label}.amplitude is inf at t = {t:.6g}, but {why}")
        return value

    return replace(term, amplitude=replace(term.amplitude, function=amplitude)) if term.amplitude.varies else term


class _Candidate:
    """One rough term, and the ways in which it could be carried."""

    def __init__(self, term: RoughTerm, setting: WallSettings) -> None:
        self.term, self.setting, grid = term, setting, setting.grid
        self._profiled = shape if isinstance(shape := uncut(term), Profiled) else None
        self._support = self._profiled.support if self._profiled else shape
        spacing = max((grid.axes[axis].spacing for axis in self._support.bounded), default=1.0)
        start, prepared = setting.times[0], term.label in setting.prepared
        jump = tallest_jump(term, grid, start)
        self.lasting_height = LastingHeight(term.amplitude, jump, setting.kinetic / spacing**2, start, prepared)
        self.times = setting.times if term.amplitude.varies else setting.times[:1]
        self.hard = any(term.amplitude.tried(t) == inf for t in self.times)
        self.limit = 0.0 if setting.wanted == "effective" else CROSS_OVER.get(setting.rough_by, inf)

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest V·h²/κ that it stands at."""
        heights = [self.lasting_height(t) / self.lasting_height.stiffness for t in self.times]
        return min(heights), max(heights)

    def _layers(self, flipped: bool = False) -> list[HeightLevel]:
        term = self.term
        outside = (self._profiled.outside if self._profiled else term.complement) != flipped
        placement = Placement(
            self.setting.grid, outside, term.wrap is not False, None if term.moves else term.position(0)
        )
        return levels_of(self._support, placement, self.hard, self.setting.comm)

    def _discretized(
        self, walls: Sequence[Wall], exact: RoughTerm | None, outline: Outline | None, floor: float = 0.0
    ) -> DiscretizedTerm:
        parts = {
            "walls": tuple(walls),
            "exact": exact,
            "floor": floor,
            "lasting_height": self.lasting_height,
            "outline": outline,
        }
        return DiscretizedTerm(**vars(self.term), **parts)  # type: ignore[arg-type]

    def _wall(self, layer: HeightLevel, share: Signal, sign: int = 1) -> Wall:
        term = self.term
        basics = term.name, term.label, term.amplitude, term.center
        return Wall(*basics, layer.outline, sign * layer.rise, share, self._profiled, self.setting.kinetic)

    def exact(self, why: str) -> DiscretizedTerm:
        if self.hard:
            raise InputError(f"{self.term.label}.amplitude: is inf, but {why}")
        tall = max(map(abs, self.span)) > 1
        layers = self._layers() if tall else []
        return self._discretized((), _finite(self.term, why), layers[-1].outline if layers else None)

    def well(self) -> DiscretizedTerm | None:
        """Turn a deep well that holds the fluid into its floor with a wall all around. Returns None if it is no such
        well.
        """
        term = self.term
        picture = getattr(self._support, "body", self._support)
        binary = not isinstance(picture, Pixels) or self.setting.comm.on_root(
            lambda: np.isin(picture.values, (0, 1)).all()
        )
        if (
            term.amplitude.varies
            or term.shape.timed
            or self._profiled
            or not self.lasting_height.prepared
            or not binary
        ):
            return None
        if len(layers := self._layers(flipped=True)) != 1 or -self.span[0] <= _least_hardness(layers[0].outline):
            return None
        return self._discretized([self._wall(layers[0], ONE, -1)], None, layers[0].outline, term.amplitude(0))

    def wall(self) -> DiscretizedTerm:
        term, why = self.term, "its shape has no edge that a wall could follow. Give a finite amplitude."
        if not self._support.bounded:
            why = "its shape fills the box. For walls along the box's faces, leave four cells between them and it."
        # A picture's tallest level may be too small for the samples to have met it.
        sure = isinstance(self._support, Pixels) and not self._profiled
        if sure:
            values = self._support.values  # type: ignore[attr-defined]
            peak = float(1 - values.min() if term.complement else values.max())
            sampled, self.lasting_height = self.lasting_height, replace(self.lasting_height, peak=peak)
        low = not term.amplitude.varies and self.span[1] <= self.limit
        if low or not (layers := self._layers()):
            self.lasting_height = sampled if sure else self.lasting_height
            return self.exact(why)
        return self._changing(layers) if term.amplitude.varies else self._constant(layers)

    def _changing(self, layers: list[HeightLevel]) -> DiscretizedTerm:
        term, outline = self.term, layers[-1].outline
        share = Signal(("share", term.label), _Share(self.lasting_height, outline, self.limit))

        def rest(t: float) -> float:
            return 0.0 if (fraction := share(t)) == 1 else (1 - fraction) * term.amplitude(t)

        exact = replace(term, amplitude=Signal(("rest", term.label), rest))
        return self._discretized([self._wall(layer, share) for layer in layers], exact, outline)

    def _constant(self, layers: list[HeightLevel]) -> DiscretizedTerm:
        term, hardness = self.term, self.span[1] / layers[-1].top

        def tall(layer: HeightLevel) -> bool:
            least = max(self.limit, _least_hardness(layer.outline)) if self.limit and not self.hard else 0.0
            return hardness * layer.top > least

        walls = [layer for layer in layers if hardness * layer.top > self.limit and tall(layer)]
        if not walls:
            return self._discretized((), term, layers[-1].outline)
        exact = None
        if lower := [layer for layer in layers if layer not in walls]:
            if not isinstance(self._support, Pixels) or self._profiled:
                walls = layers
            else:
                exact = replace(term, shape=self._lower_levels(lower), complement=False)
        return self._discretized([self._wall(layer, ONE) for layer in walls], exact, walls[-1].outline)

    def _lower_levels(self, layers: list[HeightLevel]) -> Pixels | Clipped:
        picture, term = self._support, self.term
        assert isinstance(picture, Pixels)

        def values() -> Any:
            heights = 1 - picture.values if term.complement else picture.values
            return sum(layer.rise * (heights >= layer.top) for layer in layers)

        shape = Pixels(per_node(self.setting.comm, values), picture.extent)
        return Clipped(shape, term.center, self.setting.grid) if term.wrap is False else shape


def discretize(terms: Terms, setting: WallSettings) -> Terms:
    """Return the same terms, with each rough one as a `DiscretizedTerm` that says how it is taken."""
    candidates = [_Candidate(term, setting) for term in terms if isinstance(term, RoughTerm)]
    if setting.rough_by == "sampled":
        if setting.wanted == "effective":
            raise InputError('numerics.walls: the sampled baselines have no effective walls. Set time.scheme = "auto".')
        done = {c.term: c.exact('this scheme samples the potential. Set time.scheme = "auto".') for c in candidates}
    elif setting.wanted == "exact":
        done = {c.term: c.exact('that has no Fourier coefficients. Set numerics.walls = "auto".') for c in candidates}
    else:
        done = _walls_and_wells(candidates, setting)
    return tuple(done.get(term, term) for term in terms)  # type: ignore[arg-type]


def _walls_and_wells(candidates: list[_Candidate], setting: WallSettings) -> dict[RoughTerm, DiscretizedTerm]:
    """Choose for all terms together. An effective wall is low, so a deep well must not cut into it."""
    grid, spans = setting.grid, {c: c.span for c in candidates}
    deep = [c for c in candidates if spans[c][0] < -_UNDERMINING]
    tall = [c for c in candidates if spans[c][1] > c.limit]
    done = {}
    if len(deep) == 1:
        bare = all(covered(deep[0].term, c.term, grid, setting.times[0]) < 0.99 for c in tall)
        if bare and (well := deep[0].well()):
            done[deep.pop().term] = well
    for candidate in (c for c in candidates if c.term not in done):
        term, cutting = candidate.term, None
        if candidate in tall:
            for other in deep:
                times = setting.times[::8] if term.moves or other.term.moves else setting.times[:1]
                if other is not candidate and any(covered(other.term, term, grid, t) for t in times):
                    cutting = (
                        f"the deep well {other.term.label} cuts into it. Draw the opening as part of the wall's shape."
                    )
        done[term] = candidate.exact(cutting) if cutting else candidate.wall()
    return done

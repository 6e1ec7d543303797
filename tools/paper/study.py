"""Which runs the convergence figures of one case need, and what they show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pgpe.arrays import Array
from tools.paper.runs import Run, errors, orders

GRIDS = (256, 512, 1024, 2048)
_MULTIPLES = [2.0**n for n in range(-1, 13)]


@dataclass(frozen=True)
class Plan:
    """As in the paper, errors in space are against `ltsefp` with the same step, so the step's error cancels."""

    case: str
    papers_reference: bool = False

    @property
    def reference(self) -> Run:
        return self.space_reference if self.papers_reference else Run.at_limit(self.case, "strang-filtered", 8192)

    @property
    def space_reference(self) -> Run:
        return (
            Run(self.case, "ltsefp", 16384, 10**7) if self.papers_reference else Run(self.case, "ltsefp", 4096, 52_000)
        )

    @property
    def check(self) -> Run:
        """The reference with twice its spacing and four times its step."""
        return replace(self.reference, points=self.reference.points // 2, steps=self.reference.steps // 4)

    def in_time(self, points: int) -> list[Run]:
        return [run for times in _MULTIPLES if (run := self.marked(points, times)).tau < 0.01]

    def marked(self, points: int, times: float = 1.0) -> Run:
        return Run.at_limit(self.case, "ltsefp", points, times)

    def in_space(self, scheme: str) -> list[Run]:
        return [replace(self.space_reference, scheme=scheme, points=points) for points in GRIDS]

    def rivals(self) -> list[Run]:
        """At N = 1024 and τ = h²/4."""
        return [
            Run(self.case, name, 1024, 4096)
            for name in ("strang-efp", "strang-filtered", "ltsefp", "strang, V sampled")
        ]

    def runs(self) -> set[Run]:
        series = [*map(self.in_time, GRIDS), *map(self.in_space, ("ltsefp", "ltsfp")), self.rivals()]
        return {self.reference, self.space_reference, self.check}.union(*series)


@dataclass(frozen=True)
class Study:
    plan: Plan
    modes: Mapping[Run, Array]

    def errors(self, runs: Sequence[Run], in_space: bool = False) -> list[Array]:
        reference = self.plan.space_reference if in_space else self.plan.reference
        return [errors(self.modes[run], self.modes[reference]) for run in runs]

    def time_orders(self, runs: Sequence[Run]) -> Array:
        return orders([run.tau for run in runs], self.errors(runs))

    def space_orders(self, scheme: str) -> Array:
        runs = self.plan.in_space(scheme)[-2:]
        return orders([run.h for run in runs], self.errors(runs, in_space=True))

    def findings(self) -> dict[str, Array]:
        """Each in L² and H¹."""
        plan, finest = self.plan, self.plan.in_time(GRIDS[-1])
        # The same step is at the limit on the second grid, and 16 times above it on the finest.
        within, beyond = self.errors([plan.marked(GRIDS[1]), finest[5]])
        # With orders of at least 2 and 1.5, the reference's error is its distance to the check over 2^order − 1.
        own = self.errors([plan.check])[0] / [3, 2**1.5 - 1]
        return {
            "Order in time along τ = h²/π, from h = 2⁻⁴ to 2⁻⁶": self.time_orders(list(map(plan.marked, GRIDS[1:]))),
            "Order in time for τ ≥ 16h²/π, at h = 2⁻⁶": self.time_orders(finest[5:]),
            "Error at τ = 1.2e-3: on h = 2⁻⁶ over that on h = 2⁻⁴": beyond / within,
            "Order in space of LTSeFP, from h = 2⁻⁵ to 2⁻⁶": self.space_orders("ltsefp"),
            "Order in space of LTSFP, likewise": self.space_orders("ltsfp"),
            "Error of the reference": own,
            "The same over the least error in time": own / self.errors(finest[:1])[0],
        }

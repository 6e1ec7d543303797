"""Take steps of one field, by the plain or the fused stepper."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pgpe.arrays import Array
from pgpe.fields.field import Field
from pgpe.stepping.flows import Flows, Span
from pgpe.stepping.schemes.base import Scheme
from pgpe.stepping.step_averages import Step


class Stepper:
    """A field and the flows that move it.

    The fused flows lag behind the steps, and leave the field between modes and values. `up_to_date` catches up.
    """

    def __init__(self, field: Field, plain: bool) -> None:
        self._field, self._plain = field, plain
        self._flows: Flows | None = None
        self._lagging = False
        self.drifts_since_kick: Sequence[Span] = []
        """What `Flows.drifts_since_kick` was at the last pause. Clear it when the field is given another state."""

    @property
    def up_to_date(self) -> Field:
        """The field with its modes. After steps, all ranks must ask for it together."""
        if self._lagging and self._flows:
            self._lagging = False
            self._flows.catch_up()
            self.drifts_since_kick = self._flows.drifts_since_kick
        return self._field

    def flows(self, scheme: Scheme) -> Flows:
        """Give the flows with which to move the field. It counts as lagging from then on."""
        if self._flows is None:
            self._flows = scheme.plain(self._field) if self._plain else scheme.fused(self._field)
        if not self._lagging:
            self._flows.drifts_since_kick, self._lagging = self.drifts_since_kick, True
        return self._flows

    def take(self, scheme: Scheme, steps: Sequence[Step]) -> None:
        scheme.take(self.flows(scheme), steps)

    @contextmanager
    def lent(self, modes: Array) -> Iterator[None]:
        """Let the steps inside a `with` block move other modes. The field's own are back in place afterwards."""
        field, drifts_since_kick = self.up_to_date, self.drifts_since_kick
        self._swap(modes)
        self.drifts_since_kick = []
        try:
            yield
            self._swap(modes)
        except BaseException:
            self._flows, self._lagging = None, False
            field.space.kernels.axpby(field.modes, modes)
            raise
        finally:
            self.drifts_since_kick = drifts_since_kick

    def _swap(self, modes: Array) -> None:
        own, space = self.up_to_date.modes, self._field.space
        spare = space.shared(Field).modes
        for target, source in ((spare, own), (own, modes), (modes, spare)):
            space.kernels.axpby(target, source)

    def mass(self) -> float:
        """Return ∫|ψ|² without catching up, so it may be a step old."""
        return self._flows.mass() if self._flows else self._field.space.inner(self._field.modes, self._field.modes)

"""The switch that all noise on one grid obeys, whichever term makes it."""

from collections.abc import Iterator
from contextlib import contextmanager

from pgpe.fields.space import Space


class NoiseSettings:
    """Whether noise is on. `space.shared` holds the one instance of a grid."""

    def __init__(self, space: Space) -> None:
        self.on = True

    @contextmanager
    def off(self) -> Iterator[None]:
        """Make no noise inside a `with` block, as in the twin runs that measure the error."""
        self.on = False
        try:
            yield
        finally:
            self.on = True

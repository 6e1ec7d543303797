"""[numerics]: the choices of method that leave the equation as it is."""

from typing import Annotated

from pgpe.arrays import PRECISIONS
from pgpe.keys.scope import Scope
from pgpe.keys.section import Key, Section
from pgpe.products.choice import ROUTES
from pgpe.walls.choice import WAYS


class Numerics(Section):
    """The keys of [numerics]. From Python they are arguments of `Simulation`, which describes them."""

    product: Annotated[str, Key(Scope.choice, free=True, known=ROUTES)] = "auto"
    walls: Annotated[str, Key(Scope.choice, known=WAYS)] = "auto"
    drift_limit: Annotated[float, Key(Scope.number, free=True, above=0, infinite=True)] = 0.1
    precision: Annotated[str, Key(Scope.choice, known=PRECISIONS)] = "double"
    stepper: Annotated[str, Key(Scope.choice, free=True, known=("fused", "plain"))] = "fused"

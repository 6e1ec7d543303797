"""Work on the modes of one axis, while the other axes keep their grid points."""

from collections.abc import Callable

import numpy as np

from pgpe import arrays
from pgpe.arrays import Array
from pgpe.fields.space import Space


def multiply_modes_along(space: Space, values: Array, axis: int, factor: Callable[[list[Array]], Array]) -> None:
    """Transform each component's grid values along one axis, multiply them by `factor(x)`, and transform back.

    That axis is first made whole on each rank. `x` holds the coordinates of the points that the rank then has.
    """
    pencils = space.pencils
    exchanges = [layout for layout in range(axis, space.grid.ndim - 1) if pencils.exchanges(layout)]
    x = arrays.spread([own.coordinates[part] for own, part in zip(space.grid.axes, pencils.index[axis])])
    factors = np.broadcast_to(factor(x), (len(values), *pencils.local[axis]))
    for part, own in zip(values, factors):
        stages = [*(arrays.zeros(pencils.local[layout], space.kind) for layout in exchanges), part]
        for i in reversed(range(len(exchanges))):
            pencils.descend(exchanges[i], stages[i + 1], stages[i])
        stages[0][...] = np.fft.ifft(own * np.fft.fft(stages[0], axis=axis), axis=axis)
        for i in range(len(exchanges)):
            pencils.ascend(exchanges[i], stages[i], stages[i + 1])

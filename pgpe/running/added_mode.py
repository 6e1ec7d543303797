"""Add a stored Bogoliubov mode to an initial state, as `initial.mode` asks."""

from math import sqrt

import numpy as np

from pgpe.arrays import Array
from pgpe.case.initial_file import initial_fit, read_initial
from pgpe.case.modes import AddedMode
from pgpe.errors import DamagedFile, InputError, blame
from pgpe.fields.field import Field
from pgpe.storage.collective import verify
from pgpe.storage.state import open_state

_SAME_STATE = 0.05
"""The greatest relative distance between the initial state and that of the modes."""


def _read_change(mode: AddedMode, work: Field, names: tuple[str, ...]) -> None:
    """Put the modes of u + conj(v) into a field. On the file's own grid, each rank reads only its block."""
    space = work.space

    def check() -> bool:
        with open_state(mode.file) as file:
            if not (verify(file["u"]) and verify(file["v"])):
                raise DamagedFile(f"{mode.file} is damaged: its u or v does not match its checksum.")
        return initial_fit(mode.file, space.grid, names).grid == space.grid

    is_same_grid = space.comm.on_root(check)
    index = (mode.number, ..., *(space.value_index if is_same_grid else ()))
    with space.comm.agreeing(), open_state(mode.file) as file:
        change = file["u"][index] + file["v"][index].conj()
    if is_same_grid:
        work.values[...] = change
        work.to_modes()
    else:
        read_initial(change, space, work if names else work.scalar, names)


def add_mode(state: Field, mode: AddedMode, names: tuple[str, ...]) -> None:
    """ψ ← ψ + ε·(u + conj(v)), after turning the mode's phases as those of ψ differ from the stored state's."""
    space, work = state.space, state.space.shared(Field)
    with blame("initial.mode.file"):
        read_initial(mode.file, space, work if names else work.scalar, names)
        overlaps: Array = space.grid.volume * space.sharers.sum(list(map(np.vdot, work.modes, state.modes)))
        mass, theirs = (space.inner(own.modes, own.modes) for own in (state, work))
        if (distance := sqrt(max(mass + theirs - 2 * abs(overlaps).sum(), 0) / mass)) > _SAME_STATE:
            raise InputError(
                f"{mode.file} has the modes of another state, which differs from the initial one by {distance:.0%}. "
                "Start from that state, as by giving the same file as initial.file."
            )
        _read_change(mode, work, names)
    size = mode.amplitude * sqrt(mass / space.inner(work.modes, work.modes))
    for part, change, overlap in zip(state.modes, work.modes, overlaps):
        phase = np.angle(overlap if abs(overlap) > 1e-10 * mass else overlaps[abs(overlaps).argmax()])
        space.kernels.axpby(part, change, factor=size * np.exp(1j * phase), keep=1)

"""Draw the effective wall for docs/walls.md: its potential, and the state that it holds."""

from math import inf, pi
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pgpe import Box, Domain, Simulation
from pgpe.analysis.canvas import new_figure, save
from pgpe.walls import response
from tools.gallery import shrink

_WIDTH = 20.6
"""That of a hard room, in cells. Its edges fall between grid points."""


def draw() -> None:
    figure = new_figure(9, 3.4)
    left, right = figure.subplots(1, 2)
    depths = np.linspace(-response.REACH, response.REACH, response.table().shape[1])
    for height in (2, 10, 100, inf):
        row = round((len(response.table()) - 1) / (1 + 2 / np.sqrt(height)))
        left.plot(depths, response.plateau(np.array(height)) * response.table()[row], label=f"H = {height}")
    left.set(xlabel="depth d behind the edge, in cells", ylabel="U, in κ/h²")

    room = Simulation(Domain(bounds=[(-16, 16)], points=[32]), potential=Box(size=_WIDTH, outside=True, amplitude=inf))
    x = np.linspace(0, 16, 400)
    true = np.sqrt(2 / _WIDTH) * np.cos(pi * np.minimum(x / _WIDTH, 0.5))
    right.plot(x - _WIDTH / 2, true, "k", lw=1, label="a hard wall")
    right.plot(room.coordinates[0] - _WIDTH / 2, room.psi.real, "o", color="C3", label="its effective wall")
    right.set(xlabel="depth d behind the edge, in cells", ylabel="ψ of the lowest level", xlim=(-7, 4))
    for panel in (left, right):
        panel.axvspan(0, 4, color="0.92", zorder=0)
        panel.legend(frameon=False)
    left.set_xlim(-response.REACH, response.REACH)
    with TemporaryDirectory() as folder:
        save(figure, path := Path(folder) / "effective-wall.png")
        shrink(path)

"""Draw the pictures of docs/potentials.md and docs/examples.md.

python -m tools.gallery potentials     each [[potential]] on that page, into the picture that follows it
python -m tools.gallery examples       runs the examples in runs/gallery, which takes about ten minutes
python -m tools.gallery shrink FILE... copies other tools' pictures into docs/images, with fewer colours
"""

import argparse
import json
import re
import tomllib
from pathlib import Path

import numpy as np
from PIL import Image

from pgpe.analysis.canvas import new_figure, save
from pgpe.case.loading import Case
from pgpe.examples import cases
from pgpe.parallel.comm import ALONE
from pgpe.potentials.sampling import add_samples
from pgpe.storage.tables import read_rows
from tools.launching import ROOT, python
from tools.report import hardware, print_table

IMAGES, RUNS = ROOT / "docs/images", Path("runs/gallery")
_EXAMPLES = ("obstacle", "obstacle-3d", "laboratory", "image-trap", "disorder", "vortex-ring")
_SPEEDS = (0.3, 0.4, 0.45, 0.55)


def shrink(source: Path, name: str | None = None) -> None:
    IMAGES.mkdir(exist_ok=True)
    with Image.open(source) as picture:
        fewer = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
    fewer.save(IMAGES / (name or source.name), optimize=True)


def potentials() -> None:
    page = (ROOT / "docs/potentials.md").read_text(encoding="utf-8")
    for text, name in re.findall(r"```toml\n([^`]*)```\n\n!\[.*\]\(images/(.*)\)", page):
        ndim, figure = 1 if "point" in name else 2, new_figure(4.4, 2.4)
        domain = {"bounds": [[-8, 8], [-4.5, 4.5]][:ndim], "points": [480, 270][:ndim]}
        problem = Case.evaluate(tomllib.loads(text) | {"domain": domain}, cases()["image-trap"].parent, ALONE).problem
        x, values = [axis.coordinates for axis in problem.grid.axes], np.zeros(problem.grid.shape)
        for term in problem.potential:
            add_samples(values, term, problem.grid, x, 0.0, term.amplitude(0.0))
        panel = figure.add_subplot(xlabel="x", ylabel="V, sampled" if ndim == 1 else "y")
        if ndim == 1:
            panel.plot(x[0], values)
        else:
            figure.colorbar(panel.imshow(values.T, origin="lower", extent=(-8, 8, -4.5, 4.5), cmap="magma"), label="V")
        shrink(save(figure, RUNS / name))


def _run(name: str, folder: Path, *flags: str) -> float:
    """Run on two ranks unless the folder has the run already, and give its seconds."""
    if not (folder / "plots").exists():
        python("-m", "pgpe", "run", cases()[name], "-o", folder, "--overwrite", *flags, ranks=2)
    python("-m", "pgpe", "plot", folder, "--no-movie")
    return json.loads((folder / "summary.json").read_bytes())["seconds"]


def modes() -> None:
    for name, picture, command in (
        ("box-modes", "modes", ["modes"]),
        ("double-vortex", "spectrum", ["modes"]),
        ("disc-fold", "branch", ["branch", "--vary=parameters.speed", "--to=0.5"]),
    ):
        python("-m", "pgpe", *command, cases()[name], "-o", RUNS / name, "--resume")
        python("-m", "pgpe", "plot", RUNS / name, "--no-movie")
        shrink(RUNS / name / f"plots/{picture}.png", f"{name}.png")


def examples() -> None:
    print_table(["Example", f"Seconds on {hardware()}"], ([name, _run(name, RUNS / name)] for name in _EXAMPLES))
    for name in _EXAMPLES[1:]:  # the paper's figure shows the first
        shrink(RUNS / name / "plots/density.png", f"{name}.png")
    figure, rows = new_figure(8, 3), []
    panel = figure.add_subplot(xlabel="t", ylabel="drag")
    for speed in _SPEEDS:
        seconds = _run("shedding", folder := RUNS / f"shedding-{speed}", f"--set=parameters.speed={speed}")
        columns = read_rows(folder / "diagnostics.csv")
        drag, count = -columns["force_disc_x"], columns["vortices_positive"] + columns["vortices_negative"]
        panel.plot(columns["t"], drag, label=f"speed {speed}")
        rows.append([speed, int(count.max()), drag[len(drag) // 2 :].mean(), seconds])
    figure.legend(loc="outside right center", fontsize="small")
    shrink(save(figure, RUNS / "drag.png"))
    shrink(folder / "plots/density.png", "shedding.png")
    print_table(["Speed", "Most vortices at one time", "Mean drag in the second half", "Seconds"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tools.gallery", description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=("potentials", "examples", "modes", "shrink"))
    parser.add_argument("files", nargs="*", type=Path)
    arguments = parser.parse_args()
    for file in arguments.files:
        shrink(file)
    if arguments.what != "shrink":
        {"potentials": potentials, "examples": examples, "modes": modes}[arguments.what]()

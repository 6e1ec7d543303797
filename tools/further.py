"""Run the examples of the further terms into runs/experiments, and draw their pictures.

python -m tools.further [NAME]...
"""

import json
from typing import Any

import numpy as np

from pgpe import open_run
from pgpe.analysis.canvas import new_figure, save
from pgpe.examples import cases
from tools.experiments import RUNS, run_example
from tools.gallery import shrink
from tools.launching import python
from tools.report import print_table, run_sections


def _changes(run: Any, *columns: str) -> None:
    rows = [[name, float(run[name][0]), float(run[name][-1] - run[name][0])] for name in columns]
    print_table(["Column", "At the start", "Change"], rows)


def _as_drawn(name: str, *columns: str) -> None:
    _changes(run_example(name), *columns)
    print(
        "\nThe starts' energies:",
        json.loads((RUNS / name / "summary.json").read_bytes())["ground_state"].get("energies"),
    )
    shrink(RUNS / name / "plots/density.png", f"{name}.png")


def spin_domains() -> None:
    run, figure = run_example("spin-domains"), new_figure(10, 3.2)
    _changes(run, "mass", "magnetization", "energy")
    for panel, t in zip(figure.subplots(1, 3, sharey=True), (100, 200, 600)):
        plus, zero, minus = abs(run.psi.sel(t=t).values) ** 2
        shown = panel.pcolormesh(
            run.x, run.y, ((plus - minus) / (plus + zero + minus)).T, cmap="RdBu_r", vmin=-1, vmax=1
        )
        panel.set(aspect=1, xlabel="x", title=f"t = {t}")
    figure.axes[0].set(ylabel="y")
    figure.colorbar(shown, label="(n₊ − n₋)/n")
    shrink(save(figure, RUNS / "spin-domains.png"))


def dipolar_box() -> None:
    runs = {"with dipoles": run_example("dipolar-box"), "without": run_example("dipolar-box", "equation.dipolar=false")}
    _changes(runs["with dipoles"], "mass", "energy")
    cloud, line = (figure := new_figure(9, 3.3)).subplots(1, 2, width_ratios=[1, 1.4])
    columns = {name: (abs(run.psi.isel(t=-1)) ** 2).integrate("z") for name, run in runs.items()}
    for name, n in columns.items():
        line.plot(n.x, n.sel(y=0), label=name)
        print(f"The peak over the middle, {name}: {float(n.max() / n.sel(x=0, y=0)):.2f}")
    figure.colorbar(cloud.pcolormesh(n.x, n.y, columns["with dipoles"].T), ax=cloud)
    cloud.set(aspect=1, xlabel="x (µm)", ylabel="y (µm)", title="column density (1/µm²)")
    line.set(xlabel="x (µm)", title="along y = 0")
    line.legend(loc="lower center")
    shrink(save(figure, RUNS / "dipolar-box.png"))


def quench() -> None:
    folder, figure = RUNS / "quench", new_figure(11, 3)
    python("-m", "pgpe", "sweep", cases()["quench"], "-o", folder, "--resume", "--over=equation.seed=1..64", ranks=2)
    python("-m", "pgpe", "plot", folder)
    runs = [open_run(path) for path in sorted(folder.glob("*=*"))]
    windings = np.array([int(run.winding_ring[-1]) for run in runs])
    settled = sum(np.ptp(run.winding_ring[-5:].values) == 0 for run in runs)
    print_table(["Mean", "Standard deviation", "Steady at the end"], [[windings.mean(), windings.std(ddof=1), settled]])
    run, (*clouds, bars) = runs[abs(windings).argmax()], figure.subplots(1, 4)
    for panel, t in zip(clouds, (50, 90)):
        panel.pcolormesh(run.x, run.y, abs(run.psi.sel(t=t).T) ** 2, vmax=25)
        panel.set(aspect=1, xlabel="x (µm)", title=f"density at {t} ms")
    last = run.psi.isel(t=-1).values.T
    clouds[2].pcolormesh(run.x, run.y, np.where(abs(last) > 1.5, np.angle(last), np.nan), cmap="twilight")
    clouds[2].set(aspect=1, xlabel="x (µm)", title="its phase")
    bars.bar(*np.unique(windings, return_counts=True))
    bars.set(xlabel="winding", ylabel="runs", xticks=range(windings.min(), windings.max() + 1))
    shrink(save(figure, RUNS / "quench.png"))


if __name__ == "__main__":
    run_sections(
        "further",
        __doc__,
        {
            "lattice": lambda: _as_drawn("lattice", "mass", "energy", "vortices_positive"),
            "mixture": lambda: _as_drawn("mixture", "mass_oil", "mass_water", "vortices_positive", "vortices_negative"),
            "spin-domains": spin_domains,
            "droplets": lambda: _as_drawn("droplets", "mass"),
            "dipolar-box": dipolar_box,
            "quench": quench,
        },
    )

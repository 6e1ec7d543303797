"""Run the examples that stand beside a theory or an experiment into runs/experiments, and draw their pictures.

python -m tools.theory [NAME]...
"""

import csv
from math import pi, sqrt

import numpy as np
from scipy import constants
from scipy.optimize import brentq

from pgpe import plot_run
from pgpe.analysis.canvas import new_figure, save
from pgpe.examples import cases
from tools.experiments import HEADER, NANOKELVIN, RUNS, hbar_over_mass, run_example
from tools.gallery import shrink
from tools.launching import python
from tools.report import print_table, run_sections

_BOHR = constants.physical_constants["Bohr radius"][0] * 1e6
"""In µm."""


def stripes() -> None:
    """To first order in Ω, the density answers the beams as in Bogoliubov's theory. Here k₀ = 1.

    contrast = Ω/(2k₀² + n·(β↑↑ + β↑↓))
    """
    n = (abs(run_example("stripes").psi.isel(t=-1)) ** 2).sum("component").sel(y=0, x=slice(-12, 12))

    def fit(k: float) -> tuple[float, float, float]:
        waves = np.column_stack([np.ones(n.size), np.cos(2 * k * n.x), np.sin(2 * k * n.x)])
        (mean, *parts), (misfit,), *_ = np.linalg.lstsq(waves, n.values)
        return misfit, mean, np.hypot(*parts) / mean

    _, mean, contrast = min(map(fit, np.linspace(0.8, 1.1, 601)))
    print_table(HEADER, [["Contrast", contrast, 0.5 / (2 + 1.6 * mean)]])
    shrink(save(plot_run(RUNS / "stripes", quantities="density"), RUNS / "stripes.png"))


def potassium_droplet() -> None:
    """Petrov's densities are those of a large droplet. The surface tension σ squeezes one of radius R.

    In his units of density and of length, −3n + 2.5n^1.5 = −1/2 + 2σ/R, with σ = 3(1 + √3)/35.
    """
    n = abs(run_example("potassium-droplet").psi.isel(t=-1).sel(y=0, z=0)) ** 2
    lengths, between = np.array([70, 34]) * _BOHR, -53.4 * _BOHR
    excess = between + sqrt(lengths.prod())
    flat = 25 * pi / 1024 * excess**2 / (lengths.prod() * np.sqrt(lengths) * np.sqrt(lengths).sum() ** 5)
    length = sqrt(1.5 * np.sqrt(lengths).sum() / (4 * pi * -excess * sqrt(lengths[0]) * flat[0]))
    radius = (3 * 900_000 / (4 * pi * flat.sum())) ** (1 / 3) / length
    flat *= brentq(lambda n: -3 * n + 2.5 * n**1.5 + 0.5 - 6 * (1 + sqrt(3)) / 35 / radius, 1, 2)
    print_table(
        HEADER, [[f"Central density of `{name}`", float(n[c].max()), flat[c]] for c, name in enumerate(("one", "two"))]
    )
    panel = (figure := new_figure(5.5, 2.8)).add_subplot(xlabel="$x$ (µm)", ylabel="$n$ (µm⁻³)")
    for own, level in zip(n, flat):
        (line,) = panel.plot(own.x, own, label=own.component.item())
        panel.axhline(level, color=line.get_color(), ls=":")
    panel.legend(loc="lower center", frameon=False)
    shrink(save(figure, RUNS / "potassium-droplet.png"))


def pumped() -> None:
    """The Thomas-Fermi density is n = m − r², with m = 2μ. Gain and loss balance if α·(mR² − R⁴/2) = σ·m³/3."""
    run, m = run_example("pumped"), brentq(lambda m: 1.5 * (4 * m - 8) - 0.1 * m**3, 4, 9)
    rows = [["μ", float(run.chemical_potential[-1]), m / 2], ["Mass", float(run.mass[-1]), pi * m**2 / 2]]
    print_table(HEADER, rows)
    growth, cut = (figure := new_figure(8, 2.8)).subplots(1, 2)
    growth.plot(run.t_diagnostics, run.mass)
    growth.set(xlabel="$t$", ylabel="$N$")
    cut.axvspan(-2, 2, color="0.92", label="pump")
    cut.plot(run.x, abs(run.psi.isel(t=-1).sel(y=0)) ** 2, label="pgpe")
    cut.plot(run.x, np.maximum(m - run.x**2, 0), ":", label="Thomas-Fermi")
    cut.set(xlabel="$x$", ylabel="$n$", xlim=(-5, 8))
    cut.legend(frameon=False, fontsize="small")
    shrink(save(figure, RUNS / "pumped.png"))


def breather() -> None:
    run, period = run_example("breather"), 1000 / 19.6
    revivals = [float(run.overlap.sel(t_diagnostics=n * period / 2, method="nearest")) for n in range(1, 5)]
    print_table(["T/2", "T", "3T/2", "2T"], [revivals])
    shrink(save(plot_run(RUNS / "breather", times=[n * period / 8 for n in range(5)]), RUNS / "breather.png", 130))


def sound_box() -> None:
    folder, names = RUNS / "sound-box", ("first", "second", "third")
    flags = ["--over=parameters.drive=10..74 Hz step 2", *(f"--measure=amplitude({name})" for name in names)]
    python("-m", "pgpe", "sweep", cases()["sound-box"], "-o", folder, "--resume", *flags, ranks=2)
    rows = list(csv.DictReader((folder / "sweep.csv").read_text(encoding="utf-8").splitlines()))
    drives, mu = np.arange(10, 75, 2), float(rows[0]["chemical_potential"]) * NANOKELVIN
    lowest, table = 1000 * sqrt(mu * hbar_over_mass("Rb87")) / (2 * 38), []
    for j, name in enumerate(names, 1):
        heights = np.array([float(row[f"amplitude({name})"]) for row in rows])
        near = slice(heights.argmax() - 1, heights.argmax() + 2)
        curvature, slope, _ = np.polyfit(drives[near], heights[near], 2)
        table.append([f"Resonance {j}, Hz", -slope / (2 * curvature), j * lowest])
    print_table(HEADER, table)
    shrink(save(plot_run(folder), RUNS / "sound-box.png"))


def shaken_cylinder() -> None:
    run, folder = run_example("shaken-cylinder"), RUNS / "shaken-cylinder"
    n = run.momentum_density.isel(t=-1).sel(momentum_k=slice(0.6, 1.8))
    slope = np.polyfit(np.log(n.momentum_k), np.log(n), 1)[0]
    print_table(["Exponent of n(k)", "Lines", "Their length"], [[slope, *(float(run[name][-1]) for name in _LINES)]])
    shrink(save(plot_run(folder, "vortices"), RUNS / "shaken-cylinder.png", 90))
    shrink(save(plot_run(folder, "momentum"), RUNS / "cascade.png"))


_LINES = "vortex_lines", "vortex_length"

if __name__ == "__main__":
    sections = stripes, potassium_droplet, pumped, breather, sound_box, shaken_cylinder
    run_sections("theory", __doc__, {section.__name__.replace("_", "-"): section for section in sections})

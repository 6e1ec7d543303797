"""Run the examples in laboratory units into runs/experiments, check them against theory, and draw their pictures.

python -m tools.experiments [NAME]...
"""

import csv
from pathlib import Path
from typing import Any

import numpy as np
from scipy import constants
from scipy.optimize import curve_fit

from pgpe import open_run
from pgpe.analysis.canvas import new_figure, save
from pgpe.arrays import Array
from pgpe.examples import cases
from pgpe.reading.units import SPECIES
from tools.gallery import shrink
from tools.launching import python
from tools.report import print_table, run_sections

RUNS, HEADER = Path("runs/experiments"), ["What", "Found", "Theory"]
NANOKELVIN = constants.k / constants.hbar * 1e-12
"""As an angular frequency, per millisecond."""


def hbar_over_mass(species: str) -> float:
    """In µm²/ms."""
    return constants.hbar / (SPECIES[species] * constants.atomic_mass) * 1e9


def run_example(name: str, setting: str | None = None) -> Any:
    folder = RUNS / f"{name},{setting}".removesuffix(",None")
    python("-m", "pgpe", "run", cases()[name], "-o", folder, "--resume", *[f"--set={setting}"] * bool(setting))
    python("-m", "pgpe", "plot", folder, "--no-movie")
    return open_run(folder)


def _swing(t: Array, z: Array) -> tuple[float, float]:
    """The angular frequency and the amplitude of the best cosine."""
    guess = 2 * np.pi * np.fft.rfftfreq(8192, t[1])[abs(np.fft.rfft(z - z.mean(), 8192)).argmax()]
    (frequency, amplitude, _), _ = curve_fit(lambda t, w, a, c: c + a * np.cos(w * t), t, z, (guess, z.std(), z.mean()))
    return frequency, abs(amplitude)


def junction() -> None:
    """In the two-mode model, the self-trapped run gives the critical current, and the tilt gives the capacitance."""
    runs, figure = (run_example("junction"), run_example("junction", "parameters.tilt=1.2 nK")), new_figure(9, 2.8)
    t, (small, large) = runs[0].t_diagnostics.values, [((r.mass_left - r.mass_right) / r.mass).values for r in runs]
    (plasma, _), (running, ripple) = _swing(t, small), _swing(t, large)
    stiffness = 1.2 * NANOKELVIN / large[0]
    rows = [["Plasma frequency, Hz", plasma, np.sqrt(running * ripple * stiffness)]]
    rows.append(["Frequency of the self-trapped ripple, Hz", running, stiffness * large.mean()])
    print_table(HEADER, [[name, *(1000 * w / (2 * np.pi) for w in both)] for name, *both in rows])  # type: ignore[operator]
    for panel, z, tilt in zip(figure.subplots(1, 2), (small, large), (0.05, 1.2)):
        panel.plot(t, z)
        panel.axhline(0, color="grey", lw=0.5)
        panel.set(xlabel="t (ms)", ylabel="(left − right)/all", title=f"tilt = {tilt} nK")
    shrink(save(figure, RUNS / "junction.png"))


def ring() -> None:
    figure, rows = new_figure(11, 3.2), list[list[object]]()
    windings, *clouds = figure.subplots(1, 4, width_ratios=[1.6, 1, 1, 1])
    for hertz, panel in zip((2, 7, 14), clouds):
        run = run_example("ring", f"parameters.f={hertz} Hz")
        n, quanta = abs(run.expansion) ** 2, 2 * np.pi * hertz / 1000 * 8**2 / hbar_over_mass("Na23")
        middle = float(n.sel(expansion_x=0, expansion_y=0, method="nearest") / n.max())
        rows.append([hertz, quanta, int(run.winding_ring[-1]), middle])
        windings.plot(run.t_diagnostics, run.winding_ring, label=f"{hertz} Hz")
        panel.pcolormesh(n.expansion_x, n.expansion_y, n.T, shading="gouraud")
        panel.set(xlim=(-150, 150), ylim=(-150, 150), aspect=1, xlabel="x (µm)", title=f"{hertz} Hz, released")
    windings.set(xlabel="t (ms)", ylabel="winding", yticks=range(4))
    windings.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small", frameon=False)
    print_table(["f, Hz", "2πf·mR²/ħ", "Winding", "Density in the middle, over the peak"], rows)
    shrink(save(figure, RUNS / "ring.png"))


def _point_velocities(z: Array, charges: Array, radius: float) -> Array:
    """As complex numbers. Each vortex has an image of the other sign at R²/z*."""
    apart = z[:, None] - z + np.diag(np.full(len(z), np.inf))
    conjugate = (1 / apart - 1 / (z[:, None] - radius**2 / z.conj())) @ charges
    return 1j * hbar_over_mass("Rb87") * conjugate.conj()


def paddles() -> None:
    """From where the vortices are at 160 ms, point vortices are followed for 30 ms."""
    from scipy.integrate import solve_ivp

    run, times = run_example("paddles"), (160, 190)
    first, last = (run.isel(sighting=np.isclose(run.track_t, t)) for t in times)
    start, end = ((rows.track_x + 1j * rows.track_y).values for rows in (first, last))
    charges = first.track_charge.values
    paths = solve_ivp(lambda _, z: _point_velocities(z, charges, 21.2), times, start, rtol=1e-8, max_step=0.2).y
    _, here, there = np.intersect1d(first.track_id, last.track_id, return_indices=True)
    travelled, misses = abs(np.diff(paths[here])).sum(1), abs(paths[here, -1] - end[there])
    print_table(["Vortices", "Mean path, µm", "Mean miss, µm"], [[len(here), travelled.mean(), misses.mean()]])
    figure = new_figure(10, 4.6)
    cloud, panel = figure.subplots(1, 2, subplot_kw={"aspect": 1, "xlabel": "x (µm)", "ylabel": "y (µm)"})
    cloud.pcolormesh(run.x, run.y, abs(run.psi.sel(t=times[0]).T) ** 2)
    cloud.set(title=f"density at {times[0]} ms")
    for number, path, charge in zip(first.track_id.values, paths, charges):
        own = run.isel(sighting=(run.track_id == number) & (run.track_t >= times[0]) & (run.track_t <= times[1]))
        panel.plot(own.track_x, own.track_y, "o-", color="red" if charge > 0 else "dodgerblue", ms=4, markevery=[0])
        panel.plot(path.real, path.imag, "k:", lw=1)
    rim = 22 * np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    panel.plot(rim.real, rim.imag, color="grey")
    panel.set(title=f"tracks until {times[1]} ms; point vortices dotted")
    shrink(save(figure, RUNS / "paddles.png"))


def critical_speed() -> None:
    folder, speeds = RUNS / "speeds", "--over=parameters.v=0.35,0.4,0.45,0.5,0.55,0.6"
    python("-m", "pgpe", "sweep", cases()["critical-speed"], "-o", folder, "--resume", speeds, ranks=2)
    with (folder / "sweep.csv").open(encoding="utf-8") as stream:
        found = [[float(row[name]) for name in ("parameters.v", "vortices_positive")] for row in csv.DictReader(stream)]
    print_table(["Speed, mm/s", "Pairs of vortices"], found)
    panel = (figure := new_figure(5.5, 2.8)).add_subplot(xlabel="speed (mm/s)", ylabel="pairs of vortices")
    panel.plot(*np.transpose(found), "o-")
    panel.axvline(np.sqrt(2 / 11), color="grey", ls=":")
    shrink(save(figure, RUNS / "critical-speed.png"))


if __name__ == "__main__":
    run_sections(
        "experiments",
        __doc__,
        {"junction": junction, "ring": ring, "paddles": paddles, "critical-speed": critical_speed},
    )

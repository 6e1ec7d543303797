"""PyGPE, XMDS2 and JAX on pgpe's cases. All are optional: `pip install pygpe jax`, `apt-get install xmds2`."""

import os
import shutil
import subprocess
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pgpe.arrays import Array, outer
from pgpe.equation.contact import Contact
from pgpe.equation.spin import SpinExchange
from pgpe.equation.zeeman import Zeeman
from pgpe.running.solver import Solver
from tools.baselines import coverage

_SYSTEMS = {
    1: ("scalar", "ScalarWavefunction", [""]),
    2: ("spinhalf", "SpinHalfWavefunction", ["plus_", "minus_"]),
    3: ("spinone", "SpinOneWavefunction", ["plus_", "zero_", "minus_"]),
    5: ("spintwo", "SpinTwoWavefunction", ["plus2_", "plus1_", "zero_", "minus1_", "minus2_"]),
}
"""PyGPE's, by the number of components."""


class PyGPE:
    """Its Strang step has κ = ½, so time runs twice as fast in it and energies are halved.

    What stands still is sampled once, and a moving box is written only into the cells that it touches.
    """

    available = find_spec("pygpe") is not None

    def __init__(self, solver: Solver, averaged: bool = False) -> None:
        from pygpe.shared.grid import Grid

        self._problem, self._averaged, self._steps = solver.problem, averaged, 0
        grid, self._scale = solver.problem.grid, 2 * solver.problem.model.kinetic
        sizes = grid.shape, tuple(axis.spacing for axis in grid.axes)
        module, kind, self._parts = _SYSTEMS[solver.space.components]
        self._system = import_module(f"pygpe.{module}")
        self._wave = getattr(self._system, kind)(Grid(*(size if grid.ndim > 1 else size[0] for size in sizes)))
        self._wave.set_wavefunction(*solver.values().reshape(-1, *grid.shape).copy())
        self._wave.fft()
        self._trap = solver.potential.smooth.at(0) / self._scale
        self._moving = [term for term in solver.potential.rough_terms if term.moves]
        for term in set(solver.potential.rough_terms) - set(self._moving):
            self._trap += (term.background(0) + term.height(0) * outer(coverage(term, grid, 0, averaged))) / self._scale

    def __call__(self, count: int) -> None:
        problem, model = self._problem, self._problem.model
        beta = model.of(Contact)[0].matrix(model.count)
        strengths = {"g": beta[0, 0], "g_plus": beta[0, 0], "g_minus": beta[-1, -1], "g_pm": beta[0, -1]}
        for exchange, zeeman in zip(model.of(SpinExchange), model.of(Zeeman)):
            plus, _, minus = zeeman.coupling.diagonal()[exchange.spin - 1 : exchange.spin + 2]
            strengths |= {"c4": exchange.singlet_beta}
            strengths |= {"c0": beta[0, 0], "c2": exchange.spin_beta, "p": (minus - plus) / 2, "q": (minus + plus) / 2}
        settings = {name: value / self._scale for name, value in strengths.items()}
        settings |= {"dt": problem.time.step * self._scale, "trap": self._trap}
        for n in range(self._steps, self._steps + count):
            if not self._moving:
                self._system.step_wavefunction(self._wave, settings)
                continue
            (term,) = self._moving
            t = (n + 0.5) * problem.time.step
            shares = coverage(term, problem.grid, t, self._averaged)
            cells = np.ix_(*(share != 0 for share in shares))
            under = self._trap[cells]
            self._trap[cells] += term.height(t) / self._scale * outer([share[share != 0] for share in shares])
            self._system.step_wavefunction(self._wave, settings)
            self._trap[cells] = under
        self._steps += count

    def values(self) -> Array:
        self._wave.ifft()
        return self._problem.stored(np.array([getattr(self._wave, f"{part}component") for part in self._parts]))


class Jax:
    """The short split step that a user would write, with its whole loop under `jax.jit`. V must stand still."""

    available = find_spec("jax") is not None

    def __init__(self, solver: Solver) -> None:
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(cores)})  # JAX starts its threads now, and they keep to this one core
        jax = import_module("jax")
        jax.config.update("jax_enable_x64", True)
        numpy, model, tau = jax.numpy, solver.problem.model, solver.step
        self._psi = numpy.array(solver.values())
        os.sched_setaffinity(0, cores)
        half = numpy.array(outer([np.exp(-0.5j * tau * model.kinetic * w.k**2) for w in solver.space.whole_band]))

        def steps(psi: Any, count: Any, half: Any, trap: Any) -> Any:
            def step(_: Any, modes: Any) -> Any:
                psi = numpy.fft.ifftn(modes)
                density = psi.real**2 + psi.imag**2
                return whole * numpy.fft.fftn(psi * numpy.exp(-1j * tau * (trap + model.beta * density)))

            whole = half * half
            return numpy.fft.ifftn(jax.lax.fori_loop(0, count, step, half * numpy.fft.fftn(psi)) / half)

        self._steps, self._tables = jax.jit(steps), (half, numpy.array(solver.potential.smooth.at(0)))

    def __call__(self, count: int) -> None:
        self._psi = self._steps(self._psi, count, *self._tables).block_until_ready()

    def values(self) -> Array:
        return np.asarray(self._psi)


class XMDS2:
    """The paper's 2D obstacle, compiled for one grid and a fixed number of steps from the initial state."""

    available = shutil.which("xmds2") is not None
    CHEAPEST, RK4 = 'algorithm="SI" iterations="2"', 'algorithm="RK4"'

    def __init__(self, solver: Solver, steps: int, method: str = CHEAPEST, averaged: bool = False) -> None:
        self._home = TemporaryDirectory()
        self._folder, self._shape, self._steps = Path(self._home.name), solver.problem.grid.shape, steps
        (term,) = solver.potential.rough_terms
        start, later = term.position(0)[0], term.position(1)[0]
        script = Template(Path(__file__).with_name("obstacle.xmds").read_text()).substitute(
            dict(zip(("nx", "ny"), self._shape)),
            start=start,
            speed=later - start,
            count=steps,
            interval=steps * solver.problem.time.step,
            method=method,
            averaged=int(averaged),
        )
        (self._folder / "case.xmds").write_text(script)
        solver.values().tofile(self._folder / "initial.bin")
        subprocess.run(["xmds2", "case.xmds"], cwd=self._folder, check=True, capture_output=True)

    def __call__(self, count: int) -> float:
        """Run once, and return what `count` steps take at that pace, without start-up and planning."""
        subprocess.run(["./obstacle"], cwd=self._folder, check=True, capture_output=True)
        return float((self._folder / "seconds.txt").read_text()) * count / self._steps

    def values(self) -> Array:
        return np.fromfile(self._folder / "final.bin", complex).reshape(self._shape)

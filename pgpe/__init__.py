"""An MPI-parallel solver for the Gross-Pitaevskii equation with rough, time-dependent potentials.

Begin with `help(pgpe.Simulation)`. The names in `__all__` are the whole public interface. They load on first use, so
that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pgpe.errors import InputError, NumericalError, PgpeError, StoppedEarly
from pgpe.version import __version__

if TYPE_CHECKING:
    from pgpe.analysis.dataset import open_run
    from pgpe.analysis.from_python import animate_run, plot_run
    from pgpe.case.domain import Domain
    from pgpe.case.equation import Equation
    from pgpe.case.expansion import Expansion
    from pgpe.case.ground_state import GroundState
    from pgpe.case.initial import Initial
    from pgpe.case.observables import Observable
    from pgpe.case.output import Output
    from pgpe.case.potential.functions import Gaussian, Harmonic, Rough, Smooth
    from pgpe.case.potential.shapes import Ball, Box, Cylinder, Disorder, Image, Point, Polygon
    from pgpe.case.units import Units
    from pgpe.case.vortices import Vortex
    from pgpe.equation.absorber import Absorber
    from pgpe.equation.base_classes import DispersionTerm, LocalTerm, LossTerm, NonlocalTerm
    from pgpe.simulation import Simulation

__all__ = [
    "Absorber", "Ball", "Box", "Cylinder", "Disorder", "DispersionTerm", "Domain", "Equation", "Expansion", "Gaussian",
    "GroundState", "Harmonic", "Image", "Initial", "InputError", "LocalTerm", "LossTerm", "NonlocalTerm",
    "NumericalError", "Observable", "Output", "PgpeError", "Point", "Polygon", "Rough", "Simulation", "Smooth",
    "StoppedEarly", "Units", "Vortex", "__version__", "animate_run", "open_run", "plot_run",
]  # fmt: skip

_NAMES_BY_MODULE = {
    "analysis.dataset": ["open_run"],
    "analysis.from_python": ["animate_run", "plot_run"],
    "case.domain": ["Domain"],
    "case.equation": ["Equation"],
    "case.expansion": ["Expansion"],
    "case.ground_state": ["GroundState"],
    "case.initial": ["Initial"],
    "case.observables": ["Observable"],
    "case.output": ["Output"],
    "case.potential.functions": ["Gaussian", "Harmonic", "Rough", "Smooth"],
    "case.potential.shapes": ["Ball", "Box", "Cylinder", "Disorder", "Image", "Point", "Polygon"],
    "case.units": ["Units"],
    "case.vortices": ["Vortex"],
    "equation.absorber": ["Absorber"],
    "equation.base_classes": ["DispersionTerm", "LocalTerm", "LossTerm", "NonlocalTerm"],
    "simulation": ["Simulation"],
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"pgpe.{module}"), name)
    raise AttributeError(f"module 'pgpe' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""Small cases, and ways into the solver that need no files."""

from pathlib import Path

import numpy as np
import pytest
import tomli_w

from pgpe import Domain
from pgpe.fields.field import Field
from pgpe.fields.space import Space
from pgpe.parallel.comm import ALONE
from pgpe.products.operator import RoughOperator
from tools.cases import problem_of

ROOT = Path(__file__).parents[2]
BOUNDS = [[-3.0, 5.0], [0.5, 6.5], [-7.0, -2.0]]
POINTS = {1: [46], 2: [22, 18], 3: [12, 10, 8]}


def domain(ndim, points=None):
    """An off-centre box with a different length and spacing on each axis."""
    return {"bounds": BOUNDS[:ndim], "points": points or POINTS[ndim]}


def cube(half, *points):
    return Domain(bounds=[(-half, half)] * len(points), points=points)


def busy(ndim, points=None, scheme="ltsefp", product="auto"):
    """A case with a trap, a moving box that crosses the periodic edge, and a ball that fades.

    Its error in time is not measured, as that would take longer than its ten steps.
    """
    x = ["(x - 1)", "(y - 3.5)", "(z + 4.5)"][:ndim]
    radius = " + ".join(f"{xi}**2" for xi in x)
    return {
        "domain": domain(ndim, points),
        "equation": {"beta": 3, "kinetic": 0.5},
        "potential": [
            {"name": "trap", "shape": "smooth", "profile": f"({radius})/2"},
            {"name": "box", "shape": "box", "size": 1.1, "center": ["4.7 + 9*t", 3, -4][:ndim], "amplitude": 4},
            {"shape": "ball", "radius": 0.8, "center": [0.6, 3.9, -4.4][:ndim], "amplitude": "3*cos(9*t)"},
        ],
        "initial": {"psi": f"exp(-({radius})/2 + 1j*x)"},
        "time": {"scheme": scheme, "step": 0.002, "end": 0.02, "tolerance": "inf"},
        "numerics": {"product": product},
    }


def mixed(ndim, points=None, scheme="ltsefp", product="auto"):
    """The same with two coupled components of unequal mass. Only one feels the box."""
    case, psi = busy(ndim, points, scheme, product), busy(ndim)["initial"]["psi"]
    case["potential"][1]["acts_on"] = ["b"]
    coupling = [[1, "2*exp(9j*t)"], ["2*exp(-9j*t)", 0]]
    equation = {"components": ["a", "b"], "kinetic": [0.5, 0.4], "beta": [[3, 1], [1, 2]], "coupling": coupling}
    return case | {"equation": equation, "initial": {"psi": [psi, f"{psi}*cos(x)"]}}


def spinor(ndim, points=None, scheme="ltsefp", product="auto"):
    case, psi = busy(ndim, points, scheme, product), busy(ndim)["initial"]["psi"]
    case["equation"] |= {"spin": 1, "spin_beta": -2, "zeeman": [1, "3*t"]}
    return case | {"initial": {"psi": [psi, f"{psi}*cos(x)", f"0.4j*{psi}"]}}


def write(path, document):
    Path(path).write_text(tomli_w.dumps(document), encoding="utf-8")
    return Path(path)


def noise(shape, seed=0):
    """A field with as much weight in the highest mode as in any other."""
    real, imag = np.random.default_rng(seed).normal(size=(2, *shape))
    return real + 1j * imag


def product(space_table, terms, route, values, t=0.0, comm=ALONE, folder=Path()):
    """This rank's grid values of P(V·w), for w with the given global values; and the routes taken."""
    problem = problem_of({"domain": space_table, "potential": terms}, comm, folder)
    space = Space(problem.grid, comm)
    operator, field = RoughOperator(space, problem.potential, route), Field(space).scalar
    field.values[...] = values[space.value_index]
    operator.accumulate(field.to_modes(), field.modes, t)
    return field.to_values().copy(), set(operator.routes.values())


def relative(found, expected):
    return abs(np.asarray(found) - expected).max() / abs(np.asarray(expected)).max()


def thorough(*values):
    """A test's parameters that run only under --thorough."""
    return pytest.param(*values, marks=pytest.mark.thorough)

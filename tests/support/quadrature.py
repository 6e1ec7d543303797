"""Fourier integrals by plain Gauss rules, and the same numbers from pgpe."""

from pathlib import Path

import numpy as np

from pgpe.fields.grid import Waves
from pgpe.fields.space import Space
from pgpe.parallel.comm import ALONE
from pgpe.potentials.terms import group
from tools.cases import problem_of


def band(table):
    """Per axis, wavenumbers that reach as far as the product needs: down to 1 − N on y, and up to N − 1 on x and z."""
    return [
        Waves(np.arange(float(n)) % (-n if axis == 1 else n), b - a)
        for axis, ((a, b), n) in enumerate(zip(table["bounds"], table["points"]))
    ]


def transform(table, terms, t=0.0, folder=Path()):
    """∫V·exp(−ik·x) on `band`, as pgpe finds it."""
    problem, waves = problem_of({"domain": table, "potential": terms}, folder=folder), tuple(band(table))
    space, k = Space(problem.grid, ALONE), np.meshgrid(*(w.k for w in waves), indexing="ij")
    total = sum(term.background(t) for term in problem.potential) * (sum(map(abs, k)) == 0) + 0j
    for found in group(problem.potential):
        shifts = zip(k, found.offset(t), problem.grid.axes)
        phase = np.exp(-1j * sum(ki * (offset + axis.lower) for ki, offset, axis in shifts))
        total += found.amplitude(t) * found.coefficients(space, [waves], t)[0] * phase
    return total * problem.grid.volume


def cube(*spans, nodes=60):
    """Flat coordinates and weights of a Gauss rule on a box."""
    u, w = np.polynomial.legendre.leggauss(nodes)
    x = np.meshgrid(*(a + (b - a) * (u + 1) / 2 for a, b in spans), indexing="ij")
    weights = np.prod(np.meshgrid(*(w * (b - a) / 2 for a, b in spans), indexing="ij"), axis=0)
    return [xi.ravel() for xi in x], weights.ravel()


def ellipsoid(radius, nodes=48):
    """The same in polar or spherical coordinates."""
    if len(radius) == 2:
        (r, phi), w = cube((0, 1), (0, 2 * np.pi), nodes=2 * nodes)
        unit, w = [r * np.cos(phi), r * np.sin(phi)], w * r
    else:
        (r, phi, theta), w = cube((0, 1), (0, 2 * np.pi), (0, np.pi), nodes=nodes)
        ring = r * np.sin(theta)
        unit, w = [ring * np.cos(phi), ring * np.sin(phi), r * np.cos(theta)], w * r * ring
    return [x * a for x, a in zip(unit, radius)], w * np.prod(radius)


def cylinder(radius, length):
    """The same in cylindrical coordinates about y."""
    (r, phi, y), w = cube((0, radius), (0, 2 * np.pi), (-length / 2, length / 2), nodes=48)
    return [r * np.cos(phi), y, r * np.sin(phi)], w * r


def polygon(vertices):
    """The same on a fan of signed triangles, which serves a concave outline too."""
    (s, u), w = cube((0, 1), (0, 1))
    points, weights = [], []
    for a, b in zip(np.array(vertices, float), np.roll(vertices, -1, 0)):
        points.append(np.outer(a, s * (1 - u)) + np.outer(b, s * u))
        weights.append(w * s * (a[0] * b[1] - a[1] * b[0]))
    weights = np.concatenate(weights)
    return list(np.hstack(points)), weights * np.sign(weights.sum())


def integral(table, rule, profile=lambda *x: 1.0, center=(0, 0, 0)):
    """∫profile(x − center)·exp(−ik·x) on `band`, over a rule's region moved to `center`."""
    points, weights = rule
    waves = [np.exp(-1j * np.outer(w.k, x + c)) for w, x, c in zip(band(table), points, center)]
    waves[0] = waves[0] * (weights * profile(*points))
    axes = "abc"[: len(points)]
    return np.einsum(",".join(a + "n" for a in axes) + "->" + axes, *waves, optimize=True)

"""The dipolar interaction, powers of the density, and losses."""

import numpy as np
import pytest
from scipy import constants
from scipy.integrate import quad

from pgpe import InputError, NumericalError
from pgpe.equation.power import lee_huang_yang
from pgpe.stepping.schemes import SCHEMES
from tests.support import dense, lines
from tests.support.cases import busy, relative
from tools.cases import problem_of, solved, started

BOHR, MICRON = constants.value("Bohr radius"), 1e-6


def gaussians_energy(along, across):
    """For λ = 1 and mass 1, with the density exp(−r²/width²) about the dipoles' axis: by quadrature over directions."""
    integral = quad(lambda u: (3 * u**2 - 1) / (across**2 + (along**2 - across**2) * u**2) ** 1.5, 0, 1)[0]
    return integral / 2 / (2 * np.pi) ** 1.5


@pytest.mark.parametrize("axis", [[0, 0, 1], [1, 0, 0], [1, -2, 2]], ids=str)
@pytest.mark.parametrize("padding", [2, 1.5])
def test_a_gaussian_cloud_has_its_energy_for_any_direction(axis, padding):
    e = np.array(axis) / np.linalg.norm(axis)

    def psi(x, y, z):
        along = e[0] * x + e[1] * y + e[2] * z
        return np.exp(-(x**2 + y**2 + z**2 - along**2) / 2 - along**2 / (2 * 1.4**2))

    case = {
        "domain": {"bounds": [[-7, 7], [-6, 8], [-7, 6.5]], "points": [40, 36, 38]},
        "initial": {"psi": psi, "mass": 1},
    }
    row = started(case | {"equation": {"dipolar": 1, "dipole_axis": axis, "dipolar_padding": padding}}).diagnostics()
    assert row["dipolar_energy"] == pytest.approx(gaussians_energy(1.4, 1), rel=1e-8)
    assert row["energy"] == pytest.approx(row["kinetic_energy"] + row["dipolar_energy"])


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize("axis", ["x", "z", [1, 1, 2]], ids=str)
def test_frozen_axes_give_the_energy_of_their_ground_state_in_3d(ndim, axis):
    """A trap of frequency 1/π has the width 1 when κ = 1."""

    def energy(count, **keys):
        psi = "exp(-x**2/3" + " - y**2/2" * (count > 1) + " - z**2/2" * (count > 2) + ")"
        case = {"domain": {"bounds": [[-7, 7]] * count, "points": [40] * count}, "initial": {"psi": psi, "mass": 1}}
        return started(case | {"equation": {"dipolar": 1, "dipole_axis": axis} | keys}).diagnostics()["dipolar_energy"]

    assert energy(ndim, frozen=dict.fromkeys("xyz"[ndim:], "1/pi")) == pytest.approx(energy(3), rel=1e-8)


@pytest.mark.parametrize(
    ("scheme", "more"),
    [*((name, {}) for name in SCHEMES), ("strang-filtered", {"damping": 0.3}), ("strang-efp", {"loss": -0.5j})],
    ids=str,
)
def test_each_scheme_keeps_its_order_against_the_dense_system(scheme, more):
    bounds, order, loss = [[0, 2 * np.pi]] * 3, SCHEMES[scheme].order, more.get("loss", 0)
    grid, terms = dense.Dense(bounds, [6, 6, 6]), {"beta": 1, "damping": more.get("damping", 0)}
    square = sum(k**2 for k in grid.k)
    kernel = np.where(square, 3 * grid.k[0] ** 2 / np.maximum(square, 1) - 1, 0)
    powers = [(0.5, 1.5), (0.2 + loss, 2)]
    equation = {"dipolar": "1 + t", "dipole_axis": "x", "dipolar_kernel": "periodic"} | terms
    equation["powers"] = [{"coefficient": c, "exponent": p} for c, p in powers]
    case = {"domain": {"bounds": bounds, "points": [6] * 3}, "equation": equation}
    case["initial"] = {"psi": "1 + 0.3*cos(x + y) + 0.2j*sin(z - x)"}
    psi = started(case).values().reshape(1, -1)
    exact = lines.integrate(
        grid, psi, 0.3, 1, lambda t, w: 0, kernel=lambda t: (1 + t) * kernel, powers=powers, **terms
    )
    times = [{"scheme": scheme, "step": 0.3 / count, "end": 0.3} for count in ((4, 8) if order == 4 else (20, 40))]
    coarse, fine = (relative(solved(case | {"time": time}).values(), exact[0]) for time in times)
    assert np.log2(coarse / fine) > order - 0.1


@pytest.mark.parametrize("epsilon", [0, 0.5, 1, 1.45, 3])
def test_the_lee_huang_yang_factor_is_its_integral(epsilon):
    edge = np.sqrt(max(epsilon - 1, 0) / (3 * epsilon or 1))
    assert lee_huang_yang(epsilon) == pytest.approx(
        quad(lambda u: (1 - epsilon + 3 * epsilon * u**2) ** 2.5, edge, 1)[0]
    )


def test_dysprosium_in_laboratory_units():
    """A uniform gas of 900 atoms to a cubic micron, for 0.01 ms."""
    equation = {"scattering_length": "90 a0", "dipolar": True, "dipolar_kernel": "periodic", "lhy": True}
    case = {"units": {"species": "Dy164"}, "domain": {"bounds": [[0, 1]] * 3, "points": [4] * 3}}
    case |= {"equation": equation, "initial": {"psi": 30}, "time": {"end": 0.01}}
    a, n = 90 * BOHR, 900 / MICRON**3
    g = 4 * np.pi * constants.hbar * a / (163.9291808 * constants.atomic_mass)
    rate = g * n * (1 + 32 / 3 * np.sqrt(n * a**3 / np.pi) * lee_huang_yang(130.8 / 90))
    assert np.angle(solved(case).values()[0, 0, 0]) == pytest.approx(-rate * 1e-5, rel=2e-4)
    equation["three_body_loss"] = "1e-38 m^6/s"
    assert solved(case).diagnostics()["mass"] == pytest.approx(900 / np.sqrt(1 + 2e-38 * n**2 * 1e-5), rel=1e-12)


def test_frozen_axes_average_each_power_over_their_ground_state():
    equation = {"scattering_length": "100 a0", "lhy": True, "three_body_loss": "1e-36 m^6/s"}
    case = {"units": {"species": "Rb87"}, "time": {"end": 1e-8}}
    width = np.sqrt(constants.hbar / (86.909180529 * constants.atomic_mass * 2e3 * np.pi)) / MICRON
    flat = {"domain": {"bounds": [[0, 1]] * 2, "points": [4, 4]}, "initial": {"psi": 1, "mass": 500}}
    flat["equation"] = equation | {"frozen": {"z": "1 kHz"}}
    full = {"domain": {"bounds": [[0, 1], [0, 1], [-3, 3]], "points": [4, 4, 96]}, "equation": equation}
    full["initial"] = {"psi": f"exp(-z**2/(2*{width}**2))", "mass": 500}
    energies = [started(case | own).diagnostics()["interaction_energy"] for own in (flat, full)]
    lost = [500 - solved(case | own).diagnostics()["mass"] for own in (flat, full)]
    assert (energies[0], lost[0]) == (pytest.approx(energies[1], rel=1e-9), pytest.approx(lost[1], rel=1e-5))


def droplet(mass):
    case = {"domain": {"bounds": [[-12, 12]] * 3, "points": [32] * 3}, "initial": {"ground_state": True, "mass": mass}}
    return started(case | {"equation": {"kinetic": 0.5, "beta": -3, "powers": {"coefficient": 2.5, "exponent": 1.5}}})


def test_a_droplet_needs_a_least_mass():
    """That is 18.65. Below 22.55, its energy is above that of a free gas."""
    assert droplet(20).diagnostics()["chemical_potential"] < -0.05
    with pytest.raises(NumericalError, match="no self-bound droplet of mass 18:"):
        droplet(18)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_single_precision_follows_double(ndim):
    case = busy(ndim)
    case["equation"] |= {"dipolar": 2, "frozen": dict.fromkeys("xyz"[ndim:], 1)}
    case["equation"]["powers"] = {"coefficient": "1 - 1j", "exponent": 1.5}
    assert relative(solved(case | {"numerics": {"precision": "single"}}).values(), solved(case).values()) < 1e-5


@pytest.mark.parametrize(
    ("keys", "psi", "topic"), [({}, 1, "open dipoles"), ({"dipolar_padding": 1}, "exp(-x**2)", "padding")]
)
def test_a_cloud_that_is_too_wide_for_its_kernel_is_warned_of(keys, psi, topic):
    case = {"domain": {"bounds": [-3, 3], "points": 32}, "initial": {"psi": psi}, "time": {"end": 0.01}}
    assert topic in solved(case | {"equation": {"dipolar": 1, "frozen": {"y": 1, "z": 1}} | keys}).notices.warnings


@pytest.mark.parametrize(
    ("keys", "tables", "words"),
    [
        ({"dipolar": 1}, {}, "needs the traps of the other axes"),
        ({"dipolar": 1, "frozen": {"z": 1}, "spin": 1}, {}, "those of a spinor"),
        ({"dipolar": 1, "frozen": {"z": 1}, "dipole_axis": [0, 0, 0]}, {}, "has no direction"),
        ({"powers": {"coefficient": "1j", "exponent": 1}}, {}, "is a gain"),
        ({"powers": {"coefficient": 1}}, {}, "expected { coefficient"),
        ({"powers": {"coefficient": "-1j", "exponent": 1}}, {"time": {"scheme": "blanes-moan"}}, "backwards in time"),
        ({"lhy": True}, {}, "needs laboratory units"),
        ({"rotation": 1, "frame_velocity": [1, 0]}, {}, "along z only"),
        ({"rotation": 1}, {"absorber": {"width": 1, "strength": 1, "density": 1}}, "must vanish"),
    ],
)
def test_what_cannot_work_is_refused(keys, tables, words):
    with pytest.raises(InputError, match=words):
        problem_of(busy(2) | {"equation": keys} | tables)

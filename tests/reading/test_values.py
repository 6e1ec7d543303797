"""Values as physicists type them, against sums made by hand with SciPy's constants."""

from math import pi

import numpy as np
import pytest
from scipy import constants as c
from scipy.interpolate import CubicSpline

from pgpe import Domain, Equation, Harmonic, Initial, InputError, Simulation, Units
from pgpe.case.loading import scope_of
from pgpe.parallel.comm import ALONE
from pgpe.reading import dimensions as dims
from pgpe.reading.unit_names import NAMES, size_in_si
from tests.support.cases import ROOT, domain, write
from tools.cases import problem_of

PARAMETERS = {
    "w": "2*pi*50 Hz",
    "omega": "100*pi rad/s",
    "f": "50 Hz",
    "depth": 6.283,
    "twopi": "2*pi",
    "period": "20 ms",
    "tau": 2 * pi,
}
NK = 1e-9 * c.k * 1e-3 / c.hbar
FIFTY_HERTZ = [
    "50 Hz", "2*pi*50 Hz", "2π×50 Hz", "2π 50 Hz", "2pi*50Hz", "(2*pi)*50 Hz", "50 Hz*2*pi", "2*pi*50*Hz", "2*pi*f",
    "twopi*f", "tau*f", "w", "w/(2*pi)", "w/2π", "omega", "omega/(2*pi)", "omega/2/pi", "2*pi*50 rad/s", "1/period",
    "2*pi/period", "1/20 ms", "50 hz", "0.05 KHz", "5×10¹ Hz", "5*10^-2 kHz", "sqrt(w*w)", "0.5*w + 2*pi*25 Hz",
    "where(1 > 0, w, 0)", "50 turn/s", "3000 rpm", "w*(1 + 0*f*period)", "f*(1 + 0.1*sin(2*pi*f*period))",
    "2*3.141592653589793*50 Hz", "2 Hz*25",
    "(w/omega)*f",
]  # fmt: skip


def scope(**units):
    found = scope_of({"units": {"species": "Rb87"} | units, "parameters": PARAMETERS}, ROOT, ALONE)
    found.ndim = 2
    return found


@pytest.mark.parametrize("text", FIFTY_HERTZ)
@pytest.mark.parametrize(
    ("unit", "inside"), [(dims.FREQUENCY, 0.05), (dims.TURNING, 0.1 * pi), (dims.ENERGY, 0.1 * pi)]
)
def test_one_frequency_in_every_spelling(text, unit, inside):
    assert scope().quantity("key", text, unit=unit) == pytest.approx(inside, 1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "220/s",
        "220 s^-1",
        "pi*50 Hz",
        "w + 5 Hz",
        "omega + f",
        "w + 1",
        "omega/pi",
        "6.28*50 Hz",
        "2*pi*w",
        "2*pi*um/um*f",
    ],
)
@pytest.mark.parametrize("unit", [dims.FREQUENCY, dims.TURNING, dims.ENERGY])
def test_a_frequency_that_could_count_either_is_refused_with_both_readings(text, unit):
    with pytest.raises(InputError, match=r"Hz for cycles, or in rad/s for radians|adds a bare number"):
        scope().quantity("key", text, unit=unit)


@pytest.mark.parametrize(
    ("text", "unit", "inside"),
    [
        ("30°", dims.ANGLE, pi / 6), ("360/12 deg", dims.ANGLE, pi / 6), ("pi/2 rad", dims.ANGLE, pi / 2),
        ("5 Hz*period", dims.ANGLE, 0.2 * pi), ("2*pi*5 Hz*period", dims.ANGLE, 0.2 * pi),
        ("360 deg*5 Hz*period", dims.ANGLE, 0.2 * pi), ("1/4 turn", dims.ANGLE, pi / 2),
        ("w*period/8 + 45 deg", dims.ANGLE, pi / 2), ("0.1*sin(w*period/4)", dims.ANGLE, 0.1),
        ("5 nk", dims.ENERGY, 5 * NK), ("0.005 uk", dims.ENERGY, 5 * NK), ("ℏ*w", dims.ENERGY, 0.1 * pi),
        ("f*(2*pi/2 um)*1 um", dims.ENERGY, 0.1 * pi**2), ("f*(2*pi*f*period)**2", dims.FREQUENCY, 0.2 * pi**2),
        ("3.1416 Hz", dims.FREQUENCY, 3.1416e-3), ("6.283 Hz", dims.FREQUENCY, 6.283e-3),
        ("2*3.14*50 Hz", dims.TURNING, 0.314), ("depth*f", dims.FREQUENCY, 0.31415),
        ("2² nK", dims.ENERGY, 4 * NK), ("2*pi*100 Hz", dims.RATE, 0.2 * pi), ("220/s", dims.RATE, 0.22),
        *((text, dims.LENGTH, 5.29177210e-3) for text in ("100 a_B", "100 a₀", "100 Bohr", "10² a0")),
        *((text, dims.Dimension(6, -1), 1e-8) for text in ("1×10^-29 cm^6/s", "1e-29 cm^6 s^-1", "10⁻²⁹ cm⁶ s⁻¹")),
        ("10²³", dims.NUMBER, 1e23), ("10⁵", dims.NUMBER, 1e5), ("2²²", dims.NUMBER, 2**22),
        ("3²π", dims.NUMBER, 9 * pi),
    ],
)  # fmt: skip
def test_ordinary_forms(text, unit, inside):
    assert scope().quantity("key", text, unit=unit) == pytest.approx(inside, 1e-8)


@pytest.mark.parametrize(
    ("text", "unit", "words"),
    [
        ("100 au", dims.LENGTH, "write a0"),
        ("5 mhz", dims.ENERGY, "could be mHz or MHz"),
        ("5 MeV", dims.ENERGY, "unit that is known"),
        ("3 px", dims.LENGTH, "which 'px' is not"),
        ("3*mu", dims.ENERGY, "unknown name 'mu'"),
        ("3*nk", dims.ENERGY, "The unit is spelt nK"),
        ("5 Hz*period + 30 deg", dims.ANGLE, "adds turns"),
        ("1 kHz + 1", dims.ENERGY, "could be in nK or in 1/ms"),
        ("9**9**9**9", dims.ENERGY, "overflows"),
    ],
)
def test_what_is_unclear_is_refused(text, unit, words):
    with pytest.raises(InputError, match=words):
        scope().quantity("key", text, unit=unit, infinite=True)


def test_hertz_in_place_of_omega_is_warned_of():
    found = scope()
    for text in ("hbar*w", "h*f", "5 nK*f*period", "87 u*(omega*um)**2"):
        found.quantity("key", text, unit=dims.ENERGY)
    assert not found.warnings
    found.quantity("key", "87 u*(f*um)**2", unit=dims.ENERGY)
    assert "with no 2π" in found.warnings[0]


def test_every_listed_name_has_a_size():
    assert all(map(size_in_si, NAMES.values()))


@pytest.mark.parametrize(("energy", "of_a_kilohertz"), [("rad/s", 2000 * pi), ("khz", 1), ("Hz", 1000)])
def test_the_unit_of_energy_may_be_a_frequency(energy, of_a_kilohertz):
    found = scope(energy=energy)
    assert found.quantity("key", of_a_kilohertz, unit=dims.ENERGY) == pytest.approx(2 * pi)


@pytest.mark.parametrize("text", ["9**9**9", "10 um", "1/s", ""])
def test_a_unit_of_the_case_is_a_unit_alone(text):
    with pytest.raises(InputError, match=r"units\.energy"):
        scope(energy=text)


def test_without_units_degrees_are_read_and_other_units_say_what_they_need():
    def box(**keys):
        return problem_of({"domain": domain(2), "potential": {"shape": "box", "size": 1} | keys}).specification

    assert float(box(angle="30°")["potential.0.angle"]) == pytest.approx(pi / 6)
    with pytest.raises(InputError, match=r"the unit Hz needs \[units\]"):
        box(amplitude="50 hz")
    assert box(amplitude="1/0")["potential.0.amplitude"] == "inf"


def test_a_cloud_swings_at_the_frequency_that_was_meant():
    simulation = Simulation(
        Domain(bounds=["-12 um", "12 um"], points=96),
        potential=Harmonic(frequency="2π×50 Hz"),
        initial=Initial(psi="exp(-(x - 2)**2/4)"),
        units=Units(species="⁸⁷Rb"),
    )
    seen = []
    simulation.every("5 ms", lambda now: seen.append(now.diagnostics()["mean_x"]))
    simulation.advance("0.01 s")
    simulation.advance(until="20000 us")
    assert seen == pytest.approx([0, -2, 0, 2], abs=0.01)
    with pytest.raises(InputError, match="duration: '1 um' is a length"):
        simulation.advance("1 um")


@pytest.mark.parametrize(
    "equation",
    [{"beta": lambda x: x}, {"beta": lambda n: n}, {"components": ["a", "b"], "coupling": [[lambda n: n, 0], [0, 0]]}],
)
def test_a_function_of_the_position_or_the_density_is_not_called_with_the_time(equation):
    with pytest.raises(InputError, match="name the argument t"):
        Simulation(Domain(**domain(1)), Equation(**equation), defer=True)


@pytest.mark.parametrize("function", [np.cos, CubicSpline([0, 1, 2], [1, 2, 1]), lambda time: 1 + time])
def test_a_librarys_function_may_call_the_time_x(function):
    assert problem_of({"domain": domain(1), "equation": {"beta": function}}).model.at(0).beta == 1


LAB = {
    "units": {"species": "Rb87"},
    "parameters": {"f": "20 Hz", "R": "2 um"},
    "domain": {"bounds": [["-6 um", "6 um"]] * 2, "points": [16, 16]},
    "potential": [
        {"name": "trap", "shape": "harmonic", "frequency": ["f", "2π×30 Hz"]},
        {"name": "bar", "shape": "box", "size": "R", "amplitude": "0.1 kHz*t/ms", "angle": "30°"},
    ],
    "initial": {"psi": "exp(-(x**2 + y**2)/4)"},
    "time": {"end": "0.0001 s"},
}


@pytest.mark.parametrize(
    "setting",
    [
        "parameters.f=20",
        "potential.trap.frequency=[3, 4]",
        "potential.bar.amplitude=2*t",
        "potential.bar.angle=45",
        "time.end=2",
    ],
)
def test_an_override_must_have_the_unit_that_the_key_had(cli, setting):
    assert "or in the case's own" in cli("check", write("case.toml", LAB), "--set", setting, expect=2).stderr


@pytest.mark.parametrize(
    "setting", ["parameters.f=30 Hz", "parameters.f=0", "parameters.R=3", "potential.bar.size=inf"]
)
def test_an_override_with_one_reading_is_taken(cli, setting):
    assert "is valid" in cli("check", write("case.toml", LAB), "--set", setting, "--set=potential.bar.angle=0").stdout


def test_check_says_what_it_understood(cli):
    said = cli("check", write("case.toml", LAB)).stdout
    for line in (
        "parameters.f = 20 Hz",
        "domain.bounds = from -6 um to 6 um",
        "potential.trap.frequency = x: 20 Hz; y: 30 Hz",
        "potential.bar.angle = 0.523599 rad (30°)",
        "which is 0 nK at t = 0 ms and 0.479924 nK (h × 10 Hz) at t = 0.1 ms",
        "time.end = 0.1 ms",
    ):
        assert line in said
    assert "damping" not in said


@pytest.mark.thorough
def test_plot_takes_a_time_with_its_unit(cli):
    cli("run", write("case.toml", LAB | {"output": {"snapshot_every": "20 us"}}), "-o", "out")
    drawn = []
    for time in ("20 us", "0.02", "80 us"):
        cli("plot", "out", "--no-movie", "--time", time)
        with open("out/plots/density.png", "rb") as picture:
            drawn.append(picture.read())
    assert drawn[0] == drawn[1] != drawn[2]

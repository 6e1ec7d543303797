"""Cases for each form that the compiled loop takes, to be run on any grid."""

from tests.support.cases import busy

STEP = 0.002


def _with(equation=None, potential=(), scheme="strang-filtered", **numerics):
    """Give a function that builds a trap with those further keys and terms, for some points."""

    def case(points):
        ndim, made = len(points), busy(len(points), points, scheme)
        trap = {"shape": "harmonic", "frequency": [0.16, 0.2, 0.13][:ndim], "center": [1, 3.5, -4.5][:ndim]}
        made["potential"] = [trap, *(own | {"center": ["0.6 + 9*t", "3.9 - 5*t", -4.4][:ndim]} for own in potential)]
        made["equation"] |= equation or {}
        if "spin_orbit" in made["equation"]:
            made["equation"]["spin_orbit"] = made["equation"]["spin_orbit"][:ndim]
        if "components" in made["equation"]:
            psi = made["initial"]["psi"]
            made["initial"]["psi"] = [psi, f"{psi}*cos(x)"]
        made["time"]["end"] = 13.5 * STEP
        return made | {"numerics": numerics}

    return case


_BOX = {"shape": "box", "size": 0.9, "amplitude": "4 + 9*t"}
_PAIR = {"components": ["a", "b"], "beta": [[3, "1 + t"], ["1 + t", 2]]}
_LOSSES = [{"coefficient": rate, "exponent": p} for p, rate in enumerate(["-2j", "-3j*(1 + 20*t)", "-40j"])]
_RASHBA = [[[0, "1j"], ["-1j", 0]], [[0, 1], [1, 0]], [[0, 0], [0, 0]]]
_THERMAL = {"damping": 0.05, "chemical_potential": 2, "cutoff": 0.7, "temperature": 0.1}
CASES = {
    "trap": _with(),
    "large angles": _with(potential=[{"shape": "harmonic", "frequency": 3}]),
    "middling angles": _with({"beta": 250}),
    "gaussian": _with(potential=[{"shape": "gaussian", "waist": 1.5, "amplitude": "3*cos(9*t)"}]),
    "ramp": _with(potential=[{"shape": "harmonic", "frequency": "0.1 + t"}]),
    "box": _with(potential=[_BOX]),
    "ball": _with(potential=[{"shape": "ball", "radius": 0.8, "amplitude": 3}]),
    "wall": _with(potential=[{"shape": "ball", "radius": 1.4, "amplitude": "inf"}]),
    "damping": _with({"damping": "0.01 + t", "chemical_potential": 2}),
    "strong damping": _with({"damping": 3, "chemical_potential": 2, "beta": 200}),
    "formula": _with({"nonlinearity": "n/(1 + n)"}),
    "losses": _with({"powers": _LOSSES}, [_BOX]),
    "losses of components": _with(_PAIR | {"powers": _LOSSES[::-1]}),
    "fourth order": _with({"beta": "3 + 50*t"}, scheme="blanes-moan"),
    "components": _with(_PAIR, [_BOX]),
    "Rashba": _with(_PAIR | {"spin_orbit": _RASHBA}, [_BOX]),
    "Rashba in time": _with(_PAIR | {"spin_orbit": [[["9*t", 1], [1, 0]]] * 3, "coupling": [[0, 1], [1, 0]]}),
    "window": _with(potential=[_BOX], scheme="ltsefp", product="window"),
    "windows of components": _with(_PAIR, [_BOX, _BOX | {"size": 0.5}], scheme="ltsefp", product="window"),
    "exponential": _with(potential=[_BOX], scheme="strang-efp", product="window"),
    "thermal": _with(_THERMAL, [_BOX], scheme="projected"),
}
"""Each is a function of the points."""
TURNING = {
    "rotation": _with({"rotation": 0.7}, [_BOX], scheme="tsfp"),
    "rotation after its ramp": _with({"rotation": "min(200*t, 0.8)"}, [_BOX], scheme="tsfp"),
    "rotation with a ramp of beta": _with({"rotation": 0.7, "beta": "3 + 50*t"}, [_BOX], scheme="tsfp"),
    "rotation in time": _with({"rotation": "0.7 + 9*t", "damping": 0.02}, [_BOX], scheme="ltsefp", product="window"),
}
"""These need two axes. Their schemes have one turn to a step, so the plain stepper takes the same turns."""

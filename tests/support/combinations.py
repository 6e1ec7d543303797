"""Seeded cases that combine the terms at random, with the keys following the time."""

import random
from math import prod

from pgpe.parallel.comm import ALONE
from pgpe.stepping.schemes import SCHEMES
from tests.support.own_terms import LocalDrain, Quintic, Raman
from tools.cases import solved

STEP = 0.004


def _timed(draw, value):
    """About that value: drifting, and perhaps with a jump or with a pulse shorter than a step."""
    forms = ["1 + 0.3*sin(40*t)", "1 + 0.5*(t > 0.0093)", "1 + t + 3*(abs(t - 0.0131) < 3e-4)"]
    return f"({value})*({draw.choice(forms)})"


def _components(draw, equation):
    """Add the keys of one, two or three components, and return their names."""
    kind = draw.choice(["scalar", "mixture", "spinor"])
    equation["beta"] = _timed(draw, 3)
    if kind == "mixture":
        between, rabi = _timed(draw, 1), _timed(draw, 4)
        equation |= {"components": ["a", "b"], "beta": [[_timed(draw, 3), between], [between, 2]]}
        if draw.random() < 0.7:
            equation["coupling"] = [[_timed(draw, 2), f"{rabi}*exp(9j*t)"], [f"{rabi}*exp(-9j*t)", 0]]
        return ["a", "b"]
    if kind == "spinor":
        equation |= {"spin": 1, "spin_beta": _timed(draw, -2), "zeeman": [_timed(draw, 3), _timed(draw, 1)]}
        return ["plus", "zero", "minus"]
    return []


def _potentials(draw, ndim, smooth, hard):
    def moving():
        return [_timed(draw, draw.uniform(-1, 1)) for _ in range(ndim)]

    turning = {"angle": _timed(draw, 0.4)} if ndim > 1 else {}
    terms = [
        {"shape": "harmonic", "frequency": [_timed(draw, 0.15)] + [0.1] * (ndim - 1), "center": moving(), **turning},
        {"shape": "smooth", "profile": f"cos(x/2 - {_timed(draw, 1)})", "amplitude": _timed(draw, 2)},
    ]
    if not smooth:
        terms += [
            {"shape": "gaussian", "waist": _timed(draw, 3), "amplitude": _timed(draw, 2), "center": moving()},
            {"shape": "box", "size": 1.7, "amplitude": _timed(draw, 0.4), "center": moving()},
            {"shape": "ball", "radius": _timed(draw, 1.2), "amplitude": 0.5, "center": moving()},
            {"shape": "box", "size": 2.1, "amplitude": 0.3, **turning},
            {"shape": "disorder", "kind": "speckle", "length": 2, "seed": 1, "amplitude": _timed(draw, 0.1)},
        ]
    if hard:
        terms.append({"shape": "ball", "radius": 2.5, "amplitude": "inf", "center": moving()})
    return draw.sample(terms, draw.randint(1, min(3, len(terms))))


def _users_own(draw, equation, names, losing):
    """Add a nonlinearity and a user's own terms, other than those that only the plain stepper takes."""
    if draw.random() < 0.3:
        equation["nonlinearity"] = draw.choice(["n/(1 + n)", f"{_timed(draw, 2)}*n*exp(-(x/5)**2)"])
    offered = [Raman(lambda t: 3 + 2 * (t > 0.0093), 0.3) if names else Quintic(), *([LocalDrain()] if losing else [])]
    equation["terms"] = [term for term in offered if draw.random() < 0.2]


def _further(draw, case, names):
    """Add beams, spin-orbit coupling, higher spin, complex potentials, and terms that tell components apart."""
    equation, ndim, count = case["equation"], len(case["domain"]["points"]), len(names)
    losing, turns = case["time"]["scheme"] != "blanes-moan", "rotation" in equation
    at_rest = "density" in case.get("absorber", {})
    if "spin" in equation and prod(case["domain"]["points"]) < 5000 and draw.random() < 0.8:
        spin = draw.choice([2, 2, 3])
        equation |= {"spin": spin, "singlet_beta": _timed(draw, 3)}
        first, count = case["initial"]["psi"][0], 2 * spin + 1
        case["initial"]["psi"] = [f"{first}*exp({c * c}j*x/30 + {c}j)*{1 - c / 9}" for c in range(count)]
        equation["terms"] = [term for term in equation["terms"] if not isinstance(term, Raman)]
        case["potential"][0].pop("acts_on", None)
        case.get("absorber", {}).update({"density": [0.1] * count} if at_rest else {})
    if count and not turns and draw.random() < 0.4:
        beams, matrix = f"{_timed(draw, 3)}*exp(-(x/6)**2)", [[0] * count for _ in range(count)]
        matrix[0][1], matrix[1][0] = f"{beams}*exp(1j*(x - 9*t))", f"{beams}*exp(-1j*(x - 9*t))"
        matrix[0][0], matrix[1][1] = _timed(draw, 2), "cos(x/3)"
        equation["coupling"] = matrix
    if count and not (turns or at_rest) and draw.random() < 0.5:
        matrices = [[[0] * count for _ in range(count)] for _ in range(ndim)]
        matrices[0][0][0], matrices[-1][1][1] = _timed(draw, 1), -0.7
        if not isinstance(equation["kinetic"], list) and draw.random() < 0.5:
            speed = _timed(draw, 0.8)
            matrices[-1][0][1], matrices[-1][1][0] = f"1j*{speed}", f"-1j*{speed}"
        equation["spin_orbit"] = matrices
    if count == 2 and not (turns or at_rest) and draw.random() < 0.4:
        weighted = {"coefficient": _timed(draw, 0.7), "exponent": 1.5, "acts_on": {"a": 1, "b": 2}}
        loss = {"coefficient": _timed(draw, "-0.4j"), "exponent": draw.choice([0, 1, 2]), "acts_on": "b"}
        equation["powers"] = [*equation.get("powers", ()), weighted, *[loss] * losing]
    if count and "damping" in equation and draw.random() < 0.6:
        equation["chemical_potential"] = [_timed(draw, c) for c in range(count)]
        if count == 2 and not turns and draw.random() < 0.7:
            equation |= {"damping": [_timed(draw, 0.05), 0.2], "terms": []}
            equation.pop("coupling", None)
            equation["spin_orbit"] = [[[1, 0], [0, 0]]] * ndim
            equation.pop("spin_orbit" if at_rest else "", None)
    if "dipolar" in equation and draw.random() < 0.6:
        equation["dipole_axis"] = [_timed(draw, 1), "sin(30*t)", 1]
    if losing and draw.random() < 0.5:
        rough = {"shape": "ball", "radius": 2.2, "center": [draw.choice([0.3, _timed(draw, 1)])] * ndim}
        term = {"shape": "smooth", "profile": "exp(-x**2/9)"} if turns or draw.random() < 0.3 else rough
        amplitude = draw.choice(["0.2 - 0.3j", _timed(draw, "0.1 + 0.2j")])
        case["potential"].append(term | {"amplitude": amplitude} | ({"acts_on": "a"} if count == 2 else {}))
    if losing and draw.random() < 0.3:
        source = f"{_timed(draw, 2)}*exp(-({' + '.join(f'{x}**2' for x in 'xyz'[:ndim])})/2.2 - 5j*t)"
        equation["source"] = [source, *[0] * (count - 1)] if count else source
    if count in (2, 7) and losing and not turns and "frozen" not in equation and draw.random() < 0.2 * count:
        _in_laboratory_units(draw, case)


def _in_laboratory_units(draw, case):
    """Losses by pairs need units, and so does the nematic part of spin 3."""
    equation, ndim, rate = case["equation"], len(case["domain"]["points"]), _timed(draw, 0.5)
    masses = ["64 u", "80 u"] if isinstance(equation.pop("kinetic"), list) else "64 u"
    case["units"] = {"mass": masses, "energy": "nK"}
    if "spin" in equation:
        for key in ("beta", "spin_beta", "singlet_beta"):
            del equation[key]
        equation["scattering_length"] = [_timed(draw, 0.3), -0.1, 0.2, 0.4]
    else:
        equation["two_body_loss"] = [[_timed(draw, 0.2), rate], [rate, 0]]
    equation |= {"frozen": dict.fromkeys("yz"[ndim - 1 :], 1)} if ndim < 3 else {}


def _points(seed, fine):
    """Lengths that the compiled transforms take, or that go to the library, or some of each."""
    awkward, smooth = ([72, 66, 14], [72, 64, 20]) if fine else ([26, 22, 14], [24, 30, 16])
    draw = random.Random(f"points {seed}")
    return draw.choice([smooth, smooth, awkward, list(map(draw.choice, zip(awkward, smooth)))])


def drawn(seed, dimensions=(1, 2, 2, 3)):
    """Every other run of seven seeds, one for each scheme, has further terms."""
    draw = random.Random(seed)
    ndim, scheme = draw.choice(dimensions), [*SCHEMES, "projected"][seed % 7]
    equation, tables = {"kinetic": 0.5}, {}
    names = _components(draw, equation)
    # Two turns equal their sum only for a smooth state that vanishes at the faces, and the fused stepper joins them.
    turns = ndim > 1 and draw.random() < 0.35
    joined = turns and scheme not in ("ltsefp", "ltsfp", "tsfp", "projected")
    if turns:
        equation["rotation"] = _timed(draw, 0.7)
    if draw.random() < 0.5:
        equation["frame_velocity"] = [0 if turns and axis < 2 else _timed(draw, 1) for axis in range(ndim)]
    if draw.random() < 0.4:
        equation["powers"] = [{"coefficient": _timed(draw, 0.5), "exponent": 2 if joined else 1.5}]
    if "spin" not in equation and not joined and draw.random() < 0.3:
        equation |= {"dipolar": _timed(draw, 0.5)} | (
            {"frozen": dict.fromkeys("yz"[ndim - 1 :], 1)} if ndim < 3 else {}
        )
    elif names == ["a", "b"] and draw.random() < 0.5:
        equation["kinetic"] = [0.5, 0.4]
    if scheme != "blanes-moan":
        if draw.random() < 0.4 or scheme == "projected":
            equation |= {"damping": _timed(draw, 0.05), "chemical_potential": _timed(draw, 2)}
        if draw.random() < 0.4:
            loss = {"coefficient": _timed(draw, "-0.3j"), "exponent": draw.choice([0, 1, 2])}
            equation["powers"] = [*equation.get("powers", ()), loss]
        if not joined and draw.random() < 0.4:
            tables["absorber"] = {"width": 2, "strength": 3}
            if not turns and draw.random() < 0.5:
                tables["absorber"] |= {"kind": "matched", "density": [0.3] * len(names) or 0.3}
    if scheme == "projected":
        equation |= {"cutoff": 0.5, "temperature": _timed(draw, 0.1)}
    _users_own(random.Random(f"own {seed}"), equation, names, losing=scheme != "blanes-moan")
    if "density" in tables.get("absorber", {}) and "nonlinearity" in equation:  # the layers need it to be uniform
        equation["nonlinearity"] = equation["nonlinearity"].removesuffix("*exp(-(x/5)**2)")
    potential = _potentials(draw, ndim, smooth=joined, hard=not turns and scheme not in ("ltsfp", "tsfp"))
    if names and draw.random() < 0.5:
        potential[0]["acts_on"] = names[:1]
    cloud = f"0.5*exp(-({' + '.join(f'{x}**2' for x in 'xyz'[:ndim])})/2.2)"
    wigner = not turns and draw.random() < 0.25 and not any(isinstance(t, LocalDrain) for t in equation["terms"])
    points = _points(seed, fine=joined)[:ndim]
    case = tables | {
        "domain": {"bounds": [[-9, 9], [-8.5, 9.5], [-7, 7]][:ndim], "points": points},
        "equation": equation,
        "potential": potential,
        "initial": {"psi": [f"{cloud}*exp({c}j*x/3)" for c in range(len(names))] or cloud, "wigner": wigner},
        "time": {"scheme": scheme, "step": STEP, "end": 5.5 * STEP, "tolerance": "inf"},
    }
    if seed // 7 % 2:
        _further(random.Random(f"further {seed}"), case, names)
    return case


def both_steppers(case, comm=ALONE):
    """This rank's values at the end, by the plain and by the fused stepper."""
    cases = (case | {"numerics": {"stepper": stepper, "drift_limit": "inf"}} for stepper in ("plain", "fused"))
    return [solved(own, comm).values().copy() for own in cases]

"""What rotation, components, dipoles and noise cost, as multiples of a plain step."""

from typing import Any

from pgpe.arrays import Array
from pgpe.checks.resources import memory_per_rank
from pgpe.equation.base_classes import DispersionTerm, LocalTerm
from tools.benchmark.peers import PyGPE
from tools.benchmark.steps import peers_of
from tools.benchmark.timing import Work, side_by_side, stepper
from tools.cases import Document, obstacle, problem_of
from tools.launching import summary_of_run
from tools.report import print_table

_PAIR = {"components": ["a", "b"], "beta": [[5, 3], [3, 4]]}
_SPIN = {"spin": 1, "spin_beta": -0.5, "zeeman": [0.2, 0.3]}
_TERMS: dict[str, dict[str, Any]] = {
    "Rotation": {"rotation": 0.5},
    "Rotation that follows t": {"rotation": "0.5 + t"},
    "Two components": _PAIR,
    "Two, with a coupling": _PAIR | {"coupling": [[0, 1], [1, 0]]},
    "Four components": {"components": list("abcd"), "beta": [[3 + (j == k) for j in range(4)] for k in range(4)]},
    "Spin 1": _SPIN,
    "Spin 2": _SPIN | {"spin": 2, "singlet_beta": 0.7},
    "Dipoles, periodic": {"dipolar": 1, "dipolar_kernel": "periodic"},
    "Dipoles, open, padding 1.5": {"dipolar": 1, "dipolar_padding": 1.5},
    "Dipoles, open": {"dipolar": 1},
    "Lee-Huang-Yang term": {"powers": {"coefficient": 1, "exponent": 1.5}},
    "Three-body loss": {"powers": {"coefficient": "-0.01j", "exponent": 2}},
}


def _with(points: list[int], scheme: str, keys: dict[str, Any]) -> Document:
    case = obstacle(points, scheme="auto" if "cutoff" in keys else scheme)
    case["equation"] |= keys | ({"frozen": {"z": 10}} if "dipolar" in keys and len(points) == 2 else {})
    return case


def _batches(case: Document) -> Work:
    """A run pauses about once in a hundred steps, so each call takes many."""
    work, steps = stepper(case), 100 if len(case["domain"]["points"]) == 2 else 20
    return lambda count: work(steps * count)


def costs() -> None:
    columns = [(points, scheme) for points in ([512, 256], [128] * 3) for scheme in ("strang-filtered", "ltsefp")]
    plain = [_batches(_with(*column, {})) for column in columns]

    def row(name: str, keys: dict[str, Any]) -> list[object]:
        pairs = ({"plain": base, name: _batches(_with(*column, keys))} for column, base in zip(columns, plain))
        return [name, *(times[name] / times["plain"] for times in (side_by_side(pair, 3, 0.5) for pair in pairs))]

    noise = {"Projected, with noise": {"cutoff": 2000, "temperature": 1e-6, "damping": 0.01}}
    header = [f"{'×'.join(map(str, points))}, `{scheme}`" for points, scheme in columns]
    print_table(["With", *header], (row(*item) for item in (_TERMS | noise).items()))


def added() -> None:
    """Terms that join others, each as a multiple of the same step without it."""
    none, sigma_x, sigma_y, sigma_z = [[0, 0], [0, 0]], [[0, 1], [1, 0]], [[0, "-1j"], ["1j", 0]], [[1, 0], [0, -1]]
    coupled, beams = _TERMS["Two, with a coupling"], [[0, "exp(1j*pi*x)"], ["exp(-1j*pi*x)", 0]]
    spot = {"shape": "ball", "radius": 2}

    def rows(ndim: int) -> dict[str, tuple[Document, Document]]:
        def case(keys: dict[str, Any], *terms: dict[str, Any]) -> Document:
            own = _with([512, 256] if ndim == 2 else [96] * 3, "auto", keys)
            return own | {"potential": [*own["potential"], *terms]}

        raman, rashba = ({"spin_orbit": own[:ndim]} for own in ([sigma_z, none, none], [sigma_y, sigma_x, none]))
        return {
            "Raman's spin-orbit term, beside a coupling": (case(coupled), case(coupled | raman)),
            "Rashba's, for two components": (case(_PAIR), case(_PAIR | rashba)),
            "A coupling of x, for a uniform one": (case(coupled), case(_PAIR | {"coupling": beams})),
            "A complex shape, for a real one": (case({}, spot), case({}, spot | {"amplitude": "1 - 0.1j"})),
            "A source": (case({}), case({"source": "exp(-x**2 - y**2 - 1j*t)"})),
        }

    def ratio(without: Document, with_it: Document) -> float:
        times = side_by_side({"without": _batches(without), "with": _batches(with_it)}, 3, 0.3)
        return times["with"] / times["without"]

    plane, space = rows(2), rows(3)
    print_table(["With", "512×256", "96³"], ([name, ratio(*plane[name]), ratio(*space[name])] for name in plane))


def beside_pygpe() -> None:
    """PyGPE 2.0.4 has other formulas for the cross term and for singlet pairs, so it is checked with those at 0."""
    checked_with: dict[str, Any] = {
        "Two components": {"beta": [[5, 0], [0, 4]]},
        "Spin 1": {},
        "Spin 2": {"singlet_beta": 0},
    }

    def row(points: list[int], name: str) -> list[object]:
        case = _with(points, "strang-filtered", _TERMS[name])
        peer = peers_of(_with(points, "tsfp", _TERMS[name] | checked_with[name]), False)
        ours, theirs = side_by_side({"pgpe": stepper(case)} | peer, 7, 0.3).values()
        return [f"{name}, {'×'.join(map(str, points))}", 1000 * ours, 1000 * theirs, theirs / ours]

    rows = [row(points, name) for points in ([512, 256], [96] * 3) for name in checked_with if PyGPE.available]
    print_table(["Case", "pgpe, ms", "PyGPE, ms", "Times as fast"], rows)


def memory() -> None:
    """The peak of a whole run on 192³ points, less that of one on a tiny grid."""

    def peaks(keys: dict[str, Any]) -> list[float]:
        cases = [_with([n] * 3, "strang-filtered", keys) for n in (192, 16)]
        cases = [case | {"time": case["time"] | {"end": 3 * case["time"]["step"]}} for case in cases]
        both = [(summary_of_run(case)["peak_memory_per_rank"], memory_per_rank(problem_of(case), 1)) for case in cases]
        return [(large - tiny) / 1e9 for large, tiny in zip(*both)]

    names = ("Rotation", "Two components", "Spin 1", "Dipoles, periodic", "Dipoles, open")
    found = {"Nothing": peaks({})} | {name: peaks(_TERMS[name]) for name in names}
    rows = [[name, peak, peak / found["Nothing"][0], said] for name, (peak, said) in found.items()]
    print_table(["With", "Peak, GB", "Times the first row", "`pgpe check` says"], rows)


class _Quintic(LocalTerm):
    def operator(self, psi: Array, n: Array) -> Array:
        return n**2 * psi

    def energy(self, n: Array) -> Array:
        return n**3 / 3


class _FourthOrder(DispersionTerm):
    def dispersion(self, kx: Array) -> Array:
        return 1e-6 * kx**4


def own_physics() -> None:
    """A user's nonlinearity and terms, in a harmonic trap."""
    rows: dict[str, dict[str, Any]] = {
        "The formula `n/(1 + n)`": {"nonlinearity": "n/(1 + n)"},
        "The same as a Python function": {"nonlinearity": lambda n: n / (1 + n)},
        "The formula `(2 + sin(t))*n/(1 + n)`": {"nonlinearity": "(2 + sin(t))*n/(1 + n)"},
        "A quintic `LocalTerm`": {"terms": [_Quintic()]},
        "A `DispersionTerm`": {"terms": [_FourthOrder()]},
    }
    grids = [[64, 64], [128, 128], [512, 256], [128] * 3]

    def ratio(points: list[int], keys: dict[str, Any]) -> float:
        trap = {"potential": {"shape": "harmonic", "frequency": 0.1}}
        pair = {
            name: _batches(_with(points, "strang-filtered", own) | trap) for name, own in (("plain", {}), ("own", keys))
        }
        times = side_by_side(pair, 5, 0.3)
        return times["own"] / times["plain"]

    header = ["With", *("×".join(map(str, points)) for points in grids)]
    print_table(header, ([name, *(ratio(points, keys) for points in grids)] for name, keys in rows.items()))

"""The main table: a step of the cases that people run, in bare FFT pairs of the same grid, beside the peers."""

from math import pi, prod

from tools.benchmark.bare import fft_pairs
from tools.benchmark.steps import peers_of
from tools.benchmark.timing import Work, side_by_side, stepper
from tools.cases import Document, obstacle
from tools.report import print_table

_GRIDS = [[256], [64, 64], [128, 128], [192, 192], [512, 256], [1024, 1024], [128] * 3]
_DAMPED = {"damping": 0.01, "chemical_potential": 1}


def trapped(points: list[int], equation: Document | None = None, stirrer: Document | None = None) -> Document:
    """A cloud in a harmonic trap, at two points to a healing length. The stirrer goes round in it."""
    names, reach = "xyz"[: len(points)], min(points) / 4
    path = {"center": [f"{reach / 4}*cos(t/5)", f"{reach / 4}*sin(t/5)", 0][: len(points)]}
    return {
        "domain": {"bounds": [[-n / 4, n / 4] for n in points], "points": points},
        "equation": {"beta": 1, "kinetic": 0.5} | (equation or {}),
        "potential": [{"shape": "harmonic", "frequency": 0.8 / (pi * reach)}, *([stirrer | path] if stirrer else [])],
        "initial": {"psi": f"exp(-6*({' + '.join(f'{name}**2' for name in names)})/{reach**2})"},
        "time": {"end": 1e4},
        "numerics": {"drift_limit": "inf"},
    }


def _cases(points: list[int]) -> dict[str, Document | None]:
    """Each row's case, or None where it does not apply to this grid."""
    ramped, single = trapped(points), trapped(points)
    ramped["potential"][0]["frequency"] = f"{ramped['potential'][0]['frequency']}*(1 + t/1000)"
    single["numerics"]["precision"] = "single"
    has_paper = points in ([512, 256], [128] * 3)
    return {
        "A trap": trapped(points),
        "With a moving Gaussian": trapped(points, stirrer={"shape": "gaussian", "waist": 2.5, "amplitude": 1}),
        "With a moving ball": trapped(points, stirrer={"shape": "ball", "radius": 2, "amplitude": 1}),
        "With a moving hard wall": trapped(points, stirrer={"shape": "ball", "radius": 2, "amplitude": "inf"}),
        "A ramped trap": ramped,
        "With damping": trapped(points, _DAMPED),
        "In single precision": single,
        "With rotation": trapped(points, {"rotation": 0.001}) if len(points) > 1 else None,
        "Two components": trapped(points, {"components": ["a", "b"], "beta": [[1, 0.9], [0.9, 1]]}),
        "Thermal": trapped(points, _DAMPED | {"cutoff": 4, "temperature": 0.1}),
        "The paper's obstacle by `ltsefp`": obstacle(points) if has_paper else None,
        "Speckle everywhere, by `2N`": obstacle(points, "filling", route="2N") if has_paper else None,
    }


def _column(points: list[int]) -> dict[str, float | None]:
    """Each call takes as many steps as a run does between two rows of diagnostics, or more on a small grid."""
    cases, steps = _cases(points), min(4096, max(16, 2**23 // prod(points)))
    works: dict[str, Work] = {name: stepper(case) for name, case in cases.items() if case}
    works |= {f"{name}, a trap": peer for name, peer in peers_of(trapped(points), with_xmds=False).items()}
    if points == [512, 256]:
        peers = peers_of(obstacle(points), with_xmds=True)
        works |= {f"{name}, the paper's obstacle": peers[name] for name in peers if name.startswith("XMDS2, SI")}
    times = side_by_side(works | fft_pairs(tuple(points)), 5 if prod(points) < 10**6 else 2, least=steps)
    pair = min(times.pop(name) for name in list(times) if name.startswith("FFT"))
    return {"An FFT pair, in µs": 1e6 * pair} | dict.fromkeys(cases) | {name: t / pair for name, t in times.items()}


def table() -> None:
    columns = [_column(points) for points in _GRIDS]
    names = dict.fromkeys(name for column in columns for name in column)
    header = ["A step of", *("×".join(map(str, points)) for points in _GRIDS)]
    print_table(header, ([name, *(column.get(name) for column in columns)] for name in names))

"""How the cost grows with the grid, and with the number of obstacles."""

from collections.abc import Iterator
from math import log2, prod

import numpy as np

from tools.benchmark.timing import side_by_side, stepper
from tools.cases import Document, obstacle, started
from tools.launching import probe
from tools.report import print_table


def sizes() -> None:
    grids = [[512, 256], [600, 360], [1024, 512], [1018, 502], [1620, 810]]
    grids += [[128] * 3, [150, 140, 130], [200] * 3, [280, 280, 270]]

    def rows() -> Iterator[list[object]]:
        for points in grids:
            n = prod(points)
            found = [probe(obstacle(points, route=route), max(1, 10**6 // n)) for route in ("window", "2N")]
            times = [1e9 * row["step_seconds"] / (n * log2(n)) for row in found]
            yield ["×".join(map(str, points)), *times, *(row["writing_bytes"] / n for row in found)]

    print_table(["Grid", "`window`, ns/(N log₂N)", "`2N`, the same", "`window`, bytes/N", "`2N`, the same"], rows())


def crowd(points: list[int], count: int, shape: str, moving: bool, route: str) -> Document:
    """Obstacles in a row. Those that move each have a speed of their own."""
    case = obstacle(points, shape, route=route)
    model = {key: value for key, value in case["potential"].pop().items() if key != "name"}
    for i in range(count):
        case["potential"].append(model | {"center": [f"{i}/3" + f" + {i + 1}*t" * moving, *[0] * (len(points) - 1)]})
    return case


def turning() -> None:
    """A paddle that turns, beside one that moves."""

    def rows() -> Iterator[list[object]]:
        paddle = obstacle([192, 192], scheme="strang-filtered")
        paddle["potential"][1] |= {"size": [38 / 32, 10 / 32]}
        hard = paddle | {"potential": [paddle["potential"][0], paddle["potential"][1] | {"amplitude": "inf"}]}
        cases = {"38×10 cells on 192², `strang-filtered`": paddle, "The same, hard": hard}
        cases |= {f"8×8 cells on 512×256, `{s}`": obstacle([512, 256], scheme=s) for s in ("strang-filtered", "ltsefp")}
        for name, case in cases.items():
            trap, moving = case["potential"]
            turned = case | {"potential": [trap, moving | {"center": [0, 0], "angle": "40*t"}]}
            before, after = side_by_side({"moving": stepper(case), "turning": stepper(turned)}, 8).values()
            yield [name, 1000 * before, 1000 * after, after / before]

    print_table(["Paddle", "Moving, ms", "Turning, ms", "Ratio"], rows())


def obstacles() -> None:
    def rows() -> Iterator[list[object]]:
        for points, shape in (([512, 256], "box"), ([64] * 3, "ball")):
            for moving in (False, True):
                for count in (1, 2, 5, 10, 20):
                    entries = {r: stepper(crowd(points, count, shape, moving, r)) for r in ("window", "2N", "auto")}
                    window, doubled, auto = (1000 * t for t in side_by_side(entries, 5, 0.08).values())
                    label = f"{'×'.join(map(str, points))}, {shape}, {'moving' if moving else 'fixed'}"
                    yield [label, count, window, doubled, auto, auto / min(window, doubled)]

    print_table(["Case", "Obstacles", "`window`, ms", "`2N`, ms", "`auto`, ms", "`auto` over the best"], rows())


def vortex_lines() -> None:
    """The search for the lines of some rings in a uniform fluid, as a multiple of a step."""

    def row(n: int, count: int) -> list[object]:
        random = np.random.default_rng(0)
        rings = [
            {"position": random.uniform(0, n / 2, 3).tolist(), "axis": random.normal(size=3).tolist(), "radius": 10}
            for _ in range(count)
        ]
        case = {"domain": {"bounds": [[0, n / 2]] * 3, "points": [n] * 3}, "equation": {"kinetic": 0.5, "beta": 1}}
        case |= {"initial": {"psi": 1, "vortices": rings}, "time": {"scheme": "auto", "step": 0.01, "end": 1e6}}
        solver = started(case)

        def search(repeats: int) -> None:
            for _ in range(repeats):
                solver.table("vortices")

        times = side_by_side({"step": stepper(case), "search": search}, 3, 0.5, least=4)
        return [f"{n}³", len(solver.table("vortices")["line"]), times["search"], times["search"] / times["step"]]

    sizes = (64, 2), (128, 2), (128, 20)
    print_table(["Grid", "Points on lines", "Seconds", "Steps"], (row(*size) for size in sizes))

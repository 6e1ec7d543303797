"""A whole step by each route and scheme, beside the peers and the yardsticks."""

from importlib.util import find_spec

from pgpe.stepping.schemes import SCHEMES
from tools.baselines import StrangSampled
from tools.benchmark.bare import fft_pairs, stock_product
from tools.benchmark.peers import XMDS2, Jax, PyGPE
from tools.benchmark.timing import Work, side_by_side, stepper
from tools.cases import Document, example, obstacle, started, take_steps
from tools.report import print_table

_STOCK = "stock `PFFT(padding=4)`, the product alone"


def peers_of(case: Document, with_xmds: bool) -> dict[str, Work]:
    """The peers that are installed, each shown to solve the same problem as Strang splitting here does."""
    count = 40 if len(case["domain"]["bounds"]) < 3 else 2
    peers: dict[str, PyGPE | XMDS2 | Jax] = {}
    if PyGPE.available:
        peers["PyGPE"] = PyGPE(started(case))
    if Jax.available and not (solver := started(case)).potential.rough_terms:
        peers["JAX"] = Jax(solver)
    if XMDS2.available and with_xmds:
        peers["XMDS2, SI with 2 iterations"] = XMDS2(started(case), count)
        peers["XMDS2, RK4"] = XMDS2(started(case), count, XMDS2.RK4)
    ours = started(case)
    ours.scheme, before = StrangSampled(ours.space, ours.problem.model), ours.values().copy()
    take_steps(ours, count)
    for name, peer in peers.items():
        peer(count)
        mismatch = abs(peer.values() - ours.values()).max() / abs(ours.values() - before).max()
        print(f"{name} differs from sampled Strang splitting by {mismatch:.0e} of the change over {count} steps.")
        if not mismatch < 0.02:
            raise SystemExit(f"{name} does not solve the same problem.")
    return dict(peers)


def _product(case: Document) -> Work:
    solver = started(case)

    def work(count: int) -> None:
        for n in range(count):
            solver.potential.rough.accumulate(solver.modes, solver.modes, n * 1e-4, factor=-1e-4j, keep=1)

    return work


def _report(entries: dict[str, Work], rounds: int) -> None:
    times = side_by_side(entries, rounds, 0.3)
    pair, base = min(t for name, t in times.items() if name.startswith("FFT")), next(iter(times.values()))
    rows = [[name, 1000 * t, t / pair, t / base] for name, t in times.items()]
    print_table(["What", "ms", "FFT pairs", "Times the first row"], rows)


def compare(points: list[int]) -> None:
    variants = {
        "`ltsefp`, box, `auto`": {},
        "`ltsefp`, ball, `auto`": {"shape": "ball"},
        "`ltsefp`, speckle everywhere, `2N`": {"shape": "filling", "route": "2N"},
        "`ltsefp`, box, `4N`": {"route": "4N"},
        **{f"`{name}`, box": {"scheme": name} for name in SCHEMES if name != "ltsefp"},
        "`strang-filtered`, ball": {"scheme": "strang-filtered", "shape": "ball"},
        "`ltsefp`, box, single precision": {"precision": "single"},
        "`strang-filtered`, box, single precision": {"scheme": "strang-filtered", "precision": "single"},
    }
    entries = {name: stepper(obstacle(points, **options)) for name, options in variants.items()}
    entries |= peers_of(obstacle(points), with_xmds=len(points) == 2) | fft_pairs(tuple(points))
    entries["`auto`, box, the product alone"] = _product(obstacle(points))
    entries["`4N`, box, the product alone"] = _product(obstacle(points, route="4N"))
    if find_spec("mpi4py_fft"):
        entries[_STOCK] = stock_product(tuple(points))
    _report(entries, rounds=15 if len(points) == 2 else 5)


def large() -> None:
    """A grid that does not fit the cache."""
    cases = {p: obstacle([1024] * 2, scheme="strang-filtered", precision=p) for p in ("double", "single")}
    entries = {f"`strang-filtered`, box, {name}": stepper(case) for name, case in cases.items()}
    _report(entries | fft_pairs((1024, 1024)), rounds=10)


def line() -> None:
    """The paper's moving barrier at N = 4096."""
    schemes = ("ltsefp", "strang-efp", "strang-filtered")
    cases = {f"`{name}`": example("moving-barrier", 4096, scheme=name, step=1e-5) for name in schemes}
    entries = {name: stepper(case) for name, case in cases.items()}
    _report(entries | peers_of(cases["`ltsefp`"], with_xmds=False) | fft_pairs((4096,)), rounds=15)

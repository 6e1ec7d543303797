"""pgpe run: run a case into a folder."""

from argparse import Namespace

from pgpe.cli.opening import read_case, speak
from pgpe.parallel.notices import log
from pgpe.simulation import Simulation


def main(arguments: Namespace) -> None:
    speak()
    simulation = Simulation._of(read_case(arguments), defer=True)
    flags = {name: getattr(arguments, name) for name in ("resume", "overwrite", "walltime")}
    summary = simulation.run(arguments.output, **flags)
    pace = f", {1000 * seconds:.3g} ms each" if (seconds := summary["seconds_per_step"]) else ""
    error = "not estimated" if summary["time_error"] is None else f"{summary['time_error']:.1e}"
    if simulation.is_root:
        log.info(
            f"Done: t = {summary['t']:g} after {summary['steps']} steps{pace}, on {summary['ranks']} rank(s). "
            f"Mass {summary['mass']:.8g}, energy {summary['energy']:.8g}, time_error {error}. "
            f"The output is in {arguments.output}."
        )

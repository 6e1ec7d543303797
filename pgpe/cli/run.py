"""pgpe run"""

from argparse import Namespace

from pgpe.cli.opening import job_options, open_case
from pgpe.run import Run


def main(arguments: Namespace) -> None:
    case, notices, progress = open_case(arguments, evolving=True)
    run = Run(case, job_options(arguments, progress), notices)
    run.execute()
    solver = run.solver
    pace = f", {1000 * solver.stepping_seconds / solver.steps_timed:.3g} ms each" if solver.steps_timed else ""
    notices.remark(
        f"Done: t = {solver.t:g} after {solver.steps_taken} steps{pace}, on {run.comm.size} rank(s). "
        f"Mass {run.summary['mass']:.8g}, energy {run.summary['energy']:.8g}. The output is in {arguments.output}."
    )

"""pgpe ground-state"""

from argparse import Namespace

from pgpe.cli.opening import job_options, open_case
from pgpe.run import GroundStateRun


def main(arguments: Namespace) -> None:
    case, notices, progress = open_case(arguments, evolving=False, stepping=False)
    run = GroundStateRun(case, job_options(arguments, progress), notices)
    run.execute()
    notices.remark(
        f"Done: energy {run.summary['energy']:.12g}, chemical potential {run.summary['chemical_potential']:.12g}. "
        f"The state is in {run.folder.ground_state}."
    )

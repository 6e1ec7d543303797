"""pgpe ground-state: find a case's ground state, and write it into a folder."""

from argparse import Namespace

from pgpe.cli.opening import open_job
from pgpe.running.run import GroundStateRun


def main(arguments: Namespace) -> None:
    summary = (run := GroundStateRun(*open_job(arguments))).execute()
    run.notices.remark(
        f"Done: energy {summary['energy']:.12g}, chemical potential {summary['chemical_potential']:.12g}. "
        f"The state is in {run.folder.ground_state}."
    )

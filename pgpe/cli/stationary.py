"""pgpe stationary: turn a case's initial state into the nearest stationary one, and write it into a folder."""

from argparse import Namespace

from pgpe.cli.opening import open_job
from pgpe.running.stationary_jobs import StationaryRun


def main(arguments: Namespace) -> None:
    summary = (job := StationaryRun(*open_job(arguments))).execute()
    job.notices.remark(
        f"Done: energy {summary['energy']:.12g}, chemical potential {summary['chemical_potential']:.12g}. "
        f"The state is in {job.folder.stationary}."
    )

"""pgpe branch: follow a case's stationary state as one key changes, and write the branch into a folder."""

from argparse import Namespace

from pgpe.cli.opening import open_job
from pgpe.running.branch_job import BranchRun


def main(arguments: Namespace) -> None:
    summary = (job := BranchRun(*open_job(arguments), arguments.vary, arguments.to)).execute()
    folds = ", ".join(f"{value:.8g} {summary['unit']}".strip() for value in summary["folds"])
    news = f"It folds at {folds}" if folds else "It has no fold"
    job.notices.remark(
        f"Done: the branch ends {job.place()}. {news}. Its {summary['points']} points are in {job.folder.branch}."
    )

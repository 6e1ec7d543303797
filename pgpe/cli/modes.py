"""pgpe modes: find the Bogoliubov modes of a case's initial state, and write them into a folder."""

from argparse import Namespace

from pgpe.cli.opening import open_job
from pgpe.running.stationary_jobs import ModesRun
from pgpe.storage.tables import read_rows


def main(arguments: Namespace) -> None:
    summary = (job := ModesRun(*open_job(arguments))).execute()
    columns = job.comm.on_root(lambda: read_rows(job.folder.mode_table))
    shown = {name: columns[name] for name in ("omega", "growth", "frequency") if name in columns}
    lines = ["mode" + "".join(f"{name.replace('frequency', 'Hz'):>15}" for name in shown)]
    lines += [f"{n:4}" + "".join(f"{value:15.8g}" for value in row) for n, row in enumerate(zip(*shown.values()))]
    left_out = f"{summary['modes']['zero_modes']} zero mode(s) of symmetries"
    left_out += ", and the empty space behind walls" if summary["modes"]["has_empty_space"] else ""
    verdict = f"unstable, with {summary['unstable']} growing mode(s) in all" if summary["unstable"] else "stable"
    lines.append(f"Done: the state is {verdict}. Left out: {left_out}. The modes are in {job.folder.path}.")
    job.notices.remark("\n".join(lines))

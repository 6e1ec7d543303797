"""pgpe converge: run a case at several resolutions, and report its error."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from pgpe.cli.opening import open_case
from pgpe.errors import InputError
from pgpe.running.progress import display
from pgpe.storage.atomic import writing
from pgpe.storage.tables import write_json, write_table
from pgpe.studies.convergence import Study, refine


def _table(study: Study) -> str:
    def cell(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    lines = [f"{'points':>16} {'step':>10} {'L2 error':>10} {'order':>6} {'H1 error':>10} {'order':>6}"]
    for row in study.rows:
        errors = f"{cell(row.l2_error, '.2e'):>10} {cell(row.l2_order, '.2f'):>6} {cell(row.h1_error, '.2e'):>10}"
        lines.append(f"{row.points:>16} {row.step:10.4g} {errors} {cell(row.h1_order, '.2f'):>6}  {row.role}".rstrip())
    return "\n".join(lines)


def main(arguments: Namespace) -> None:
    case, notices = open_case(arguments, evolving=True)
    comm, stem = case.scope.comm, arguments.output / "convergence"
    defaults = (0, 3) if arguments.refine == "time" else (2, 1)
    coarser, finer = (d if n is None else n for n, d in zip((arguments.coarser, arguments.finer), defaults))

    def claim() -> None:
        with writing(arguments.output):
            if stem.with_suffix(".json").exists() and not arguments.overwrite:
                raise InputError(
                    f"{arguments.output} already holds a study. Add --overwrite, or choose another folder."
                )
            for path in filter(Path.exists, map(stem.with_suffix, (".csv", ".png"))):
                if not (arguments.overwrite or stem.with_suffix(".json").exists()):
                    raise InputError(f"{path} is in the way. Move it, add --overwrite, or choose another folder.")
            arguments.output.mkdir(parents=True, exist_ok=True)

    comm.on_root(claim)
    study = refine(case, arguments.refine, coarser, finer, notices, display(comm))

    def write() -> None:
        from pgpe.studies.figure import plot_study

        rows = [asdict(row) for row in study.rows]
        write_table(stem.with_suffix(".csv"), {column: [row[column] for row in rows] for column in rows[0]})
        write_json(stem.with_suffix(".json"), asdict(study))
        plot_study(study, stem.with_suffix(".png"))

    notices.remark(f"{_table(study)}\n{study.verdict}")
    comm.on_root(write)
    notices.remark(f"The table and its plot are in {arguments.output}.")

"""pgpe sweep: run a case for each value of some keys, on teams of ranks."""

import logging
import sys
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from typing import Any

from pgpe.case.loading import Case
from pgpe.case.overrides import seeds
from pgpe.case.written_columns import written_columns
from pgpe.checks.before_run import check_case
from pgpe.cli.opening import speak
from pgpe.diagnostics.measures import Measure
from pgpe.errors import InputError, PgpeError, StoppedEarly, blame
from pgpe.parallel.alarm import Alarm
from pgpe.parallel.comm import Comm, world
from pgpe.parallel.notices import Notices, log
from pgpe.running.branch_job import BranchRun
from pgpe.running.job import Options
from pgpe.running.progress import say
from pgpe.running.stationary_jobs import ModesRun, StationaryRun
from pgpe.running.stopping import Stopper, describe
from pgpe.simulation import Simulation
from pgpe.storage.folder import ENSEMBLE_TABLE, SWEEP_TABLE
from pgpe.studies.ensemble import average
from pgpe.studies.sweep import Member, SweepTable, members, require_own
from pgpe.studies.sweep_case import SweepCase


def _require_room(arguments: Namespace, found: Sequence[Member]) -> None:
    require_own(arguments.output / SWEEP_TABLE, ["status"])
    if seeds(found[0].values):
        require_own(arguments.output / ENSEMBLE_TABLE, ["t", "runs"])
    if (arguments.output / SWEEP_TABLE).exists() and not (arguments.resume or arguments.overwrite):
        raise InputError(
            f"{arguments.output} already holds a sweep. Finish it with --resume, run it anew with --overwrite, or "
            "choose another folder."
        )


def _measures(arguments: Namespace, case: SweepCase, member: Member) -> list[Measure]:
    """Read --measure. Each must name a column that the runs will have."""
    if not arguments.measure:
        return []
    if arguments.task != "run":
        raise InputError(f"--measure: needs a history in time, which --command {arguments.task} has not.")
    problem = case.of(member, world(), arguments.resume).problem
    return [Measure.read(text, written_columns(problem)) for text in arguments.measure]


def _compute(arguments: Namespace, case: Case, options: Options) -> None:
    """Do for one member what --command names."""
    if arguments.task == "run":
        flags: dict[str, Any] = {"resume": options.resume, "overwrite": options.overwrite, "progress": False}
        Simulation._of(case, defer=True).run(options.folder, walltime=options.walltime, **flags)
        return
    with blame(case.label):
        check_case(case, notices := Notices(case.scope.comm), stepping=False, file=not options.resume)
    if arguments.task == "branch":
        BranchRun(case, options, notices, arguments.vary, arguments.to).execute()
    else:
        (ModesRun if arguments.task == "modes" else StationaryRun)(case, options, notices).execute()


def _run(arguments: Namespace, case: SweepCase, member: Member, team: Comm) -> int:
    """Run one member, and return its exit code."""

    def prefixed(record: logging.LogRecord) -> bool:
        record.msg, record.args = f"{member.name}: {record.getMessage()}", ()
        return record.levelno >= logging.WARNING

    log.addFilter(prefixed)
    code, failure = 0, None
    try:
        team.on_root(partial(member.note, None))
        overwrite = arguments.overwrite or (arguments.resume and team.on_root(lambda: member.is_superseded))
        resume = arguments.resume and not overwrite
        _compute(
            arguments,
            read := case.of(member, team, resume),
            Options(member.folder, resume, overwrite, arguments.walltime, progress=False),
        )
        if not read.scope.deviates:
            team.on_root(lambda: member.set_mark(case.mark(member)))
    except StoppedEarly:
        code = StoppedEarly.exit_code
    except Exception as error:
        if team.size > 1 and not isinstance(error, PgpeError):  # the team's other ranks do not know of it
            raise
        code, failure = getattr(error, "exit_code", 1), str(error) or type(error).__name__
        team.on_root(partial(member.note, failure))
    finally:
        log.removeFilter(prefixed)
    if team.is_root:
        outcome = "stopped" if code else "done"
        say(f"{member.name}: failed: {failure}" if failure else f"{member.name}: {outcome}", sys.stdout)
    return code


def _run_all(arguments: Namespace, case: SweepCase, chosen: Sequence[Member], table: SweepTable) -> list[int]:
    """The ranks form as many teams as they can, and the teams take the members in turn. Returns the failures' codes."""
    comm, codes, stopper = world(), [0], Stopper.early or Stopper()
    number, team = comm.divided(teams := min(comm.size, len(chosen)))
    stopper.share = (alarm := Alarm(comm)).share
    for member in chosen[number::teams]:
        codes.append(_run(arguments, case, member, team))
        team.on_root(table.refresh)
        if codes[-1] == StoppedEarly.exit_code:
            break
    alarm.close(lambda: stopper.signal)
    return [code for own in comm.share(codes * team.is_root) for code in own if code]


def main(arguments: Namespace) -> None:
    speak()
    if (arguments.vary is None, arguments.to is None) != (arguments.task != "branch",) * 2:
        raise InputError("--vary, --to and --command branch go together. To give a key several values, use --over.")
    comm, found = world(), members(arguments.over, arguments.output)
    if arguments.member is not None and arguments.member >= len(found):
        raise InputError(f"--member: there are {len(found)}, and they count from 0.")
    comm.on_root(partial(_require_room, arguments, found))
    case = SweepCase(arguments.case, arguments.set, comm, (arguments.task, arguments.vary, arguments.to))
    case.files = comm.on_root(partial(case.look_over, found, arguments.resume))
    measures = _measures(arguments, case, found[0])
    if arguments.count:
        return print(len(found)) if comm.is_root else None
    if number := int(comm.max(Stopper.early.signal if Stopper.early else 0)):
        raise StoppedEarly(f"Stopped by {describe(number)} before anything in {arguments.output} was changed.")
    chosen, table = (
        found if arguments.member is None else [found[arguments.member]],
        SweepTable(found, case.status_of_done, measures),
    )
    if arguments.overwrite:
        comm.on_root(lambda: [member.supersede() for member in chosen])
    comm.on_root(lambda: len(table.write()))
    codes = _run_all(arguments, case, chosen, table)
    statuses = comm.on_root(lambda: [row["status"] for row in table.write()])
    news = f"{statuses.count('done')} of {len(statuses)} runs are done; see {table.path}"
    news += f", and {ENSEMBLE_TABLE} for the means." if comm.on_root(partial(average, found, table.statuses)) else "."
    if outdated := statuses.count("outdated"):
        news += f" {outdated} were run with other physics, and are left out. Run those anew with --overwrite."
    if StoppedEarly.exit_code in codes:
        raise StoppedEarly(f"Stopped. {news} Go on with --resume.")
    if codes:
        error = PgpeError(f"{len(codes)} failed, for the reasons in {table.path.with_name('failures')}. {news}")
        error.exit_code = max(codes)
        raise error
    if comm.is_root:
        log.info(news)

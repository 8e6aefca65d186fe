"""Schedules made elsewhere, which a study reads from files. They are read where the study is started."""

from pathlib import Path

from qualrun.compare.study.performing import failure, outcome_of
from qualrun.compare.study.plan import RunOutcome, ScheduleFiles, Task
from qualrun.compare.study.program import filled
from qualrun.instances.files.meaning.reading import read_schedule
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.result import Result


def read_run(files: ScheduleFiles, task: Task) -> RunOutcome:
    """Price the file of one instance and seed. The outcome has no time, and so no trace."""
    name = filled(files.pattern, {"name": task.case.name, "seed": task.seed, **task.setting.parameters})
    try:
        if not Path(files.folder, name).exists():
            return failure(f"has no file {name}")._replace(environment="{}")
        schedule = read_schedule(Path(files.folder, name), task.case.instance())
    except (InputError, OSError) as error:
        return failure(f"has no valid schedule: {error}")._replace(environment="{}")
    return outcome_of(Result(task.setting.method, schedule, None, 0.0))._replace(seconds=None, trace=b"")

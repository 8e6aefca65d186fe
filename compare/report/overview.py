"""The short account of a study: the table of means, and what a reader must know beside it."""

from collections.abc import Iterator

import pandas as pd

from qualrun.compare.report.formats import (
    Column,
    ReportTable,
    amount,
    as_text,
    deviation,
    duration,
    fine_percent,
    mean_amount,
    percent,
)
from qualrun.compare.report.means import Means, sample_text
from qualrun.compare.report.published import FROM_PUBLISHED, REACHED, against_published, new_bests
from qualrun.compare.study.plan import FROM_FILES, OVERHEAD
from qualrun.compare.study.results import OWN
from qualrun.instances.files.text import counted, for_terminal

METHOD = Column("Method", "method")
AT_OPTIMUM = Column("At optimum", "at_optimum", percent)
SAVING = Column("Saving share", "saving_share", percent)
TIME = Column("Time", "seconds", duration)
RPD = Column("RPD", "rpd", deviation)
MISSED_ZERO = Column("Missed 0", "missed_zero", amount)

_MOST_REASONS_PRINTED = 5
_MOST_NAMES_LISTED = 5


def distance_column(means: Means) -> Column:
    """The distance, under a heading that says from what."""
    return Column(f"From {means.reference}", "distance", fine_percent)


def ratio_columns(means: Means) -> list[Column]:
    """The ratio R, which only an overhead has."""
    return [Column("R", "ratio", "{:.4f}".format)] * (means.cost == OVERHEAD)


def own_columns(means: Means) -> list[Column]:
    """The user's own measures."""
    return [Column(for_terminal(name), OWN + name, mean_amount) for name in means.results.study["measures"]]


def objective_note(means: Means) -> list[str]:
    """What was minimised, where its name does not tell."""
    objectives = list(means.results.instances["objective"].unique())
    if means.cost == "value" or len(objectives) > 1:
        overhead = "; for the makespan it is the overhead" * (OVERHEAD in set(means.results.instances["cost"]))
        return [f"Each instance is judged by its own objective: {_first_of(objectives, ' or ')}{overhead}."]
    return [f"The objective has the weights {objectives[0].replace(',', ', ')}."] * ("=" in objectives[0])


def count_columns(frame: pd.DataFrame) -> list[Column]:
    """The numbers of runs that missed a best of 0, failed or were refused, if there are any."""
    counts = (MISSED_ZERO, Column("Failed", "failed", amount), Column("Refused", "refused", amount))
    return [column for column in counts if column.key in frame and frame[column.key].any()]


def rpd_note(means: Means) -> str:
    """What RPD is, and what "best" means."""
    note = (
        f"RPD, the relative percentage deviation, is ({means.cost} - best) / best, where the best is the least "
        "that this study has found, not a published value."
    )
    if zeros := int((means.instances["best"] == 0).sum()):
        misses = (
            "Missed 0 counts the runs that missed it" if means.runs["missed_zero"].any() else "no run missed it"
        )
        note += f" It leaves out, for every method, the {counted(zeros, 'instance')} with a best of 0; {misses}."
    return note


def failure_note(means: Means) -> list[str]:
    """Which instances the overall means cover, if runs failed."""
    if not means.shared["failed"].any():
        return []
    averaged, count = means.averaged["instance"].nunique(), means.shared["instance"].nunique()
    return [
        f"Some runs failed, so all means are over the same {averaged:,} of {counted(count, 'instance')}: those on "
        "which no method failed. A method that failed on every instance has no means. Ranks, wins and the shares "
        f"of runs cover all {count:,}, and count a failure as a loss."
    ]


def distance_note(means: Means) -> str:
    """What the distances are measured from."""
    proved, count = int(means.instances["proved"].sum()), len(means.instances)
    if proved == count:
        note = f"Distance is ({means.cost} - optimum) / {means.cost}; every optimum is proved."
    else:
        note = (
            f"Distance is ({means.cost} - bound) / {means.cost}. The optimum is proved on {proved:,} of "
            f"{counted(count, 'instance')}; elsewhere the distance from it is at most that from the bound."
        )
    return " ".join([*objective_note(means), note])


def failures_of(means: Means) -> pd.DataFrame:
    """A row for each method and reason, with the number of such runs and the first of them."""
    runs = means.results.runs
    failed = runs[runs["error"].notna()]
    groups = failed.assign(method=failed["method"].map(means.names)).groupby(["method", "error"], sort=False)
    return groups.agg(
        failed=("seed", "size"),
        instance=("instance", "first"),
        seed=("seed", "first"),
        refused=("refused", "first"),
    ).reset_index()


def cautions(means: Means) -> list[str]:
    """All that makes the comparison less than it seems."""
    results, notes = means.results, []
    if results.missing:
        notes.append(
            f"The study is unfinished, with {counted(results.missing, 'run')} missing. The statistics cover "
            f"the {len(means.instances):,} of {counted(len(results.instances), 'instance')} whose runs are "
            "all done."
        )
    if results.left_out:
        parts = (f"{counted(len(names), what)} ({_first_of(names)})" for what, names in results.left_out.items())
        notes.append(f"Left out, as this study does not name them, are the folder's runs of {' and '.join(parts)}.")
    if (shared := means.shared["instance"].nunique()) < means.cells["instance"].nunique():
        notes.append(
            f"Some methods refuse some instances. Overall means and tests cover the {shared:,} of "
            f"{counted(len(means.instances), 'instance')} that none of them refuses."
        )
    notes += [*failure_note(means), *new_bests(means)]
    uncertified = results.instances.dropna(subset="certifying_error")
    if len(uncertified):
        name, error = uncertified.iloc[0][["instance", "certifying_error"]]
        notes.append(f"Certifying failed on {counted(len(uncertified), 'instance')}; on {name} it {error}")
    notes += _of_methods(means)
    if len(results.environments) > 1:
        notes.append("The runs come from more than one kind of machine or set of versions.")
    return notes


def printed(means: Means) -> str:
    """What `qualrun compare` prints."""
    frame, failures = means.overall().reset_index(), failures_of(means)
    published = against_published(means)
    frame = frame.merge(published.frame[["method", FROM_PUBLISHED.key, REACHED.key]], how="left")
    columns = [METHOD, Column(means.cost.capitalize(), "score", amount), *ratio_columns(means)]
    columns += [
        distance_column(means),
        RPD if means.has_weak_bounds else AT_OPTIMUM,
        *([SAVING] if published.frame.empty else [FROM_PUBLISHED, REACHED]),
        *own_columns(means),
        TIME,
        *count_columns(frame),
    ]
    seeds = counted(len(means.results.study["seeds"]), "seed")
    if len(means.instances) == 1:
        only = means.instances.iloc[0]
        best, bound = amount(only["best"]), amount(only["best_bound"])
        known = f"the optimum is {best}" if only["proved"] else f"the best found is {best}, the bound {bound}"
        heading = f"{only['instance']}, {seeds}: {only['baseline_name']} costs {amount(only['baseline'])}, {known}"
    else:
        heading = f"Means over {sample_text(means.averaged)} and {seeds}"
    notes = [distance_note(means), *[rpd_note(means)] * (RPD in columns or MISSED_ZERO in columns)]
    notes += [*[published.caption] * (REACHED in columns), *cautions(means)]
    for row in failures[:_MOST_REASONS_PRINTED].to_dict("records"):
        where = f"{counted(row['failed'], 'run')}, first on {row['instance']} with seed {row['seed']}"
        notes.append(
            f"{row['method']} {'took no part' if row['refused'] else 'failed'} in {where}: it {row['error']}"
        )
    if len(failures) > _MOST_REASONS_PRINTED:
        notes.append(f"{counted(failures['failed'][_MOST_REASONS_PRINTED:].sum(), 'more run')} failed.")
    table = as_text(ReportTable("", "", "", frame, columns))
    return "\n".join([for_terminal(heading), "", table, "", *map(for_terminal, notes)])


def _first_of(names: list[str], between: str = ", ") -> str:
    return between.join(names[:_MOST_NAMES_LISTED]) + f"{between}..." * (len(names) > _MOST_NAMES_LISTED)


def _of_methods(means: Means) -> Iterator[str]:
    for label, runs in means.results.runs.groupby("method", sort=False):
        if len(over := runs[runs["over_time"]]):
            worst = over.iloc[(over["seconds"] - over["time_limit"]).argmax()]
            yield (
                f"{label} ran over its time limit in {counted(len(over), 'run')}, at worst with "
                f"{duration(worst['seconds'])} for {duration(worst['time_limit'])}. Those runs still count."
            )
        if len(noted := runs.dropna(subset="note")):
            first = noted.iloc[0]
            yield f"{label} has a note on {counted(len(noted), 'run')}: on {first['instance']} it {first['note']}."
        is_own = means.results.settings[str(label)]["source"] not in (None, FROM_FILES)
        if is_own and runs["error"].map(str).str.startswith("timed out").all():
            yield (
                f"Every run of {label} timed out. If it is slow to start, give the study a longer grace; "
                "a Python method can also load or compile off the clock, in a function warm_up()."
            )

"""The short account of a study: the table of means, and what a reader must know beside it."""

import pandas as pd

from qualrun.compare.report.formats import (
    Column,
    Table,
    amount,
    as_text,
    counted,
    deviation,
    duration,
    fine_percent,
    percent,
)
from qualrun.compare.report.means import Means, sample_text
from qualrun.compare.study.results import Results
from qualrun.instances.files.text import for_terminal

METHOD = Column("Method", "method")
RATIO = Column("R", "ratio", "{:.4f}".format)
AT_OPTIMUM = Column("At optimum", "at_optimum", percent)
SAVING = Column("Saving share", "saving_share", percent)
TIME = Column("Time", "seconds", duration)
RPD = Column("RPD", "rpd", deviation)

_MOST_REASONS_PRINTED = 5
_MOST_NAMES_LISTED = 5


def distance_column(means: Means) -> Column:
    """The distance, under a heading that says from what."""
    return Column(f"From {means.reference}", "distance", fine_percent)


def count_columns(frame: pd.DataFrame) -> list[Column]:
    """The numbers of failed and of refused runs, if there are any."""
    return [Column(key.title(), key, amount) for key in ("failed", "refused") if key in frame and frame[key].any()]


def distance_note(means: Means) -> str:
    """What the distances are measured from."""
    proved, count = int(means.instances["proved"].sum()), len(means.instances)
    if proved == count:
        return "Distance is (overhead - optimum) / overhead; every optimum is proved."
    return (
        f"Distance is (overhead - bound) / overhead. The optimum is proved on {proved:,} of "
        f"{counted(count, 'instance')}; elsewhere the distance from it is at most that from the bound."
    )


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
            f"{counted(len(means.instances), 'instance')} that none of them refuses; the tables by size cover all."
        )
    uncertified = results.instances.dropna(subset="certifying_error")
    if len(uncertified):
        name, error = uncertified.iloc[0][["instance", "certifying_error"]]
        notes.append(f"Certifying failed on {counted(len(uncertified), 'instance')}; on {name} it {error}")
    for label, count in _late_runs(results).items():
        notes.append(f"{means.names[label]} ran over its time limit in {counted(count, 'run')}.")
    if len(results.environments) > 1:
        notes.append("The runs come from more than one kind of machine or set of versions.")
    return notes


def printed(means: Means) -> str:
    """What `qualrun compare` prints."""
    frame, failures = means.overall().reset_index(), failures_of(means)
    columns = [METHOD, Column("Overhead", "overhead", amount), RATIO, distance_column(means)]
    columns += [AT_OPTIMUM, SAVING, TIME, *count_columns(frame)]
    seeds = counted(len(means.results.study["seeds"]), "seed")
    if len(means.instances) == 1:
        only = means.instances.iloc[0]
        best, bound = amount(only["best"]), amount(only["best_bound"])
        known = f"the optimum is {best}" if only["proved"] else f"the best known is {best}, the bound {bound}"
        heading = f"{only['instance']}, {seeds}: grouped costs {amount(only['grouped'])}, {known}"
    else:
        heading = f"Means over {sample_text(means.shared)} and {seeds}"
    notes = [distance_note(means), *cautions(means)]
    for row in failures[:_MOST_REASONS_PRINTED].to_dict("records"):
        where = f"{counted(row['failed'], 'run')}, first on {row['instance']} with seed {row['seed']}"
        notes.append(
            f"{row['method']} {'took no part' if row['refused'] else 'failed'} in {where}: it {row['error']}"
        )
    if len(failures) > _MOST_REASONS_PRINTED:
        notes.append(f"{counted(failures['failed'][_MOST_REASONS_PRINTED:].sum(), 'more run')} failed.")
    table = as_text(Table("", "", "", frame, columns))
    return "\n".join([for_terminal(heading), "", table, "", *map(for_terminal, notes)])


def _first_of(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES_LISTED]) + ", ..." * (len(names) > _MOST_NAMES_LISTED)


def _late_runs(results: Results) -> dict[str, int]:
    limit = results.runs["method"].map({label: s["time_limit"] for label, s in results.settings.items()})
    late = results.runs[results.runs["seconds"] > limit.astype(float) * 1.05 + 0.2]
    return {str(label): int(count) for label, count in late["method"].value_counts().items()}

"""A study's finding in one sentence."""

import math
from typing import Any

from qualrun.compare.report.formats import fine_percent, percent
from qualrun.compare.report.means import Means, sample_text
from qualrun.compare.report.published import against_published
from qualrun.compare.report.ranking import Ranking, powerless
from qualrun.compare.report.statistics import FEWEST_UNITS, LEVEL, p_text
from qualrun.compare.study.plan import OVERHEAD
from qualrun.instances.files.text import counted


def finding(means: Means, ranking: Ranking) -> str:
    """Who leads, how near the optimum, and whether the lead is more than chance."""
    if means.instances.empty:
        return "No instance has all its runs yet, so there is no finding."
    if means.cells.empty:
        return "Every method refused every instance, so there is no finding."
    if means.shared.empty:
        return "No instance is taken by all the methods, so they are compared only size by size."
    if not ranking.ranks:
        return "Every run failed, so there is no finding."
    leader, instances = next(iter(ranking.ranks)), sample_text(means.shared)
    instances += " that no method refuses" * (len(means.shared) < len(means.cells))
    instances += f" and by {means.cost}" * (means.cost != OVERHEAD)
    overall = means.overall()
    quality = _quality(means, overall.loc[leader])
    failed = int(overall["failed"].sum())
    ending = f"; {counted(failed, 'run')} failed" * bool(failed) + "."
    for row in against_published(means).frame.to_dict("records"):
        if row["method"] == leader:
            ending += f" {leader} reaches {row['reached']} published values."
    if len(ranking.ranks) == 1:
        return f"On {instances}, {leader} is {quality}{ending}"
    if ranking.control:
        tied = [method for method, rank in ranking.ranks.items() if rank == ranking.ranks[leader]]
        lead = f"{leader} ranks first, {quality}" if len(tied) == 1 else f"{_listed(tied)} share the first rank"
        return f"On {instances}, {lead}; {_against_control(ranking)}{ending}"
    pairs = ranking.pairs[ranking.pairs["first"] == leader]
    level = pairs["wins"] + pairs["losses"] == 0
    tied = [leader, *pairs.loc[level, "second"]]
    if level.all():
        who = "both methods" if len(tied) == 2 else f"all {len(tied)} methods"
        return f"On {instances}, {who if not failed else _listed(tied)} tie throughout, {quality}{ending}"
    rival = pairs[~level].iloc[0]
    lead = f"{leader} ranks first" if len(tied) == 1 else f"{_listed(tied)} tie for first"
    against = f"against {rival['second']}, the next, {_comparison(rival, ranking, len(tied) > 1)}"
    others = pairs[(pairs["favours"] == pairs["second"]) & (pairs["second"] != rival["second"])]
    if len(others):
        against += f"; the test favours {_listed(list(others['second']))} over {leader}"
    return f"On {instances}, {lead}, {quality}; {against}{ending}"


def _against_control(ranking: Ranking) -> str:
    control, pairs = ranking.control, ranking.pairs
    if pairs.empty:
        return f"the control, {control}, has no results"
    if too_few := _too_few(ranking):
        return f"there are {too_few} against the control, {control}"
    verdicts = {
        "is significantly better than": pairs["favours"] == control,
        "is significantly worse than": pairs["favours"] == pairs["second"],
        "is not told apart from": pairs["favours"].isna(),
    }
    parts = [f"{words} {_listed(list(pairs['second'][rows]))}" for words, rows in verdicts.items() if rows.any()]
    return f"the control, {control}, {', and '.join(parts)} (Wilcoxon, Holm-corrected)"


def _too_few(ranking: Ranking) -> str | None:
    if ranking.units < FEWEST_UNITS:
        return "too few independent instances for a test"
    return "too few independent instances for so many tests" if powerless([ranking]) else None


def _comparison(pair: Any, ranking: Ranking, plural: bool) -> str:
    """The wins, and the test, which weighs their sizes and so may favour the method that wins less often."""
    first, second, wins, losses = pair["first"], pair["second"], pair["wins"], pair["losses"]
    text = (
        f"they win on {wins:,} and lose on {losses:,}" if plural else f"it wins on {wins:,} and loses on {losses:,}"
    )
    margins = (pair["effect"], pair["difference"])
    if wins > losses and any(margin < 0 for margin in margins):
        text += f": {first} wins more often, but {second} by more"
    elif wins < losses and any(margin > 0 for margin in margins):
        text += f": {second} wins more often, but {first} by more"
    elif wins > losses and pair["favours"] == first:
        return f"{text}, a difference that is significant (Holm-corrected {p_text(pair['p_holm'])})"
    if too_few := _too_few(ranking):
        return f"{text}, with {too_few}"
    verdict = (
        f"the test favours {pair['favours']}" if pair["p_holm"] < LEVEL else "the difference is not significant"
    )
    return f"{text}, and {verdict} (Holm-corrected {p_text(pair['p_holm'])})"


def disagreement(by_series: dict[Any, Ranking], overall: Ranking) -> list[str]:
    """A caution if the method that ranks first overall does not do so on every series."""
    leader = next(iter(overall.ranks), "")
    ahead = [
        f"{next(iter(ranking.ranks))} on {series}"
        for (series,), ranking in by_series.items()
        if ranking.ranks and ranking.ranks.get(leader, 0) > min(ranking.ranks.values())
    ]
    return [f"The first rank depends on the series: it goes to {_listed(ahead)}."] if ahead else []


def _quality(means: Means, leader: Any) -> str:
    distance, at_optimum = leader["from_best" if means.has_weak_bounds else "distance"], leader["at_optimum"]
    if math.isnan(distance):
        return "without a mean, because of failed runs"
    count = means.averaged["instance"].nunique()
    over = f" (over the {count:,} on which no method failed)" * (count < means.shared["instance"].nunique())
    average = f"on average{over} {fine_percent(distance)}"
    if means.has_weak_bounds:
        return f"{average} from the best of this study, with bounds too weak to say more"
    if means.reference == "bound":
        return f"{average} from the bound and so at most that far from the optimum"
    if at_optimum == 1:
        return "at the proved optimum in every run"
    if at_optimum == 0:
        return f"{average} from the proved optimum and never at it"
    return f"{average} from the proved optimum and at it in {percent(at_optimum)} of runs"


def _listed(names: list[str]) -> str:
    if len(names) == 1:
        return names[0]
    return (
        f"{', '.join(names[:-1])} and {names[-1]}" if len(names) <= 4 else f"{names[0]} and {len(names) - 1} others"
    )

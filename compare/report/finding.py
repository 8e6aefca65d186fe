"""A study's finding in one sentence."""

from qualrun.compare.report.formats import counted, fine_percent, percent
from qualrun.compare.report.means import Means
from qualrun.compare.report.ranking import Ranking
from qualrun.compare.report.statistics import FEWEST_INSTANCES, LEVEL, p_text


def finding(means: Means, ranking: Ranking) -> str:
    """Who leads, how near the optimum, and whether the lead is more than chance."""
    if means.instances.empty:
        return "No instance has all its runs yet, so there is no finding."
    if not ranking.ranks:
        return "Every run failed, so there is no finding."
    leader, instances = next(iter(ranking.ranks)), counted(len(means.instances), "instance")
    overall = means.overall()
    quality = _quality(means, overall["distance"][leader], overall["at_optimum"][leader])
    failed = int(overall["failed"].sum())
    ending = f"; {counted(failed, 'run')} failed." if failed else "."
    if len(ranking.ranks) == 1:
        return f"On {instances}, {leader} is {quality}{ending}"
    pairs = ranking.pairs[ranking.pairs["first"] == leader]
    level = pairs["wins"] + pairs["losses"] == 0
    tied = [leader, *pairs.loc[level, "second"]]
    if level.all():
        who = "both methods" if len(tied) == 2 else f"all {len(tied)} methods"
        return f"On {instances}, {who if not failed else _listed(tied)} tie throughout, {quality}{ending}"
    rival = pairs[~level].iloc[0]
    lead = f"{leader} ranks first" if len(tied) == 1 else f"{_listed(tied)} tie for first"
    score = f"{'it wins' if len(tied) == 1 else 'they win'} on {rival['wins']:,} and "
    score += f"{'loses' if len(tied) == 1 else 'lose'} on {rival['losses']:,}"
    if len(means.instances) < FEWEST_INSTANCES:
        verdict = "with too few instances for a test"
    else:
        verdict = f"a difference that is {'' if rival['p_holm'] < LEVEL else 'not '}significant"
        verdict += f" (Holm-corrected {p_text(rival['p_holm'])})"
    return f"On {instances}, {lead}, {quality}; against {rival['second']}, the next, {score}, {verdict}{ending}"


def _quality(means: Means, distance: float, at_optimum: float) -> str:
    average = f"on average {fine_percent(distance)}"
    if means.reference == "bound":
        return f"{average} from the bound and so at most that far from the optimum"
    if at_optimum == 1:
        return "at the proved optimum in every run"
    if at_optimum == 0:
        return f"{average} from the proved optimum and never at it"
    return f"{average} from the proved optimum and at it in {percent(at_optimum)} of runs"


def _listed(names: list[str]) -> str:
    return (
        f"{', '.join(names[:-1])} and {names[-1]}" if len(names) <= 4 else f"{names[0]} and {len(names) - 1} others"
    )

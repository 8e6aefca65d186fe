"""The figures of a report."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, NullLocator

from qualrun.compare.report.canvas import MOST_LINES, WIDTH, Picture, entitle, label, panels, styles_of
from qualrun.compare.report.curves import ITERATIONS, SECONDS, convergence, profile
from qualrun.compare.report.means import Means, sample_text
from qualrun.compare.report.ranking import MOST_FULLY_PAIRED, Ranking, powerless
from qualrun.compare.report.statistics import FEWEST_UNITS
from qualrun.compare.study.plan import OVERHEAD

FIGURE_NAMES = ("gap-by-size", "saving-by-size", "ratio-by-size", "convergence", "time", "profiles", "ranks")

_MOST_PANELS = 9
_MOST_CONVERGENCE_ROWS = 3
_MOST_SIZE_TICKS = 8
_WIDEST_LINEAR_SPAN = 20  # between the longest and the shortest curve
_PLAIN = FuncFormatter(lambda value, _: f"{value:,.0f}" if value >= 1000 else f"{value:g}")

_Styles = dict[str, dict[str, Any]]


class _Measure(NamedTuple):
    name: str
    title: str
    key: str
    axis: str
    factor: float = 1


def pictures_of(means: Means, ranking: Ranking) -> Iterator[Picture]:
    """Every figure that has something to show, of the best ranked methods if there are too many."""
    finished = list(dict.fromkeys((*ranking.ranks, *means.cells.dropna(subset="least")["method"])))
    best = finished[:MOST_LINES]
    if not best:
        return
    styles = styles_of([method for method in means.methods if method in best])
    cut = f" Only the {MOST_LINES} best ranked methods are drawn." if len(finished) > len(best) else ""
    sizes = means.by_size()
    of_cost = "" if means.cost == OVERHEAD else f"{means.cost.capitalize()}:\n"
    gap_key, reference = ("from_best", "study's best") if means.has_weak_bounds else ("distance", means.reference)
    distance = f"{of_cost}Distance from the {reference} (%)"
    gap, saving, ratio, time = (
        _by_size(means, sizes, styles, measure)
        for measure in (
            _Measure("gap-by-size", "Gap by size", gap_key, distance, 100),
            _Measure(
                "saving-by-size", "Saving by size", "saving_share", f"{of_cost}Share of attainable saving (%)", 100
            ),
            _Measure("ratio-by-size", "R by size", "ratio", "R"),
            _Measure("time", "Time", "seconds", "Seconds a run"),
        )
    )
    for picture in (
        gap,
        saving,
        ratio,
        _convergence(means, styles, distance),
        time,
        _profiles(means, styles),
    ):
        if picture:
            yield picture._replace(caption=picture.caption + cut)
    if len(ranking.ranks) > 1:
        yield _ranks(ranking, means.cost)


def _by_size(means: Means, sizes: pd.DataFrame, styles: _Styles, measure: _Measure) -> Picture | None:
    series = list(sizes["series"].unique())
    drawn = set(sizes.dropna(subset=measure.key)["method"])
    styles = {method: style for method, style in styles.items() if method in drawn}
    if not styles:
        return None
    figure, axes = panels(min(len(series), _MOST_PANELS), styles, sharey=True)
    marks_open = (
        measure.key in ("distance", "from_best", "saving_share") and (sizes["proved"] < sizes["instances"]).any()
    )
    for ax, name in zip(axes, series, strict=False):
        rows = sizes[sizes["series"] == name]
        for method, style in styles.items():
            line = rows[rows["method"] == method]
            x, y = line[means.size], line[measure.key] * measure.factor
            hollow = (line["proved"] < line["instances"]) & marks_open
            ax.plot(x, y, **style, markerfacecolor="white")
            ax.plot(x[~hollow], y[~hollow], style["marker"], color=style["color"])
        _size_axis(ax, sorted(rows[means.size].unique()), means.size_heading)
        if len(series) > 1:
            entitle(ax, name)
        if ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            ax.set_ylabel(measure.axis)
    if measure.key == "seconds":
        _logarithmic(axes[0], "y")
    caption = "Each point is the mean over the instances of one size."
    if (sizes["averaged"] < sizes["instances"]).any():
        caption += " An instance that some method failed or refused is left out for all."
    caption += " A hollow marker means that not all their optima are proved." if marks_open else ""
    caption += f" The first {_MOST_PANELS} series are drawn." if len(series) > _MOST_PANELS else ""
    return Picture(measure.name, measure.title, caption, figure)


def _size_axis(ax: Axes, sizes: list[int], heading: str) -> None:
    ax.set_xlabel(heading)
    if sizes[-1] >= 10 * sizes[0]:
        _logarithmic(ax, "x")
    elif len(sizes) <= _MOST_SIZE_TICKS:
        ax.set_xticks(sizes)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _logarithmic(ax: Axes, which: str) -> None:
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    low, high = getattr(ax, f"get_{which}lim")()
    axis.set_major_formatter(_PLAIN)
    axis.set_minor_formatter(NullFormatter())
    if high < 100 * low:  # powers of ten alone would leave one label or none
        ticks = [step * 10.0**power for power in range(-7, 7) for step in (1, 2, 5)]
        inside = [tick for tick in ticks if low <= tick <= high]
        axis.set_ticks(inside if len(inside) > 1 else [float(f"{end:.2g}") for end in (low, high)])
        axis.set_minor_locator(NullLocator())


def _convergence(means: Means, styles: _Styles, axis_label: str) -> Picture | None:
    timed = means.runs.dropna(subset="seconds").merge(means.averaged[["instance", "method"]])
    styles = {method: style for method, style in styles.items() if (timed["method"] == method).any()}
    if not styles:
        return None
    by_size: Any = timed.groupby(["series", means.size], sort=False)
    groups = {f"{s}, {means.size_text(n)}": runs for (s, n), runs in by_size}
    if not 1 < len(groups) <= _MOST_CONVERGENCE_ROWS:
        groups = {"": timed}
    base = "best" if means.has_weak_bounds else "best_bound"
    curves = {
        (title, axis): {m: curve for m in styles if (curve := convergence(runs[runs["method"] == m], axis, base))}
        for title, runs in groups.items()
        for axis in (SECONDS, ITERATIONS)
    }
    if not any(lines for (_, axis), lines in curves.items() if axis == ITERATIONS):
        curves = {key: lines for key, lines in curves.items() if key[1] == SECONDS}
    figure, axes = panels(len(curves), styles, len(curves) // len(groups), sharey="row")
    for ax, ((title, axis), lines) in zip(axes, curves.items(), strict=True):
        for method, (x, y) in lines.items():
            ax.plot(x, 100 * y, **styles[method], markevery=[-1], drawstyle="steps-post")
        entitle(ax, title)
        ax.set_xlabel("Seconds" if axis == SECONDS else "Iterations")
        if axis == SECONDS and lines:
            ax.set_ylabel(axis_label)
            _logarithmic(ax, "x")
        elif lines and max(ends := [x[-1] for x, _ in lines.values()]) > _WIDEST_LINEAR_SPAN * min(ends):
            ax.set_xscale("symlog", linthresh=1)
            ax.set_xlim(left=0)
    caption = (
        f"The mean distance of the best schedule so far; a run that has none yet counts as {means.baseline}, or "
        "as its first schedule if that is worse. "
        "A marker ends a curve: in seconds at the longest run, in iterations at the last gain. "
        "Each method counts iterations in its own way."
    )
    caption += f" All curves are over the same {sample_text(timed)}."
    return Picture("convergence", "Convergence", caption, figure)


def _profiles(means: Means, styles: _Styles) -> Picture | None:
    if means.shared.empty:
        return None
    cells = means.shared.assign(finished=means.shared["failed"] == 0)
    seconds = cells["seconds"].where(cells["finished"]).clip(lower=1e-9)
    excess = (cells["score"] / cells["best"]).where(cells["score"] != cells["best"], 1)
    ratios = (
        (100 * (excess.where(cells["finished"]) - 1)).round(9),
        seconds / seconds.groupby(cells["instance"]).transform("min"),
    )
    figure, axes = panels(2, styles, sharey=True)
    for ax, values, start in zip(axes, ratios, (0, 1), strict=True):
        end = max(1.05 * values[np.isfinite(values)].to_numpy().max(initial=0), start + 1)
        for number, (method, style) in enumerate(styles.items()):
            if start and cells.loc[cells["method"] == method, "seconds"].isna().all():
                continue  # schedules from files have no time
            levels, shares = profile(values[cells["method"] == method].to_numpy())
            x, y = np.r_[start, levels, end], 100 * np.r_[0, shares, shares.max(initial=0)]
            ax.plot(x, y, **style, drawstyle="steps-post", markevery=(number / len(styles) / 4, 0.25))
    above = f"{means.cost.capitalize()} above the study's best (%)"
    axes[0].set(xlabel=above, ylabel="Instances within it (%)", ylim=(-3, 103))
    axes[1].set_xlabel("Time as a multiple of the fastest method's")
    _logarithmic(axes[1], "x")
    caption = "The share of instances on which a method's mean is within a margin. Higher is better."
    caption += " A failure is within none." * (not cells["finished"].all())
    caption += " Nor is a miss of a best of 0." * bool(cells["missed_zero"].any())
    return Picture("profiles", "Performance profiles", caption, figure)


def _ranks(ranking: Ranking, cost: str) -> Picture:
    ranks = dict(list(ranking.ranks.items())[:MOST_FULLY_PAIRED])
    figure = Figure(figsize=(WIDTH, 0.9 + 0.26 * len(ranks)), layout="constrained")
    ax, bars = figure.subplots(1, 2, sharey=True, width_ratios=(6, 1))
    rows = {method: row for row, method in enumerate(ranks)}
    ax.plot(list(ranks.values()), list(rows.values()), "o", color="black")
    for method, rank in ranks.items():
        ax.annotate(f"{rank:.2f}", (rank, rows[method]), xytext=(6, 0), textcoords="offset points", va="center")
    ax.set_yticks(list(rows.values()), [label(method) for method in ranks])
    count = len(ranking.ranks)
    ax.set(xlabel="Mean rank (1 is best)", xlim=(0.9, count + 0.1 * count), ylim=(len(ranks) - 0.5, -0.5))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    tested = ranking.units >= FEWEST_UNITS and ranking.has_all_pairs and not powerless([ranking])
    cliques = ranking.cliques() if tested else []
    for column, (first, last) in enumerate(cliques):
        bars.plot([column, column], [rows[first] - 0.2, rows[last] + 0.2], color="#0072B2", linewidth=3)
    bars.set(xlim=(-1, len(cliques)), title="Not told apart" if cliques else "")
    bars.set_axis_off()
    caption = f"Methods are ranked on each independent unit by their mean {cost}."
    if cliques:
        caption += " A bar joins methods of which no two differ at the 5% level (Wilcoxon, Holm-corrected)."
    elif tested:
        caption += " Every two differ at the 5% level (Wilcoxon, Holm-corrected)."
    return Picture("ranks", "Rank diagram", caption, figure)

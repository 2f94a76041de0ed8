"""The report's figures. A method has one style in all, and failed runs stay in every denominator."""

import io
import json
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullFormatter

from bench.report.statistics import Floats, mean_deviations
from bench.report.tables import heading, one_line

FIGURES = ("deviation", "convergence", "time-to-target", "profile", "operators")

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")  # Okabe and Ito's
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_WIDTH = 7.0
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a name stays text
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}

_EARLIEST = 1e-6  # seconds; a logarithmic axis has no 0


class Picture(NamedTuple):
    name: str
    caption: str
    png: bytes
    pdf: bytes


def pictures(
    runs: pd.DataFrame,
    instances: pd.DataFrame,
    intervals: pd.DataFrame,
    target: float,
    unfinished: bool,
    budget: str,
    methods: Sequence[str],
) -> list[Picture]:
    """Every figure for which there are data. `instances` has `per_instance` rows, of one experiment."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        found, there = [], set(runs["method"])
        styles = {each: _style(index, each) for index, each in enumerate(methods) if each in there}
        for name, caption, figure in _figures(runs, instances, intervals, target, styles):
            if budget:
                name, caption = f"{name}-limit-{budget}", f"Time limit {budget}. {caption}"
                figure.axes[0].set_title(f"{figure.axes[0].get_title()}, time limit {budget}")
            if unfinished:
                figure.suptitle("UNFINISHED: runs are missing", color="#b3261e", fontweight="bold")
            found.append(Picture(name, caption, _saved(figure, "png"), _saved(figure, "pdf")))
        return found


def _figures(
    runs: pd.DataFrame,
    instances: pd.DataFrame,
    intervals: pd.DataFrame,
    target: float,
    styles: dict[str, Any],
) -> Iterator[tuple[str, str, Figure]]:
    runs = runs[runs["reference"] > 0]
    if runs.empty:
        return
    caption = "Mean deviation with its 95% confidence interval. A method has no point where a run failed."
    yield "deviation", caption, _deviation(intervals, styles)

    size = runs.groupby("size")["method"].nunique().sort_index(ascending=False).idxmax()
    largest = dict(iter(runs[runs["size"] == size].groupby("method", observed=True)))
    histories = {method: improvements(own) for method, own in largest.items()}
    ends = np.array([seconds[[0, -1]] for own in histories.values() for seconds, _ in own if len(seconds)])
    if len(ends):
        times = np.geomspace(ends.min() / 1.2, ends.max() * 1.2, 300)
        caption = (
            "The best schedule so far: the median run, and the middle half shaded. A method that reports no "
            "progress appears when its runs end."
        )
        yield "convergence", caption, _convergence(histories, times, size, styles)
        caption = f"The share of runs that were within {target:g}% of the reference. Failed runs never are."
        yield "time-to-target", caption, _time_to_target(histories, times, size, target, styles)

    ratios = cost_ratios(instances)
    if len(ratios):
        caption = (
            "The share of instances on which a method's mean cost is within a factor of the best known cost."
        )
        yield "profile", caption, _profile(ratios, styles)

    adapted = {method: operator_probabilities(own) for method, own in largest.items()}
    adapted = {method: frame for method, frame in adapted.items() if len(frame)}
    if adapted:
        caption = "How likely the genetic algorithm was to choose each crossover, as a mean over its runs."
        yield "operators", caption, _operators(adapted, size)


def _deviation(intervals: pd.DataFrame, styles: dict[str, Any]) -> Figure:
    keys = list(intervals.columns[: intervals.columns.get_loc("method")])
    across = ", ".join(map(heading, keys))
    figure, axes = _canvas(
        f"Deviation by {' and '.join(keys)}", across, "mean deviation from the reference (%)"
    )
    named = intervals.assign(
        group=["\n".join(_short(str(each)) for each in row) for row in intervals[keys].to_numpy()]
    )
    if named["group"].nunique() > 1:  # the last rows are over all groups
        named = named[: -named["method"].nunique()]
    groups, handles = list(named["group"].unique()), []
    joined = {} if keys == ["size"] else {"linestyle": ""}  # only sizes have anything between them
    for index, (method, style) in enumerate(styles.items()):
        own = named[named["method"] == method].drop_duplicates("group")
        own = own.set_index(own["group"].map(groups.index)).reindex(range(len(groups)))
        mean = own["mean_deviation"].replace(np.inf, np.nan)
        places = np.arange(len(groups)) + (index - (len(styles) - 1) / 2) * min(0.08, 0.5 / len(styles))
        handles += axes.plot(places, mean, markersize=4, **style | joined)
        axes.vlines(places, own["low"], own["high"], color=style["color"], linewidth=0.8)
    step = 1 + len(groups) // 20
    labels = groups[::step]
    crowded = len(labels) * max(len(line) for label in labels for line in label.split("\n")) > 80
    axes.set_xticks(range(0, len(groups), step), labels, rotation=90 * crowded)
    axes.set_xlim(-0.5, len(groups) - 0.5)
    _scale_deviations(axes, intervals["mean_deviation"].to_numpy(float))
    return _with_legend(figure, handles)


def _convergence(histories: dict[str, Any], times: Floats, size: int, styles: dict[str, Any]) -> Figure:
    figure, axes = _canvas(f"Convergence at {size} jobs", "seconds", "deviation from the reference (%)")
    handles, drawn = [], []
    for method, own in histories.items():
        quartiles = np.quantile(deviations_at(own, times), [0.25, 0.5, 0.75], axis=0, method="higher")
        low, median, high = np.where(np.isinf(quartiles), np.nan, quartiles)
        handles += axes.step(times, median, where="post", **styles[method] | {"marker": ""})
        axes.fill_between(
            times, low, high, step="post", color=styles[method]["color"], alpha=0.15, linewidth=0
        )
        drawn.append(median)
    _scale_time(axes, times)
    _scale_deviations(axes, np.concatenate(drawn))
    return _with_legend(figure, handles)


def _time_to_target(
    histories: dict[str, Any], times: Floats, size: int, target: float, styles: dict[str, Any]
) -> Figure:
    figure, axes = _canvas(f"Time to come within {target:g}% at {size} jobs", "seconds", "runs (%)")
    handles = [
        _cumulative(axes, times_to_target(own, target), times, styles[method])
        for method, own in histories.items()
    ]
    _scale_time(axes, times)
    return _with_legend(figure, handles)


def _profile(ratios: pd.DataFrame, styles: dict[str, Any]) -> Figure:
    figure, axes = _canvas("Performance profile", "mean cost / best known cost", "instances (%)")
    values = ratios.to_numpy(float).ravel()
    finite = values[np.isfinite(values)]
    steps = np.unique([1, *finite, 1 + 1.1 * max(0.001, finite.max(initial=1) - 1)])
    handles = [_cumulative(axes, ratios[method].to_numpy(float), steps, styles[method]) for method in ratios]
    if steps[-1] > 1.25:  # spread out the factors near 1, where good methods differ
        axes.set_xscale(
            "function", functions=(lambda x: np.arcsinh((x - 1) * 200), lambda y: 1 + np.sinh(y) / 200)
        )
        axes.set_xticks(
            [tick for tick in (1, 1.01, 1.03, 1.1, 1.3, 2, 5, 20, 100, 1000) if tick <= steps[-1]]
        )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))
    axes.set_xlim(1, steps[-1])
    return _with_legend(figure, handles)


def _operators(adapted: dict[str, pd.DataFrame], size: int) -> Figure:
    figure = Figure(figsize=(_WIDTH, 1.4 + 2.2 * len(adapted)), layout="constrained")
    lines: dict[str, Any] = {}
    for row, (method, frame) in enumerate(adapted.items(), 1):
        axes = figure.add_subplot(len(adapted), 1, row)
        axes.set(
            title=f"Operators of {_short(method)} at {size} jobs", xlabel="generation", ylabel="probability"
        )
        for operator, values in frame.items():
            index = [*lines, operator].index(operator)
            (lines[operator],) = axes.plot(frame.index, values, markersize=3, **_style(index, operator))
    return _with_legend(figure, list(lines.values()))


def _canvas(title: str, across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(_WIDTH, 3.8), layout="constrained")
    return figure, figure.add_subplot(title=title, xlabel=across, ylabel=up)


def _style(index: int, name: str) -> dict[str, Any]:
    cycles = {"color": _COLOURS, "linestyle": _DASHES, "marker": _MARKERS}
    return {key: cycle[index % len(cycle)] for key, cycle in cycles.items()} | {"label": _short(name)}


def _short(name: str) -> str:
    return one_line(name if len(name) <= 50 else f"{name[:20]}...{name[-27:]}")


def _cumulative(axes: Axes, values: Floats, steps: Floats, style: dict[str, Any]) -> Any:
    """Draw the percentage of `values` that are at or below each step."""
    shares = 100 * np.searchsorted(np.sort(values), steps, "right") / len(values)
    axes.set_ylim(-2, 102)
    style = style | {"marker": ""}
    return axes.step(steps, shares, where="post", **style)[0]


def _scale_time(axes: Axes, times: Floats) -> None:
    axes.set(xscale="log", xlim=(times[0], times[-1]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    narrow = times[-1] < 10 * times[0]  # perhaps no power of ten to label
    axes.xaxis.set_minor_formatter(axes.xaxis.get_major_formatter() if narrow else NullFormatter())


def _scale_deviations(axes: Axes, values: Floats) -> None:
    """Linear up to 1% and logarithmic above, if one poor method would otherwise flatten the rest."""
    values = values[np.isfinite(values)]
    if values.max(initial=0) > 20 and values.min() < values.max() / 10:
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_locator(
            FixedLocator([-10, -3, -1, 0, 0.5, 1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e5])
        )
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    if values.min(initial=0) >= 0:
        linear = axes.get_yscale() == "linear"
        axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1] if linear else -0.1)


def _with_legend(figure: Figure, lines: list[Any]) -> Figure:
    labels = [line.get_label() for line in lines]
    columns = max(1, min(len(labels), 95 // (max(map(len, labels)) + 8)))
    legend = figure.legend(lines, ["name"] * len(lines), loc="outside lower center", ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # given directly, a name that starts with _ would be dropped
    return figure


def _saved(figure: Figure, form: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=form, dpi=150)
    return file.getvalue()


def improvements(runs: pd.DataFrame) -> list[tuple[Floats, Floats]]:
    """For each run, the times at which it improved and its deviations from then on. Empty if it failed."""
    histories = []
    for run in runs.itertuples():
        if np.isinf(run.deviation):
            histories.append((np.empty(0), np.empty(0)))
            continue
        trace = np.array([*json.loads(run.trace), (run.seconds, run.cost * run.cost_scale)], float)
        seconds = np.maximum.accumulate(np.clip(trace[:, 0], _EARLIEST, max(run.seconds, _EARLIEST)))
        costs = np.minimum.accumulate(trace[:, 1]) / run.cost_scale
        histories.append((seconds, 100 * (costs - run.reference) / run.reference))
    return histories


def deviations_at(histories: list[tuple[Floats, Floats]], times: Floats) -> Floats:
    """A row a run: its deviation at each time, which is infinite before its first schedule."""
    return np.array(
        [np.append(np.inf, values)[np.searchsorted(seconds, times, "right")] for seconds, values in histories]
    )


def times_to_target(histories: list[tuple[Floats, Floats]], target: float) -> Floats:
    """When each run first came within `target` percent; infinite if it never did."""
    return np.array([seconds[values <= target + 1e-9].min(initial=np.inf) for seconds, values in histories])


def cost_ratios(instances: pd.DataFrame) -> pd.DataFrame:
    """A column a method: its mean cost over the best known, on the instances that every method ran."""
    means = mean_deviations(instances).dropna()
    ratios = 1 + means / 100
    best = ratios.min(axis=1).clip(upper=1)  # a listed value can be beaten
    return ratios.div(best, axis=0).fillna(1)


def operator_probabilities(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean probability of each operator (columns) by generation, over the runs that reached it."""
    operators, rows = None, []
    for details in runs["details"]:
        try:
            record = json.loads(details)["operator_probabilities"]
            table = np.column_stack([record["generations"], record["values"]]).astype(float)
            names = list(map(str, record["operators"]))
        except (KeyError, TypeError, ValueError):  # a user's method may put anything in its details
            continue
        operators = operators or names
        if names == operators and table.shape[1] == len(names) + 1:
            rows.append(table)
    if not rows:
        return pd.DataFrame()
    stacked = np.concatenate(rows)
    return pd.DataFrame(stacked[:, 1:], stacked[:, 0], operators).groupby(level=0).mean()

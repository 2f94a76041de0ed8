"""Scored runs summed up by instance and by group, with the notes that a reader of the figures must know.

A failed run has an infinite deviation, so no mean that holds one has a value, and it counts as a miss.
An instance without a known schedule has neither a deviation nor hits.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bench.methods.parameters import NO_LIMIT
from bench.report.grouping import INSTANCE, Grouping
from bench.report.tables import FIGURE_COLUMNS, Table, figure_text
from bench.store.frames import Results, detail_columns
from bench.store.scoring import CONTRADICTION, PROOFS, SETTLED
from psumaa import SolverError
from psumaa.formats.text.files import warn

_COUNTS = ("instances", "proven", "failed", "proofs_from_file", "certified", "missing")
_PROOF_COLUMNS = ("proof", "proofs_from_file", "proof_file", "certified")
_PAIR = ["budget", "set", "size", "instance", "method"]
_VALUES = {
    "mean_deviation": "mean deviation from the reference, in percent",
    "best_deviation": "deviation of the best run from the reference, in percent",
    "mean_cost": "mean cost",
    "best_cost": "cost of the best run",
    "hit_rate": "percentage of runs at or below the reference",
    "seconds": "mean seconds of a run",
    "claimed_gap": "mean gap to the bound that the method claims, in percent of the cost",
}

_LISTED = 5  # failures and beaten values that the notes spell out
_FAR_SHORT = 0.5  # of the time limit


def per_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each budget, instance and method. `attrs["details"]` names the means of users' details."""
    failed, cost = runs["failure"].notna(), runs["cost"].astype(float)
    details = detail_columns(runs, FIGURE_COLUMNS).select_dtypes(["number", "bool"]).astype(float)
    runs = runs.assign(
        failed=failed,
        cost=cost.mask(failed),
        percent=runs["deviation"].mask(failed),
        hit=runs["hit"].astype(float).mask(runs["reference"].isna()),
        seconds=_time_that_cannot_flatter(runs, failed),
        time_limit=runs["time_limit"].astype(float),
        gap=(100 * (cost - runs["claimed_bound"].astype(float)) / cost.mask(cost == 0, 1)).mask(failed),
    )
    groups = runs.groupby(_PAIR, sort=False, observed=True)
    rows = groups[["reference", "reference_status", "time_limit", "proof", "proof_file"]].first()
    means = groups[["cost", "percent", "hit", "seconds", "gap"]].mean()
    count, failures = groups.size(), groups["failed"].sum()
    rows = rows.assign(
        runs=count,
        failed=failures,
        best_cost=groups["cost"].min(),
        mean_cost=means["cost"].mask(failures > 0, np.inf),
        mean_deviation=means["percent"].mask(failures > 0, np.inf),
        best_deviation=groups["percent"].min().mask(failures == count, np.inf),
        hit_rate=100 * means["hit"],
        seconds=means["seconds"],
        claimed_gap=means["gap"].mask(groups["gap"].count() < count),
    )
    if len(details.columns):
        rows = rows.join(
            details.reindex(runs.index).groupby([runs[key] for key in _PAIR], observed=True).mean()
        )
    rows = rows.reset_index()
    rows.attrs["details"] = list(details)
    return rows


def per_group(instances: pd.DataFrame, keys: list[str], details: Sequence[str] = ()) -> pd.DataFrame:
    """The paper's Table 2: each figure of `per_instance`, averaged over a group's instances."""
    instances = instances.assign(
        proven=instances["reference_status"].isin(SETTLED), certified=instances["proof"] == "certificate"
    )
    groups = instances.groupby(keys, observed=True)
    averaged = ["runs", *_VALUES, *details]
    infinite = np.isinf(instances[averaged].astype(float))  # pandas' own mean may turn infinity into NaN
    means = (
        groups[averaged]
        .mean()
        .mask(infinite.groupby([instances[key] for key in keys], observed=True).any(), np.inf)
    )
    rows = pd.concat([means, groups[["proven", "failed", "certified"]].sum()], axis=1).assign(
        instances=groups.size(),
        time_limit=groups["time_limit"].max(),
        claimed_gap=means["claimed_gap"].mask(groups["claimed_gap"].count() < groups.size()),
        proofs_from_file=groups["proof_file"].count(),
        proof_file=groups["proof_file"].agg(_file_names),
    )
    return rows.reset_index()


def table_of(results: Results, grouping: Grouping, wide: bool = False, value: str | None = None) -> Table:
    """The table that the flags of these names choose."""
    if wide or value:
        return wide_table(results, grouping, value)
    return instance_table(results) if grouping.by_instance else size_table(results, grouping)


def size_table(results: Results, grouping: Grouping | None = None) -> Table:
    """A row for each group and method. Unless the user has chosen, the groups are the sizes of each set."""
    grouping, instances = grouping or Grouping(), per_instance(results.runs)
    keys, details = [*grouping.keys(results), "method"], instances.attrs["details"]
    instances, asked = grouping.classified(results, instances), grouping.classified(results, results.asked)
    figures = [
        "instances",
        "proven",
        "runs",
        "failed",
        "mean_deviation",
        "best_deviation",
        "hit_rate",
        "seconds",
    ]
    rows = _completed(per_group(instances, keys, details), results, grouping, keys, figures, details)
    made = asked.merge(instances[[*_PAIR, "runs"]], "left", _PAIR).fillna({"runs": 0})
    spread = rows[keys].merge(
        made.groupby(keys, observed=True)["runs"].agg(["min", "max"]).reset_index(), "left", keys
    )
    ranges = [
        f"{low:.0f}" + f"-{high:.0f}" * (high > low)
        for low, high in zip(spread["min"], spread["max"], strict=True)
    ]
    title = f"Deviation from the reference, by {grouping.title(results)}"
    return Table("sizes", title, rows, notes(results), {"runs": ranges}, details, naming=len(keys))


def instance_table(results: Results) -> Table:
    rows, keys = per_instance(results.runs), [*INSTANCE.keys(results), "method"]
    figures = ["reference", "reference_status", "runs", "failed", "best_cost"]
    figures += ["mean_deviation", "best_deviation", "hit_rate", "seconds"]
    frame = _completed(rows, results, INSTANCE, keys, figures, details := rows.attrs["details"])
    title = "Deviation from the reference, by instance"
    return Table("instances", title, frame, notes(results), named=details, naming=len(keys))


def wide_table(results: Results, grouping: Grouping, value: str | None = None) -> Table:
    """A row a group, and a column a method. A method that lacks some of a row's instances has no figure."""
    instances, keys = per_instance(results.runs), grouping.keys(results)
    details = instances.attrs["details"]
    usual = "best_cost" if grouping.by_instance else "mean_deviation"
    value = value or usual
    if value not in (*_VALUES, *details):  # not an error, as that would come only after the runs
        choices = ", ".join([*_VALUES, *details])
        warn(f"--value {value} is no figure of these runs, so the table has {usual}; choose from {choices}")
        value = usual
    instances = grouping.classified(results, instances)
    instances["best_cost"] = instances["best_cost"].mask(instances["failed"] == instances["runs"], np.inf)
    each_once = instances.drop_duplicates([*keys, "set", "instance"])
    rows = per_group(each_once, keys).set_index(keys)[["instances", "proven"]]

    # At the optimum on every instance that has a schedule: in the best run, or else in all.
    optimal = instances["hit_rate"] > 0 if value.startswith("best") else instances["hit_rate"] == 100
    optimal = (optimal & (instances["reference_status"] == "proven")) | (
        instances["reference_status"] == "infeasible"
    )
    long = per_group(instances, [*keys, "method"], details).set_index([*keys, "method"])
    whole = long["instances"].unstack().eq(rows["instances"], axis=0)
    figures = long[value].unstack().where(whole).reindex(rows.index)
    marked = (
        optimal.groupby([instances[key] for key in (*keys, "method")], observed=True)
        .all()
        .unstack(fill_value=False)
    )
    marked = marked.reindex(rows.index) & np.isfinite(figures) & value.endswith(("cost", "deviation"))

    if grouping.by_instance:
        rows = each_once.set_index(keys)[["reference", "reference_status"]].reindex(rows.index)
    frame = rows.reset_index().sort_values(keys, key=_natural_order)
    figures, marked, frame = figures.iloc[frame.index], marked.iloc[frame.index], frame.reset_index(drop=True)
    shown, named = dict[str, list[str]](), []
    if grouping.by_instance:
        proven = frame["reference_status"] == "proven"
        shown["reference"] = _daggered("reference", frame["reference"], proven)
    else:
        shown["proven"] = list(map(str, frame["proven"]))
    for method in figures:
        name = method
        while name in (*frame, "budget", "unfinished"):
            name += " (method)"
        frame[name], shown[name] = (
            figures[method].to_numpy(),
            _daggered(value, figures[method], marked[method]),
        )
        named.append(name)

    best = set()
    if value in _VALUES and len(named) > 1:  # of a user's detail, we cannot know whether more is better
        printed = frame[named].map(
            lambda each: float(figure_text(value, each)) if np.isfinite(each) else np.nan
        )
        top = printed.max(axis=1) if value == "hit_rate" else printed.min(axis=1)
        best = {(row, name) for name in named for row in np.flatnonzero(printed[name] == top).tolist()}
    averaged = "" if grouping.by_instance else ", averaged over the instances"
    legend = [f"Each method's {_VALUES.get(value, f'mean of {value}')}{averaged}."]
    if any(cell.endswith("†") for cells in shown.values() for cell in cells):
        legend.append("† At the proven optimum" + (" on every instance." if averaged else "."))
    if not whole.all(axis=None):
        legend.append("A method that was not run on all of a row's instances has no figure there.")
    if results.unfinished:
        frame["unfinished"] = "yes"
    lines = [*legend, *(line.removeprefix("* ") for line in notes(results))]
    title = f"The methods side by side, by {grouping.title(results)}"
    return Table("wide", title, frame, lines, shown, named, best, len(keys))


def _daggered(column: str, values: pd.Series, marks: pd.Series) -> list[str]:
    return [figure_text(column, value) + "†" * mark for value, mark in zip(values, marks, strict=True)]


def raise_contradiction(runs: pd.DataFrame) -> None:
    """A result below a proven bound means that the proof or the record is wrong."""
    for run in runs[runs["failure"].notna()].itertuples():
        if run.failure.startswith(CONTRADICTION):
            raise SolverError(
                f"{run.method} on {run.instance}, seed {run.seed}, {run.failure}; the schedule has passed "
                "the checker, so the proof is wrong; delete its record and prove the instance again"
            )


def _completed(
    rows: pd.DataFrame,
    results: Results,
    grouping: Grouping,
    keys: list[str],
    figures: list[str],
    details: list[str],
) -> pd.DataFrame:
    """The rows with these columns, and with those that only some experiments need."""
    varied = (results.runs.groupby("method", observed=True)["time_limit"].nunique(dropna=False) > 1).any()
    columns = [*keys, *figures, *["time_limit"] * bool(varied or results.has_budgets)]
    if not results.missing.empty:
        missing = grouping.classified(results, results.missing).groupby(keys, observed=True)["missing"].sum()
        rows = rows.merge(missing.reset_index(), "outer", keys)
        counts = [column for column in _COUNTS if column in rows]
        rows = rows.fillna(dict.fromkeys([*counts, "runs"], 0)).astype(dict.fromkeys(counts, int))
        columns.append("missing")
    columns += [each for each in _PROOF_COLUMNS if each in rows and (each != "certified" or rows[each].any())]
    columns += [
        *["claimed_gap"] * bool(rows["claimed_gap"].notna().any()),
        *details,
    ]  # scripts count the others
    return rows[columns].sort_values(keys, key=_natural_order, ignore_index=True)


def _natural_order(column: pd.Series) -> pd.Series:
    return (
        column.astype(str).map(lambda name: f"{len(name):09}{name}") if column.name == "instance" else column
    )


def _file_names(files: pd.Series) -> str | None:
    """Without their folders, which the notes give."""
    return "; ".join(Path(file).name for file in files.dropna().unique()) or None


def _time_that_cannot_flatter(runs: pd.DataFrame, failed: pd.Series) -> pd.Series:
    """A failed run counts as no quicker than the mean of its method's valid runs at that size and budget."""
    valid = runs["seconds"].mask(failed)
    typical = valid.groupby([runs["budget"], runs["size"], runs["method"]], observed=True).transform("mean")
    return valid.fillna(np.maximum(runs["seconds"], typical))


def notes(results: Results) -> list[str]:
    runs, first = results.runs, [results.unfinished] if results.unfinished else []
    first += [f"Only a part of the store: {results.part}."] if results.part else []
    lines = [*first, *_references(runs), *_unequal_limits(results)]
    for budget, own in results.by_budget().items():
        found = [*_short_runs(own.runs), *_beaten_values(own.runs), *_failures(own.runs)]
        lines += [budget_note(budget, line) for line in found]
    return lines


def budget_note(budget: str, note: str) -> str:
    return f"Time limit {budget}: {note}" if budget else note


def _unequal_limits(results: Results) -> list[str]:
    budgets = dict(zip(results.asked["method"], results.asked["budget"], strict=True))
    if results.has_budgets or len(set(budgets.values()) - {NO_LIMIT}) < 2:
        return []
    return [f"The time limits differ: {'; '.join(f'{method} {each}' for method, each in budgets.items())}."]


def _references(runs: pd.DataFrame) -> list[str]:
    references = runs.drop_duplicates(["set", "instance"])
    statuses = references["reference_status"].value_counts()
    zeros = (references["reference"] == 0).sum()
    lines = []
    if "unproven" in statuses:
        lines.append(f"* Best known, but not proven optimal: {_count(statuses['unproven'], 'reference')}.")
    if "unchecked" in statuses:
        lines.append(f"* Unchecked, from a table of values: {_count(statuses['unchecked'], 'reference')}.")
    if zeros:
        lines.append(
            f"A reference of 0 gives no percentage, so runs on {_count(zeros, 'instance')} count only as "
            "hits or misses."
        )
    left_out = "left out of the deviations and hits; to find no schedule there is no failure"
    if "infeasible" in statuses:
        lines.append(f"Proven infeasible: {_count(statuses['infeasible'], 'instance')}, {left_out}.")
    if "unknown" in statuses:
        unknown = _count(statuses["unknown"], "instance")
        lines.append(f"* No schedule known, and not proven infeasible: {unknown}, {left_out}.")
    return lines + proof_notes(references)


def proof_notes(instances: pd.DataFrame) -> list[str]:
    """How many of the rows' proofs are of each kind, and from each file."""
    counts = instances.dropna(subset="proof").fillna({"proof_file": ""}).value_counts(["proof", "proof_file"])
    parts = [f"{count} {PROOFS[kind].format(file=file)}" for (kind, file), count in sorted(counts.items())]
    return [f"Proofs: {'; '.join(parts)}."] if parts else []


def _short_runs(runs: pd.DataFrame) -> list[str]:
    """Of the built-in heuristics. A run that ends at cost 0 has nothing to use more time for."""
    timed = runs[(runs["method_kind"] == "builtin") & runs["time_limit"].notna()]
    timed = timed[timed["method_source"].map(lambda source: source.startswith("heuristics.")).astype(bool)]
    timed = timed[timed["failure"].isna() & (timed["cost"] != 0)]
    used = timed["seconds"] / timed["time_limit"].astype(float)
    shares = used.groupby([timed["method"], timed["size"]], observed=True).median()
    lines = []
    for method, own in shares[shares < _FAR_SHORT].groupby(level=0, observed=True):
        sizes = ", ".join(str(size) for _, size in own.index)
        lines.append(
            f"{method} stopped far short of its time limit at {sizes} jobs, after "
            f"{100 * own.median():.2g}% of it. With --equal-time, and no count of its own, it uses all."
        )
    return lines


def _beaten_values(runs: pd.DataFrame) -> list[str]:
    lines = []
    for method, below in runs[runs["deviation"] < 0].groupby("method", observed=True):
        best = below.sort_values("deviation", kind="stable").drop_duplicates(["set", "instance"])
        cases = [
            f"{run.instance} ({run.cost:.15g} < {run.reference:.15g})" for run in best[:_LISTED].itertuples()
        ]
        more = ", and more" * (len(best) > _LISTED)
        lines.append(
            f"{method} beat the listed value on {_count(len(best), 'instance')}: {', '.join(cases)}{more}."
        )
    return lines


def _failures(runs: pd.DataFrame) -> list[str]:
    lines = []
    for method, failed in runs[runs["failure"].notna()].groupby("method", observed=True):
        kind = failed["failure"].str.replace(r"[0-9]+|'.*'", "", regex=True)
        groups = sorted((group for _, group in failed.groupby(kind, sort=False)), key=len, reverse=True)
        for group in groups[:_LISTED]:
            run = group.iloc[0]
            lines.append(
                f"{method} failed {_count(len(group), 'run')}, first on {run['instance']} with seed "
                f"{run['seed']}: {run['failure']}"
            )
        if rest := sum(map(len, groups[_LISTED:])):
            lines.append(f"{method} failed {_count(rest, 'run')} for other causes.")
    return lines


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"

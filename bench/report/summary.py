"""Scored runs summed up by instance and by size.

A failed run has an infinite deviation, so no mean that holds one has a value, and it counts as a miss.
"""

import numpy as np
import pandas as pd

from bench.report.tables import Table
from bench.store.scoring import CONTRADICTION
from psumaa import SolverError

_LISTED = 5  # failures and beaten values that the notes spell out


def per_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each instance and method."""
    failed = runs["failure"].notna()
    runs = runs.assign(
        failed=failed,
        cost=runs["cost"].mask(failed).astype(float),
        percent=runs["deviation"].mask(failed),
        seconds=_time_that_cannot_flatter(runs, failed),
    )
    rows = runs.groupby(["size", "instance", "method"], sort=False, observed=True).agg(
        reference=("reference", "first"),
        reference_status=("reference_status", "first"),
        runs=("seed", "size"),
        failed=("failed", "sum"),
        best_cost=("cost", "min"),
        mean_deviation=("percent", "mean"),
        best_deviation=("percent", "min"),
        hit_rate=("hit", "mean"),
        seconds=("seconds", "mean"),
    )
    return rows.reset_index().assign(
        mean_deviation=lambda rows: rows["mean_deviation"].mask(rows["failed"] > 0, np.inf),
        best_deviation=lambda rows: rows["best_deviation"].mask(rows["failed"] == rows["runs"], np.inf),
        hit_rate=lambda rows: 100 * rows["hit_rate"],
    )


def per_size(runs: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 2: each figure is worked out per instance, then averaged over a size's instances."""
    instances = per_instance(runs).assign(proven=lambda rows: rows["reference_status"] == "proven")
    rows = instances.groupby(["size", "method"], observed=True).agg(
        instances=("instance", "size"),
        proven=("proven", "sum"),
        runs=("runs", "mean"),
        failed=("failed", "sum"),
        mean_deviation=("mean_deviation", _mean),
        best_deviation=("best_deviation", _mean),
        hit_rate=("hit_rate", "mean"),
        seconds=("seconds", "mean"),
    )
    return rows.reset_index()


def size_table(runs: pd.DataFrame) -> Table:
    return Table("sizes", "Deviation from the reference, by size", per_size(runs), notes(runs))


def instance_table(runs: pd.DataFrame) -> Table:
    return Table("instances", "Deviation from the reference, by instance", per_instance(runs), notes(runs))


def raise_contradiction(runs: pd.DataFrame) -> None:
    """A result below a proven bound means that the proof or the record is wrong."""
    for run in runs[runs["failure"].notna()].itertuples():
        if run.failure.startswith(CONTRADICTION):
            raise SolverError(
                f"{run.method} on {run.instance}, seed {run.seed}, {run.failure}; the schedule has passed "
                "the checker, so the bound is wrong; delete its record and prove the instance again"
            )


def notes(runs: pd.DataFrame) -> list[str]:
    """What a reader of the figures must know."""
    references = runs.drop_duplicates("instance")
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
    return lines + _beaten_values(runs) + _failures(runs)


def _mean(values: pd.Series) -> float:
    """pandas' own grouped mean turns infinity into NaN in some versions."""
    return np.inf if np.isinf(values).any() else values.mean()


def _time_that_cannot_flatter(runs: pd.DataFrame, failed: pd.Series) -> pd.Series:
    """A failed run counts as no quicker than the mean of its method's valid runs at that size."""
    valid = runs["seconds"].mask(failed)
    typical = valid.groupby([runs["size"], runs["method"]], observed=True).transform("mean")
    return valid.fillna(np.maximum(runs["seconds"], typical))


def _beaten_values(runs: pd.DataFrame) -> list[str]:
    lines = []
    for method, below in runs[runs["deviation"] < 0].groupby("method", observed=True):
        best = below.sort_values("deviation", kind="stable").drop_duplicates("instance")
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

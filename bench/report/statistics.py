"""Confidence intervals and paired tests. The unit is the instance: its runs are averaged first."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from bench.report.tables import Table

Floats = NDArray[np.float64]


def interval_table(instances: pd.DataFrame, keys: Sequence[str] = ("size",)) -> Table:
    """From `per_instance` rows: each method's mean deviation in each group, and over all of them."""
    groups = list(instances.groupby([*keys, "method"], observed=True))
    if len(instances[list(keys)].drop_duplicates()) > 1:
        overall = ["all"] * len(keys)
        groups += [((*overall, method), own) for method, own in instances.groupby("method", observed=True)]
    rows = []
    for names, own in groups:
        values = own["mean_deviation"].dropna().to_numpy()
        rows.append((*names, len(values), *confidence_interval(values)))
    frame = pd.DataFrame(rows, columns=[*keys, "method", "instances", "mean_deviation", "low", "high"])
    note = "Student's t interval over the mean deviations of the instances whose reference is above 0."
    return Table(
        "intervals", "Mean deviation with its 95% confidence interval", frame, [note], naming=len(keys) + 1
    )


def mean_deviations(instances: pd.DataFrame) -> pd.DataFrame:
    """From `per_instance` rows of one experiment: a row an instance, and a column a method."""
    return instances.pivot(index=["set", "instance"], columns="method", values="mean_deviation")


def confidence_interval(values: Floats) -> tuple[float, float, float]:
    """The mean, and the ends of its 95% interval, which are NaN for one value or an infinite one."""
    mean = float(values.mean()) if len(values) else np.nan
    if len(values) < 2 or np.isinf(mean):
        return mean, np.nan, np.nan
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return mean, mean - half, mean + half


def wilcoxon_table(instances: pd.DataFrame) -> Table:
    """From `per_instance` rows: a test for each pair of methods, on the instances that both ran."""
    means = mean_deviations(instances)
    rows = []
    for method, rival in combinations(means.columns, 2):
        both = means[[method, rival]].dropna()
        gaps = _gaps(both[method].to_numpy(), both[rival].to_numpy())
        p = stats.wilcoxon(gaps[gaps != 0]).pvalue if gaps.any() else 1.0
        rows.append((method, rival, len(gaps), (gaps < 0).sum(), (gaps == 0).sum(), (gaps > 0).sum(), p))
    frame = pd.DataFrame(rows, columns=["method", "against", "instances", "wins", "ties", "losses", "p"])
    note = (
        "Two-sided signed-rank tests on the instances' mean deviations, with ties dropped, and Holm's "
        "correction over the pairs. A win is a lower deviation. A failed run loses its instance by the most."
    )
    return Table(
        "tests",
        "Paired Wilcoxon tests",
        frame.assign(p_holm=holm(frame["p"].to_numpy(float))),
        [note],
        naming=2,
    )


def rank_table(instances: pd.DataFrame) -> Table:
    """From `per_instance` rows: three or more methods by mean rank, on the instances that all of them ran."""
    means = mean_deviations(instances).dropna().round(9)
    count, methods = means.shape
    if methods < 3 or not count:
        return Table("ranks", "", pd.DataFrame())
    ranks = stats.rankdata(means.to_numpy(float), axis=1)
    statistic, p = stats.friedmanchisquare(*ranks.T) if np.ptp(ranks) else (0.0, 1.0)
    critical = stats.studentized_range.ppf(0.95, methods, np.inf) * np.sqrt(
        methods * (methods + 1) / (12 * count)
    )
    frame = pd.DataFrame({"method": list(means.columns), "instances": count, "mean_rank": ranks.mean(axis=0)})
    notes = [
        f"Friedman test: chi-squared = {statistic:.4g} with {methods - 1} degrees of freedom, p = {p:.2g}.",
        "On each instance, rank 1 is the lowest mean deviation; ties share their ranks, and a failed run "
        f"ranks last. By Nemenyi's test, mean ranks that are {critical:.2f} apart differ at the 5% level.",
    ]
    frame = frame.assign(friedman_p=float(p)).sort_values("mean_rank", kind="stable", ignore_index=True)
    return Table("ranks", "Ranks, with a Friedman test", frame, notes)


def holm(p_values: Floats) -> Floats:
    """The k-th smallest of m p-values times m - k + 1, kept in order and at most 1."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
    return np.minimum(adjusted, 1)


def _gaps(first: Floats, second: Floats) -> Floats:
    """Differences, rounded so that equal means tie. A failure on one side outranks any other difference."""
    failed = np.isinf(first).astype(int) - np.isinf(second)
    valid = np.isfinite(first) & np.isfinite(second)
    gaps = np.round(np.subtract(first, second, out=np.zeros(len(first)), where=valid), 9)
    return gaps + failed * (np.abs(gaps).max(initial=0) + 1)

"""Scored runs summed up by instance and by size, with the notes that a reader of the figures must know.

A failed run has an infinite deviation, so no mean that holds one has a value, and it counts as a miss.
An instance without a known schedule has neither a deviation nor hits.
"""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from bench.report.tables import Table
from bench.store.frames import Results
from bench.store.scoring import CONTRADICTION, PROOFS, SETTLED
from psumaa import SolverError

_COUNTS = ("instances", "proven", "failed", "proofs_from_file", "certified", "missing")
_PROOF_COLUMNS = ("proof", "proofs_from_file", "proof_file", "certified")

_LISTED = 5  # failures and beaten values that the notes spell out
_FAR_SHORT = 0.5  # of the time limit


def per_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each instance and method."""
    failed = runs["failure"].notna()
    runs = runs.assign(
        failed=failed,
        cost=runs["cost"].mask(failed).astype(float),
        percent=runs["deviation"].mask(failed),
        hit=runs["hit"].astype(float).mask(runs["reference"].isna()),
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
        proof=("proof", "first"),
        proof_file=("proof_file", "first"),
    )
    return rows.reset_index().assign(
        mean_deviation=lambda rows: rows["mean_deviation"].mask(rows["failed"] > 0, np.inf),
        best_deviation=lambda rows: rows["best_deviation"].mask(rows["failed"] == rows["runs"], np.inf),
        hit_rate=lambda rows: 100 * rows["hit_rate"],
    )


def per_size(runs: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 2: each figure is worked out per instance, then averaged over a size's instances."""
    instances = per_instance(runs).assign(proven=lambda rows: rows["reference_status"].isin(SETTLED))
    rows = instances.groupby(["size", "method"], observed=True).agg(
        instances=("instance", "size"),
        proven=("proven", "sum"),
        runs=("runs", "mean"),
        failed=("failed", "sum"),
        mean_deviation=("mean_deviation", _mean),
        best_deviation=("best_deviation", _mean),
        hit_rate=("hit_rate", "mean"),
        seconds=("seconds", "mean"),
        proofs_from_file=("proof_file", "count"),
        proof_file=("proof_file", _file_names),
        certified=("proof", lambda kinds: int((kinds == "certificate").sum())),
    )
    return rows.drop(columns=[] if rows["certified"].any() else "certified").reset_index()


def size_table(results: Results) -> Table:
    frame, shown = _completed(per_size(results.runs), results, ["size", "method"])
    return Table("sizes", "Deviation from the reference, by size", frame, notes(results), shown)


def instance_table(results: Results) -> Table:
    frame, _ = _completed(per_instance(results.runs), results, ["size", "instance", "method"])
    return Table("instances", "Deviation from the reference, by instance", frame, notes(results))


def raise_contradiction(runs: pd.DataFrame) -> None:
    """A result below a proven bound means that the proof or the record is wrong."""
    for run in runs[runs["failure"].notna()].itertuples():
        if run.failure.startswith(CONTRADICTION):
            raise SolverError(
                f"{run.method} on {run.instance}, seed {run.seed}, {run.failure}; the schedule has passed "
                "the checker, so the proof is wrong; delete its record and prove the instance again"
            )


def _completed(
    rows: pd.DataFrame, results: Results, keys: list[str]
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """The rows, with a column of time limits if a method has several, and one of any missing runs.

    Also the text for `runs`: a range, where the instances of a row do not all have as many.
    """
    runs, missing = results.runs, results.missing
    if (runs.groupby("method", observed=True)["time_limit"].nunique(dropna=False) > 1).any():
        limits = runs.groupby(keys, observed=True)["time_limit"].agg(lambda own: own.astype(float).max())
        rows = rows.merge(limits.reset_index(), "left", keys)
    if not missing.empty:
        rows = rows.merge(missing.groupby(keys, observed=True)["missing"].sum().reset_index(), "outer", keys)
        counts = [column for column in _COUNTS if column in rows]
        rows = rows.fillna(dict.fromkeys([*counts, "runs"], 0)).astype(dict.fromkeys(counts, int))
        rows = rows.sort_values(keys, key=_natural_order, ignore_index=True)
    rows = rows[sorted(rows, key=lambda column: column in _PROOF_COLUMNS)]  # scripts count the others
    made = Counter(zip(runs["size"], runs["method"], runs["instance"], strict=True))
    spread = defaultdict[tuple[int, str], set[int]](set)
    for key in [*made, *zip(missing["size"], missing["method"], missing["instance"], strict=True)]:
        spread[key[:2]].add(made[key])
    ranges = (spread[key] for key in zip(rows["size"], rows["method"], strict=True))
    return rows, {"runs": ["-".join(map(str, sorted({min(own), max(own)}))) for own in ranges]}


def _natural_order(column: pd.Series) -> pd.Series:
    return column.map(lambda name: f"{len(name):09}{name}") if column.name == "instance" else column


def _file_names(files: pd.Series) -> str | None:
    """Without their folders, which the notes give."""
    return "; ".join(Path(file).name for file in files.dropna().unique()) or None


def _mean(values: pd.Series) -> float:
    """pandas' own grouped mean turns infinity into NaN in some versions."""
    return np.inf if np.isinf(values).any() else values.mean()


def _time_that_cannot_flatter(runs: pd.DataFrame, failed: pd.Series) -> pd.Series:
    """A failed run counts as no quicker than the mean of its method's valid runs at that size."""
    valid = runs["seconds"].mask(failed)
    typical = valid.groupby([runs["size"], runs["method"]], observed=True).transform("mean")
    return valid.fillna(np.maximum(runs["seconds"], typical))


def notes(results: Results) -> list[str]:
    runs, first = results.runs, [results.unfinished] if results.unfinished else []
    return [*first, *_references(runs), *_short_runs(runs), *_beaten_values(runs), *_failures(runs)]


def _references(runs: pd.DataFrame) -> list[str]:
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

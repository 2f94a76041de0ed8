"""The lines under a table: what a reader of its figures must know."""

import pandas as pd

from bench.store.frames import Results
from bench.store.scoring import PROOFS

_LISTED = 5  # failures and beaten values that the notes spell out
_FAR_SHORT = 0.5  # of the time limit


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

"""The verdicts of `bench validate`, one for each method, size, set and budget, and their JUnit XML."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pandas as pd

from bench.report.grouping import Grouping
from bench.report.summary import size_table
from bench.report.tables import one_line
from bench.store.frames import Results

MAX_DEVIATION = 5.0


class Verdict(NamedTuple):
    """`problem` is None for a pass."""

    method: str
    size: int
    seconds: float
    problem: str | None
    where: str = ""  # the set and the budget, if there are several


def verdicts(results: Results, max_deviation: float) -> list[Verdict]:
    """A method that lacks runs at a size does not pass there."""
    keys = [*Grouping().keys(results), "method"]
    groups, cases = dict(iter(results.runs.groupby(keys, observed=True))), []
    for row in size_table(results).frame.itertuples():
        own = groups.get(tuple(getattr(row, key) for key in keys), results.runs[:0])
        lacking = row.missing if results.unfinished else 0
        problem = f"unfinished, with {lacking} runs missing" if lacking else _problem(row, own, max_deviation)
        where = (f" of {row.set}" if "set" in keys else "") + (
            f", time limit {row.budget}" if "budget" in keys else ""
        )
        cases.append(Verdict(row.method, row.size, own["seconds"].sum(), problem, where))
    return cases


def problems(cases: Sequence[Verdict]) -> list[str]:
    """A line for each case that failed."""
    return [
        f"{case.method} at {case.size} jobs{case.where}: {case.problem}" for case in cases if case.problem
    ]


def junit(cases: Sequence[Verdict], notes: Sequence[str]) -> bytes:
    totals = {
        "tests": str(len(cases)),
        "failures": str(len(problems(cases))),
        "errors": "0",
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name="bench validate")
    for case in cases:
        names = {"classname": one_line(case.method), "name": one_line(f"{case.size} jobs{case.where}")}
        element = ElementTree.SubElement(suite, "testcase", names, time=f"{case.seconds:.3f}")
        if case.problem:
            ElementTree.SubElement(element, "failure", message=one_line(case.problem)).text = one_line(
                case.problem
            )
    ElementTree.SubElement(suite, "system-out").text = "\n".join(map(one_line, notes))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _problem(row: Any, runs: pd.DataFrame, limit: float) -> str | None:
    if row.failed:
        run = runs[runs["failure"].notna()].iloc[0]
        first = f"first on {run['instance']} with seed {run['seed']}"
        return f"{row.failed} of {len(runs)} runs failed, {first}: {run['failure']}"
    if row.mean_deviation > limit:
        run = runs.loc[runs["deviation"].idxmax()]
        worst = f"the worst run is {run['deviation']:.2f}% on {run['instance']} with seed {run['seed']}"
        return f"the mean deviation {row.mean_deviation:.4g}% is over the limit of {limit:g}%; {worst}"
    if math.isnan(row.mean_deviation) and row.hit_rate < 100 and limit < math.inf:
        misses = (~runs["hit"] & runs["cost"].notna()).sum()
        return f"every reference is 0, and {misses} of {len(runs)} runs cost more"
    return None

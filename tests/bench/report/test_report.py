"""Tables, statistics and figures, on runs whose figures can be worked out by hand."""

import csv
import itertools
import json
import math
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from bench.experiment.validation import verdicts
from bench.methods.method import Method
from bench.report.summary import per_instance, size_table
from bench.runner.tasks import Outcome, Task
from bench.store import frames
from bench.store.database import Store
from bench.store.scoring import Reference
from psumaa import Instance
from tests.bench.support import small_set

NAMES = ["<b>a_b&c", "50%", "=1+1", "_$x|[y]*"]
ENVIRONMENT = json.dumps(
    {"machine": dict.fromkeys(["host", "processor", "cores", "system"], "<i>"), "versions": {}}
)
OPERATORS = {
    "operator_probabilities": {
        "operators": ["a", "b"],
        "generations": [0, 5],
        "values": [[0.5, 0.5], [0.2, 0.8]],
    }
}


def stored(references, costs, folder=None):
    """`costs[method][instance]` lists the runs' costs, with None for a quick failure."""
    instances = [Instance([k + 1], [0], [0], [1], [1], name=f"<u>{k}") for k in range(len(references))]
    with Store(folder, write=True) as store:
        store.put_instances(
            [(each, Reference(cost, cost, None, 1)) for each, cost in zip(instances, references, strict=True)]
        )
        for label, own in costs.items():
            method = Method(label, "installed", (label, "solve"), "code", {}, 1.0)
            store.put_method(method)
            for instance, runs in zip(instances, own, strict=True):
                for seed, cost in enumerate(runs):
                    outcome = Outcome(0.001, "raised <s>", environment=ENVIRONMENT)
                    if cost is not None:
                        trace = ((0.1, 2 * cost), (0.5, cost))
                        outcome = replace(
                            outcome, seconds=1.0, failure=None, cost=cost, trace=trace, details=OPERATORS
                        )
                    store.put_run(Task(method, instance, seed), outcome)
        return frames.current(store)


def figures(results):
    return (
        size_table(results)
        .frame.iloc[0][["failed", "mean_deviation", "best_deviation", "hit_rate", "seconds"]]
        .tolist()
    )


def test_deviation_is_worked_out_per_instance_and_then_averaged():
    assert figures(stored([100, 1000], {"a": [[100, 120], [1010, 1030]]})) == [0, 6, 0.5, 25, 1]


def test_failures_flatter_no_figure():
    assert figures(stored([100, 100], {"a": [[100, 100], [110, None]]})) == [1, math.inf, 5, 50, 1]
    runs = stored([100, 0], {"a": [[100], [None]]})
    assert figures(runs) == [1, math.inf, math.inf, 50, 1]
    assert "failed 1 run, first on <u>1 with seed 0: raised <s>" in size_table(runs).render("table")


def test_a_reference_of_zero_counts_only_as_a_hit_or_a_miss():
    runs = stored([100, 0], {"a": [[110, 110], [0, 7]]})
    assert figures(runs) == [0, 10, 10, 25, 1]
    assert "runs on 1 instance count only as hits or misses" in size_table(runs).render("table")
    assert "1 of 2 runs cost more" in verdicts(stored([0], {"a": [[0, 7]]}), 5)[0].problem


def test_names_stay_text_in_every_table():
    table = size_table(stored([100], {name: [[100]] for name in NAMES}))
    assert [row["method"] for row in json.loads(table.render("json"))["rows"]] == NAMES
    assert [row["method"] for row in csv.DictReader(table.render("csv").splitlines())][:3] == [
        *NAMES[:2],
        "'=1+1",
    ]
    for text in (
        r"& \textless{}b\textgreater{}a\_b\&c &",
        r"& 50\% &",
        "& =1+1 &",
        r"\_\$x\textbar{}{[}y]{*}",
    ):
        assert text in table.render("latex")
    for text in (r"| &lt;b&gt;a\_b&amp;c ", "| 50% ", "| =1+1 ", r"| \_\$x\|\[y\]\* "):
        assert text in table.render("markdown")


def test_compare_needs_no_optional_package(tmp_path):
    absent = ["scipy", "matplotlib", "jinja2", "dask", "distributed", "ortools"]
    code = f"import sys; sys.modules |= dict.fromkeys({absent}); from bench.cli import main; sys.exit(main())"

    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True
        )

    assert (
        run("compare", *small_set(tmp_path), "--runs", 1, "--workers", 1, "--out", tmp_path).returncode == 0
    )
    assert 'pip install ".[report]"' in run("report", tmp_path).stderr


@pytest.fixture
def statistics():
    return pytest.importorskip("bench.report.statistics")


def test_the_interval_is_students(statistics):
    half = 2.776445 * math.sqrt(2.5 / 5)  # t for 4 degrees of freedom, from a printed table
    assert statistics.confidence_interval(np.arange(1.0, 6)) == pytest.approx((3, 3 - half, 3 + half))


def test_holms_correction(statistics):
    adjusted = statistics.holm(np.array([0.01, 0.04, 0.03, 0.005, 0.9, 0.6]))
    assert adjusted == pytest.approx([0.05, 0.12, 0.12, 0.03, 1, 1])


def test_wilcoxon_equals_counting_every_choice_of_signs(statistics):
    rival = [[cost] for cost in (111, 112, 107, 114, 115, 116, 110, None)]
    runs = stored([100] * 8, {"a": [[110]] * 8, "b": rival, "same": [[110]] * 8})
    tests = statistics.wilcoxon_table(per_instance(runs.runs)).frame
    signs = list(itertools.product([0, 1], repeat=7))
    p = 2 * sum(np.dot(choice, range(1, 8)) <= 3 for choice in signs) / len(signs)  # the one loss has rank 3
    assert tests.iloc[0].tolist() == pytest.approx(["a", "b", 8, 6, 1, 1, p, 3 * p])
    assert tests.iloc[1].tolist() == ["a", "same", 8, 0, 8, 0, 1, 1]


def test_ranks_and_friedmans_test_by_hand(statistics):
    costs = {"a": [101, 101, 102, 101], "b": [102, 103, 101, 101], "c": [103, 102, 103, None]}
    results = stored([100] * 4, {name: [[cost] for cost in own] for name, own in costs.items()})
    table = statistics.rank_table(per_instance(results.runs))
    sums = [1 + 1 + 2 + 1.5, 2 + 3 + 1 + 1.5, 3 + 2 + 3 + 3]
    chi = (12 / (4 * 3 * 4) * sum(each**2 for each in sums) - 3 * 4 * 4) / (
        1 - 6 / (4 * 24)
    )  # one tie of two
    assert table.frame["mean_rank"].tolist() == [each / 4 for each in sums]
    assert table.frame["friedman_p"][0] == pytest.approx(math.exp(-chi / 2))  # with 2 degrees of freedom
    assert f"{2.343 * math.sqrt(3 * 4 / (6 * 4)):.2f} apart" in table.notes[1]  # q from a printed table
    tied = stored([100], {name: [[100]] for name in "abc"})
    assert statistics.rank_table(per_instance(tied.runs)).frame["friedman_p"].tolist() == [1] * 3


def test_the_curves_keep_failed_runs_in_their_denominators(statistics):
    from bench.report import figures as curves

    runs = stored([100, 200], {"a": [[100, None], [220, 260]]}).runs
    histories = curves.improvements(runs)
    assert curves.times_to_target(histories, 10).tolist() == [0.5, math.inf, 0.5, math.inf]
    at = curves.deviations_at(histories, np.array([0.05, 0.2, 0.7]))
    assert at[:3].tolist() == [[math.inf, 100, 0], [math.inf] * 3, [math.inf, 120, 10]]
    assert curves.cost_ratios(per_instance(runs))["a"].tolist() == [math.inf, 1.2]
    assert curves.operator_probabilities(runs)["b"].tolist() == pytest.approx([0.5, 0.8])


class _Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], set()
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.add(data)


@pytest.fixture
def report(run_bench, tmp_path, statistics):
    pytest.importorskip("bench.report.page")

    def report(references, costs):
        stored(references, costs, tmp_path)
        assert run_bench("report", tmp_path)[0] == 0
        return _Page((tmp_path / "report.html").read_text())

    return report


def test_the_report_is_self_contained_and_names_stay_text(report, tmp_path):
    page = report(
        [100, 200],
        {name: [[100 + 90 * k, None if k == 3 else 100], [210, 220]] for k, name in enumerate(NAMES)},
    )
    assert page.texts >= {*NAMES, "<u>0"}
    assert not page.tags & {"b", "i", "s", "u", "script"}
    assert len(page.links) == 6
    assert all(link.startswith("data:") for link in page.links)
    for name in ("deviation", "convergence", "time-to-target", "profile", "operators"):
        assert (tmp_path / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    tables = itertools.product(
        ["wide", "sizes", "intervals", "ranks", "tests", "instances"], ["md", "tex", "csv"]
    )
    assert {path.name for path in (tmp_path / "tables").iterdir()} == set(map(".".join, tables))


@pytest.mark.parametrize(("reference", "cost"), [(0, 0), (5, None)])
def test_a_report_with_nothing_to_draw(report, reference, cost):
    assert "only" in report([reference], {"only": [[cost]]}).texts

"""Stored runs as DataFrames, each run scored against its instance's reference."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import pandas as pd

from bench.methods.parameters import budget_of
from bench.store.database import Plan, Store, StoredInstance, StoredMethod, StoredRun
from psumaa import InputError, Instance

_JSON_COLUMNS = ("sequence", "start", "trace", "details", "parameters", "environment")
_COLUMNS = (
    *("method", "instance", "size", "seed", "cost", "lower_bound", "reference", "reference_status"),
    *("failure", "deviation", "hit", "seconds", "time_limit", "cost_scale", *_JSON_COLUMNS),
    *("instance_hash", "method_source", "method_code", "finished", "method_kind", "output", "traceback"),
    *("proof", "proof_file", "set", "budget", "claimed_bound"),
)


@dataclass(frozen=True)
class Results:
    """`runs` has a row a run. `missing` has one for each method and instance that lacks some runs.

    `part` says what was chosen, if this is not all of a store.
    """

    runs: pd.DataFrame
    missing: pd.DataFrame
    part: str = ""

    @cached_property
    def asked(self) -> pd.DataFrame:
        """A row for each budget, instance and method, even if none of its runs is made."""
        keys = ["budget", "set", "size", "instance", "method"]
        both = [each[keys] for each in (self.runs, self.missing) if len(each)]
        return pd.concat(both or [self.runs[keys]]).drop_duplicates(ignore_index=True)

    @cached_property
    def has_budgets(self) -> bool:
        """Whether a method has several. Then each budget is an experiment of its own."""
        return bool(self.asked[["method", "budget"]].drop_duplicates()["method"].duplicated().any())

    def by_budget(self) -> dict[str, "Results"]:
        """The experiments. A single one is under ""."""
        if not self.has_budgets:
            return {"": self}
        return {each: self._where("budget", [each]) for each in self.runs["budget"].unique().sort_values()}

    def only(self, column: str, wanted: Container[Any], text: str) -> "Results":
        """The part with these methods, sizes or sets. `text` is how the user chose them."""
        there = ", ".join(map(str, self.asked[column].unique()))
        names = wanted if isinstance(wanted, list) else []
        part = self._where(column, [each for each in self.asked[column].unique() if each in wanted])
        lacking = [name for name in names if name not in set(self.asked[column])]
        if lacking or part.runs.empty:
            among = f" among {self.part}" if self.part else ""
            named = lacking[0] if lacking else text
            raise InputError(f"--{column}s {named} matches no stored run{among}; choose from {there}")
        both = [part.runs, part.missing]
        if column == "method":  # in the user's order
            both = [each.assign(method=each["method"].cat.reorder_categories(names)) for each in both]
        return Results(both[0], both[1], f"{self.part}; {column}s {text}".removeprefix("; "))

    def _where(self, column: str, values: list[Any]) -> "Results":
        runs, missing = (each[each[column].isin(values)] for each in (self.runs, self.missing))
        return _results(runs, missing, self.runs["method"].cat.categories)

    @property
    def unfinished(self) -> str | None:
        """The line that every output of an unfinished experiment carries."""
        if self.missing.empty:
            return None
        lacking = self.missing["missing"].sum()
        return (
            f"UNFINISHED: {lacking:,} of {lacking + len(self.runs):,} runs are missing, so the figures may "
            "not be comparable."
        )

    def marked(self) -> pd.DataFrame:
        """The runs, with the users' details, and a column that says so if the experiment is unfinished."""
        runs = self.runs.join(detail_columns(self.runs))
        return runs.assign(unfinished=True) if self.unfinished else runs

    def decoded(self) -> pd.DataFrame:
        """The same, with lists and dicts in place of JSON."""
        runs = self.marked()
        return runs.assign(**{column: list(map(json.loads, runs[column])) for column in _JSON_COLUMNS})


def detail_columns(runs: pd.DataFrame, taken: Container[str] = ()) -> pd.DataFrame:
    """The numbers and texts in the details of users' methods. One with a name of ours is `details.NAME`."""
    texts = runs["details"][(runs["method_kind"] != "builtin") & (runs["details"] != "{}")]
    ours = {*_COLUMNS, "unfinished"}
    rows = [
        {
            f"details.{key}" if key in ours or key in taken or key.startswith("details.") else key: value
            for key, value in json.loads(text).items()
            if isinstance(value, int | float | str)
        }
        for text in texts
    ]
    return pd.DataFrame(rows, index=texts.index)


def everything(store: Store) -> Results:
    """Also the runs of earlier versions, the solves of references, and runs that were made again."""
    methods, runs = store.methods(), _by_pair(chain(store.runs(replaced=True), store.runs()))
    rows = [
        _row(method, instance, run, budget_of(method.time_limit))
        for instance in _in_order(store.instances())
        for method in methods
        for run in runs[method.key, instance.hash]
    ]
    return _framed(rows, [], methods)


def current(store: Store) -> Results:
    """The runs of what each label and each name meant when it was last used."""
    methods = [method for method in store.methods() if method.current]
    instances = [instance for instance in store.instances() if instance.current]
    return scored(methods, instances, store.plans(), store.runs())


def of_plans(store: Store, plans: Sequence[Plan], instances: Sequence[Instance]) -> Results:
    """The runs of one experiment, whose plans all have the same seeds."""
    methods = {(method.label, method.key): method for method in store.methods()}
    names = {(instance.name, instance.content_hash) for instance in instances}
    return scored(
        [methods[key] for key in dict.fromkeys((plan.label, plan.method) for plan in plans)],
        [instance for instance in store.instances() if (instance.name, instance.hash) in names],
        plans,
        (run for run in store.runs() if 0 <= run.seed - plans[0].seed < plans[0].runs),
    )


def scored(
    methods: Sequence[StoredMethod],
    instances: Sequence[StoredInstance],
    plans: Iterable[Plan],
    runs: Iterable[StoredRun],
) -> Results:
    """These methods' runs on these instances, in an order that does not depend on when they finished.

    A label may stand for one method under several time limits. On each instance, its plans say which count.
    """
    by_pair, by_label = _by_pair(runs), defaultdict[str, dict[str, StoredMethod]](dict)
    for method in methods:
        by_label[method.label][method.key] = method
    planned = defaultdict[tuple[str, str], list[Plan]](list)
    for plan in dict.fromkeys(plans):  # one instance may stand under two names
        if plan.method in by_label.get(plan.label, ()):
            planned[plan.label, plan.instance].append(plan)
    asked, limits = [], defaultdict[str, set[float | None]](set)
    most = defaultdict[tuple[int, str], int](int)
    for instance in _in_order(instances):
        for label, own in by_label.items():
            found = planned[label, instance.hash]
            if not found:  # a store of version 1 kept no plans, which are marked by 0 runs here
                ran = [key for key in own if by_pair[key, instance.hash]]
                found = [Plan(label, instance.hash, key, 0, 0) for key in ran[-1:]]
            for plan in found:
                made = by_pair[plan.method, instance.hash]
                asked.append((plan, own[plan.method], instance, made))
                if plan.budget is None:
                    limits[label].add(own[plan.method].time_limit)
                if not plan.runs:
                    most[instance.size, label] = max(most[instance.size, label], len(made))
    rows, missing = [], []
    for plan, method, instance, made in asked:
        budget = plan.budget or ("varied" if len(limits[plan.label]) > 1 else budget_of(method.time_limit))
        rows += [_row(method, instance, run, budget) for run in made]
        lacking = plan.runs - sum(0 <= run.seed - plan.seed < plan.runs for run in made)
        if lacking := lacking if plan.runs else most[instance.size, plan.label] - len(made):
            missing.append((budget, instance.set, instance.size, instance.name, plan.label, lacking))
    return _framed(rows, missing, methods)


def _by_pair(runs: Iterable[StoredRun]) -> dict[tuple[str, str], list[StoredRun]]:
    by_pair = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.seed):
        by_pair[run.method, run.instance].append(run)
    return by_pair


def _in_order(instances: Iterable[StoredInstance]) -> list[StoredInstance]:
    return sorted(instances, key=lambda each: (each.size, each.set, len(each.name), each.name))


def _framed(
    rows: Sequence[tuple[object, ...]],
    missing: Sequence[tuple[object, ...]],
    methods: Iterable[StoredMethod],
) -> Results:
    runs = pd.DataFrame(rows, columns=_COLUMNS)
    lacking = pd.DataFrame(missing, columns=["budget", "set", "size", "instance", "method", "missing"])
    return _results(runs, lacking, [each.label for each in methods])


def _results(runs: pd.DataFrame, missing: pd.DataFrame, labels: Iterable[str]) -> Results:
    """With categories that give the order of every table."""
    budgets = sorted({*runs["budget"], *missing["budget"]}, key=_budget_order)
    sets = sorted({*runs["set"], *missing["set"]}, key=natural_order)
    for column, order in {"method": labels, "set": sets, "budget": budgets}.items():
        used = {*runs[column], *missing[column]}
        order = [each for each in dict.fromkeys(order) if each in used]
        runs, missing = (
            each.assign(**{column: pd.Categorical(each[column].astype(object), order)})
            for each in (runs, missing)
        )
    return Results(runs, missing)


def natural_order(name: str) -> list[Any]:
    """So that wt40 goes before wt100."""
    return [
        float(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+(?:\.[0-9]+)?)", name))
    ]


def _budget_order(budget: str) -> tuple[bool, float, str]:
    return budget.endswith("n"), float(budget.removesuffix("n")) if budget[0].isdigit() else math.inf, budget


def _row(method: StoredMethod, instance: StoredInstance, run: StoredRun, budget: str) -> tuple[object, ...]:
    reference, claim = instance.reference, run.claim
    cost, bound, claimed = (
        None if value is None else reference.in_user_units(value) for value in (run.cost, run.bound, claim)
    )
    target = math.nan if reference.target is None else reference.in_user_units(reference.target)
    return (
        *(method.label, instance.name, instance.size, run.seed, cost, bound, target, reference.status),
        *reference.score(run.cost, run.bound, run.failure, claim),
        *(run.seconds, method.time_limit, reference.cost_scale),
        *(run.sequence, run.start, run.trace, run.details, method.parameters, run.environment),
        *(instance.hash, method.source, method.code, run.finished, method.kind),
        *(json.loads(run.log) if run.log else ("", "")),
        *(*reference.proof, instance.set, budget, claimed),
    )

"""Stored runs as DataFrames, each run scored against its instance's reference."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import pandas as pd

from bench.store.database import Plan, Store, StoredInstance, StoredMethod, StoredRun
from psumaa import Instance

_JSON_COLUMNS = ("sequence", "start", "trace", "details", "parameters", "environment")
_COLUMNS = (
    *("method", "instance", "size", "seed", "cost", "lower_bound", "reference", "reference_status"),
    *("failure", "deviation", "hit", "seconds", "time_limit", "cost_scale", *_JSON_COLUMNS),
    *("instance_hash", "method_source", "method_code", "finished", "method_kind", "output", "traceback"),
    *("proof", "proof_file"),
)


@dataclass(frozen=True)
class Results:
    """`runs` has a row a run. `missing` has one for each method and instance that lacks some runs."""

    runs: pd.DataFrame
    missing: pd.DataFrame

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
        """The runs, with a column that says so if the experiment is unfinished."""
        return self.runs.assign(unfinished=True) if self.unfinished else self.runs

    def decoded(self) -> pd.DataFrame:
        """The same, with lists and dicts in place of JSON."""
        runs = self.marked()
        return runs.assign(**{column: list(map(json.loads, runs[column])) for column in _JSON_COLUMNS})


def everything(store: Store) -> Results:
    """Also the runs of earlier versions, the solves of references, and runs that were made again."""
    methods, runs = store.methods(), _by_pair(chain(store.runs(replaced=True), store.runs()))
    rows = [
        _row(method, instance, run)
        for instance in _in_order(store.instances())
        for method in methods
        for run in runs[method.key, instance.hash]
    ]
    return _results(rows, [], methods)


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

    A label may stand for one method under several time limits. On each instance, its plan says which counts.
    """
    by_pair, by_label = _by_pair(runs), defaultdict[str, dict[str, StoredMethod]](dict)
    for method in methods:
        by_label[method.label][method.key] = method
    planned = {
        (plan.label, plan.instance): plan for plan in plans if plan.method in by_label.get(plan.label, ())
    }
    rows, missing = [], []
    unplanned = defaultdict[tuple[int, str], dict[str, int]](dict)
    for instance in _in_order(instances):
        for label, own in by_label.items():
            plan = planned.get((label, instance.hash))
            key = (
                plan.method if plan else max(reversed(own), key=lambda key: bool(by_pair[key, instance.hash]))
            )
            made = by_pair[key, instance.hash]
            rows += [_row(own[key], instance, run) for run in made]
            if plan is not None:
                lacking = plan.runs - sum(0 <= run.seed - plan.seed < plan.runs for run in made)
                missing += [(instance.size, instance.name, label, lacking)] * bool(lacking)
            elif made:
                unplanned[instance.size, label][instance.name] = len(made)
    for (size, label), counts in unplanned.items():  # a store of version 1 kept no plans
        most = max(counts.values())
        missing += [(size, name, label, most - count) for name, count in counts.items() if count < most]
    return _results(rows, missing, methods)


def _by_pair(runs: Iterable[StoredRun]) -> dict[tuple[str, str], list[StoredRun]]:
    by_pair = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.seed):
        by_pair[run.method, run.instance].append(run)
    return by_pair


def _in_order(instances: Iterable[StoredInstance]) -> list[StoredInstance]:
    return sorted(instances, key=lambda each: (each.size, len(each.name), each.name))


def _results(
    rows: Sequence[tuple[object, ...]], missing: Sequence[tuple[object, ...]], methods: Iterable[StoredMethod]
) -> Results:
    runs = pd.DataFrame(rows, columns=_COLUMNS)
    lacking = pd.DataFrame(missing, columns=["size", "instance", "method", "missing"])
    used = {*runs["method"], *lacking["method"]}
    labels = list(dict.fromkeys(method.label for method in methods if method.label in used))
    return Results(*(each.assign(method=pd.Categorical(each["method"], labels)) for each in (runs, lacking)))


def _row(method: StoredMethod, instance: StoredInstance, run: StoredRun) -> tuple[object, ...]:
    reference = instance.reference
    cost, bound = (
        None if value is None else reference.in_user_units(value) for value in (run.cost, run.bound)
    )
    target = math.nan if reference.target is None else reference.in_user_units(reference.target)
    return (
        *(method.label, instance.name, instance.size, run.seed, cost, bound, target, reference.status),
        *reference.score(run.cost, run.bound, run.failure),
        *(run.seconds, method.time_limit, reference.cost_scale),
        *(run.sequence, run.start, run.trace, run.details, method.parameters, run.environment),
        *(instance.hash, method.source, method.code, run.finished, method.kind),
        *(json.loads(run.log) if run.log else ("", "")),
        *reference.proof,
    )

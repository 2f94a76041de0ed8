"""Stored runs as a pandas DataFrame, each scored against its instance's reference."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from bench.store.database import Store, StoredInstance, StoredMethod, StoredRun

__all__ = ["load_runs"]

JSON_COLUMNS = ("sequence", "start", "trace", "details", "parameters", "environment")
_COLUMNS = (
    *("method", "instance", "size", "seed", "cost", "lower_bound", "reference", "reference_status"),
    *("failure", "deviation", "hit", "seconds", "time_limit", "cost_scale", *JSON_COLUMNS),
    *("instance_hash", "method_source", "method_code", "finished"),
)


def load_runs(folder: str | os.PathLike[str], *, superseded: bool = False) -> pd.DataFrame:
    """The runs in an `--out` folder, a row each. A failed run has a `failure` and an infinite `deviation`.

    `superseded` adds the runs of earlier versions of a method or an instance, and the solves of references.
    """
    with Store(folder, write=False) as store:
        frame = all_runs(store) if superseded else current_runs(store)
    return frame.assign(**{column: list(map(json.loads, frame[column])) for column in JSON_COLUMNS})


def all_runs(store: Store) -> pd.DataFrame:
    return scored(store.methods(), store.instances(), store.runs())


def current_runs(store: Store) -> pd.DataFrame:
    """The runs of what each label and each name meant when it was last used."""
    methods = [method for method in store.methods() if method.current]
    return scored(methods, [instance for instance in store.instances() if instance.current], store.runs())


def scored(
    methods: list[StoredMethod], instances: list[StoredInstance], runs: Iterable[StoredRun]
) -> pd.DataFrame:
    """These methods' runs on these instances, in an order that does not depend on when they finished."""
    by_pair = defaultdict(list)
    for run in runs:
        by_pair[run.method, run.instance].append(run)
    rows = [
        _row(method, instance, run)
        for instance in sorted(instances, key=lambda each: (each.size, len(each.name), each.name))
        for method in methods
        for run in sorted(by_pair[method.key, instance.hash], key=lambda run: run.seed)
    ]
    frame = pd.DataFrame(rows, columns=_COLUMNS)
    used = set(frame["method"])
    labels = dict.fromkeys(method.label for method in methods if method.label in used)
    return frame.assign(method=pd.Categorical(frame["method"], list(labels)))


def _row(method: StoredMethod, instance: StoredInstance, run: StoredRun) -> tuple[object, ...]:
    reference = instance.reference
    cost, bound = (
        None if value is None else reference.in_user_units(value) for value in (run.cost, run.bound)
    )
    return (
        *(method.label, instance.name, instance.size, run.seed, cost, bound),
        *(reference.in_user_units(reference.target), reference.status),
        *reference.score(run.cost, run.bound, run.failure),
        *(run.seconds, method.time_limit, reference.cost_scale),
        *(run.sequence, run.start, run.trace, run.details, method.parameters, run.environment),
        *(instance.hash, method.source, method.code, run.finished),
    )

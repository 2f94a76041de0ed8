"""The numbers behind the figures. Failed runs stay in every denominator."""

import json

import numpy as np
import pandas as pd

from bench.report.statistics import Floats

_EARLIEST = 1e-6  # seconds; a logarithmic axis has no 0


def improvements(runs: pd.DataFrame) -> list[tuple[Floats, Floats]]:
    """For each run, the times at which it improved and its deviations from then on. Empty if it failed."""
    histories = []
    for run in runs.itertuples():
        if np.isinf(run.deviation):
            histories.append((np.empty(0), np.empty(0)))
            continue
        trace = np.array([*json.loads(run.trace), (run.seconds, run.cost * run.cost_scale)], float)
        seconds = np.maximum.accumulate(np.clip(trace[:, 0], _EARLIEST, max(run.seconds, _EARLIEST)))
        costs = np.minimum.accumulate(trace[:, 1]) / run.cost_scale
        histories.append((seconds, 100 * (costs - run.reference) / run.reference))
    return histories


def deviations_at(histories: list[tuple[Floats, Floats]], times: Floats) -> Floats:
    """A row a run: its deviation at each time, which is infinite before its first schedule."""
    return np.array(
        [np.append(np.inf, values)[np.searchsorted(seconds, times, "right")] for seconds, values in histories]
    )


def times_to_target(histories: list[tuple[Floats, Floats]], target: float) -> Floats:
    """When each run first came within `target` percent; infinite if it never did."""
    return np.array([seconds[values <= target + 1e-9].min(initial=np.inf) for seconds, values in histories])


def cost_ratios(instances: pd.DataFrame) -> pd.DataFrame:
    """A column a method: its mean cost over the best known, on the instances that every method ran."""
    means = instances.pivot(index="instance", columns="method", values="mean_deviation").dropna()
    ratios = 1 + means / 100
    best = ratios.min(axis=1).clip(upper=1)  # a listed value can be beaten
    return ratios.div(best, axis=0).fillna(1)


def operator_probabilities(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean probability of each operator (columns) by generation, over the runs that reached it."""
    operators, rows = None, []
    for details in runs["details"]:
        try:
            record = json.loads(details)["operator_probabilities"]
            table = np.column_stack([record["generations"], record["values"]]).astype(float)
            names = list(map(str, record["operators"]))
        except (KeyError, TypeError, ValueError):  # a user's method may put anything in its details
            continue
        operators = operators or names
        if names == operators and table.shape[1] == len(names) + 1:
            rows.append(table)
    if not rows:
        return pd.DataFrame()
    stacked = np.concatenate(rows)
    return pd.DataFrame(stacked[:, 1:], stacked[:, 0], operators).groupby(level=0).mean()

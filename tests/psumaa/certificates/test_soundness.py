"""The rules against slow twins, and a share of `python -m tools.certificates sound`."""

import numpy as np
import pytest

from psumaa.certificates import checker
from tests.naive import awkward_instance
from tests.psumaa.certificates.soundness import document, outcome, try_one


@pytest.mark.parametrize("seed", range(108))
def test_true_claims_are_proven_and_no_false_one_passes(seed):
    assert try_one(seed)["refused"] > 0


def test_dominance_keeps_the_least_cost_of_having_ended_by_each_time():
    rng, times = np.random.default_rng(0), np.arange(30)[:, None]
    for _ in range(400):
        row, first, span, cost, slope = rng.integers(0, [2, 6, 20, 12, 5], (12, 5)).T
        labels = checker.Labels(row, 0 * row, first, first + span, cost + 99, slope)
        costs = np.where(times >= first, cost - slope * np.minimum(times - first, span), np.inf)
        kept = np.isin(np.arange(12), checker.undominated(labels))
        assert not kept.all()
        for own in (row == 0, row == 1):
            least, least_kept = (costs.min(axis=1, where=each, initial=np.inf) for each in (own, own & kept))
            assert (least == least_kept).all()


def test_time_prices_give_what_trying_every_end_gives():
    for seed in range(60):
        rng, instance = np.random.default_rng(seed), awkward_instance(seed, size=4)
        times = np.unique([0, *rng.integers(1, instance.horizon, 4)])
        prices = rng.integers(0, 12, len(times) - 1)
        by_unit = np.append(np.repeat(prices, np.diff(times)), np.zeros(instance.horizon, int))
        total = -by_unit.sum()
        for job, length in enumerate(instance.processing_time):
            lag = length + np.delete(instance.setup[:, job], job).min()
            total += min(
                instance.earliness_cost[job] * max(0, instance.due_start[job] - end)
                + instance.tardiness_cost[job] * max(0, end - instance.due_end[job])
                + by_unit[max(0, end - lag) : end].sum()
                for end in range(length, checker_horizon(instance) + 1)
            )
        proof = {"rule": "time_prices", "scale": 1, "breakpoints": times.tolist(), "prices": prices.tolist()}
        assert str(outcome(document(instance, 10**6, proof))).endswith(f"only {max(0, total)}")


def checker_horizon(instance):
    """The instance's own, but no job waits for a window before which it pays nothing."""
    return instance.changed(due_start=np.minimum(instance.due_start, 10**6 * instance.earliness_cost)).horizon

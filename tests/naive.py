"""Slow, obvious twins of the solvers, and the awkward instances that they are compared on."""

import functools
import itertools

import numpy as np

from psumaa import MUST_RUN, Instance
from psumaa.jit import kernel
from psumaa.timing import INFEASIBLE, NO_CUTOFF, make_scratch, sequence_cost


def awkward_instance(seed, size=None, max_size=7):
    """A small instance with some of: zero costs, negative or pointlike windows, first-job setups, and
    setups that are absent, by family, asymmetric or far from triangular."""
    rng = np.random.default_rng(seed)
    n = size or int(rng.integers(1, max_size + 1))
    p = rng.integers(1, rng.choice([2, 5, 20]) + 1, n)
    total = int(p.sum())
    due_start = rng.integers(rng.choice([-total, 0, 0]), rng.choice([1, 1, 2, 3]) * total + 1, n)
    if rng.random() < 0.1:
        due_start[:] = due_start[0]
    due_end = due_start + rng.integers(0, rng.choice([1, 4, 15]), n)
    alpha, beta = (
        rng.integers(1, 10, n) * (rng.random(n) >= rng.choice([0, 0, 0, 0.3, 0.3, 1])) for _ in "ab"
    )
    family = rng.integers(0, 3, n)
    setup = [
        np.zeros((n, n), int),
        rng.integers(0, 12, (n, n)),
        rng.integers(0, 4, (n, n)),
        rng.integers(0, 2, (n, n)) * 30,
        (rng.integers(1, 15, (3, 3)) * (1 - np.eye(3, dtype=int)))[np.ix_(family, family)],
    ][rng.integers(5)]
    initial = rng.integers(0, 25, n) if rng.random() < 0.4 else None
    return Instance(p, due_start, due_end, alpha, beta, setup, initial, name=f"awkward-{seed}")


def wider_instance(seed, size=None, max_size=7):
    """An awkward instance with one of the 31 mixes of the five extensions. About a fifth are infeasible."""
    plain = awkward_instance(seed, size, max_size)
    rng, n = np.random.default_rng([seed, 1]), len(plain)
    span = int(plain.processing_time.sum() + plain.setup.mean() * n + plain.initial_setup.mean())
    mix = 1 + seed % 31
    release = rng.integers(0, span + 1, n) * (rng.random(n) < rng.choice([0.4, 1])) * (mix & 1)
    slack = rng.integers(span // rng.choice([1, 2, 8]), span * rng.choice([1, 2, 3]) + 1, n)
    share = rng.choice([0.3, 0.7, 1])
    group = rng.integers(0, 2, n)
    costs = [rng.integers(0, 30, (n, n)), 3 * plain.setup, 40 * (group[:, None] != group)][rng.integers(3)]
    extensions = {
        "release_date": release,
        "deadline": [
            end if rng.random() < share else None for end in release + plain.processing_time + slack
        ],
        "setup_cost": costs,
        "initial_setup_cost": rng.integers(0, 40, n),
        "forbidden": rng.random((n, n)) < rng.choice([0.1, 0.3, 0.6]),
    }
    chosen = {field: values for bit, (field, values) in enumerate(extensions.items()) if mix >> bit & 1}
    return plain.changed(**chosen, name=f"wider-{seed}")


FURTHER_RULES = ["precedence", "rejection_cost", "late_fee", "makespan_cost", "setup_after_release"]
FURTHER_RULES += ["initial_forbidden"]


def full_instance(seed, size=None, max_size=7, rules=None):
    """An awkward or a wider instance with these further rules, or with one of their 63 mixes."""
    rng = np.random.default_rng([seed, 2])
    base = (wider_instance if rng.random() < 0.6 else awkward_instance)(
        int(rng.integers(10**9)), size, max_size
    )
    n, scale = len(base), rng.choice([5, 40, 300])
    order, pairs = (
        rng.permutation(n),
        np.argwhere(np.triu(rng.random((n, n)) < rng.choice([0.1, 0.3, 0.7]), 1)),
    )
    optional = rng.random(n) < rng.choice([0.3, 0.7, 1])
    values = {
        "precedence": order[pairs],
        "rejection_cost": np.where(optional, rng.integers(0, scale, n), MUST_RUN),
        "late_fee": rng.integers(0, rng.choice([5, 40, 300]), n) * (rng.random(n) < rng.choice([0.5, 1])),
        "makespan_cost": int(rng.integers(1, rng.choice([2, 12]))),
        "setup_after_release": True,
        "initial_forbidden": rng.random(n) < 0.4,
    }
    if rules is None:
        rules = [rule for bit, rule in enumerate(FURTHER_RULES) if (1 + seed % 63) >> bit & 1]
    chosen = {rule: values[rule] for rule in rules}
    if "setup_after_release" in rules and not base.release_date.any():
        chosen["release_date"] = rng.integers(0, base.processing_time.sum() + 1, n) * (rng.random(n) < 0.7)
    if rng.random() < 0.25:  # only the further rules and the setups cost anything
        chosen |= {"earliness_cost": [0] * n, "tardiness_cost": [0] * n}
    return base.changed(**chosen, name=f"full-{seed}")


def _penalty(instance, job, setup, times):
    early = np.maximum(0, instance.due_start[job] - times)
    late = np.maximum(0, times - instance.due_end[job])
    begins = times - instance.processing_time[job] - (setup if instance.setup_after_release else 0)
    allowed = (begins >= instance.release_date[job]) & (times <= instance.deadline[job])
    cost = instance.earliness_cost[job] * early + instance.tardiness_cost[job] * late
    return np.where(allowed, cost + instance.late_fee[job] * (late > 0), np.inf)


def _extend(instance, ended_by, previous, job):
    """From the least cost of having ended by each time, the same with one more job."""
    if previous is None:
        setup = instance.initial_setup[job]
        paid = np.inf if instance.initial_forbidden[job] else instance.initial_setup_cost[job]
    else:
        setup = instance.setup[previous, job]
        paid = np.inf if instance.forbidden[previous, job] else instance.setup_cost[previous, job]
    shifted = np.concatenate([np.full(setup + instance.processing_time[job], np.inf), ended_by])
    return np.minimum.accumulate(
        shifted[: len(ended_by)] + paid + _penalty(instance, job, setup, np.arange(len(ended_by)))
    )


def _no_jobs_yet(instance):
    longest = instance.processing_time.max() + instance.setup.max() + instance.initial_setup.max()
    return np.zeros(max(instance.release_date.max(), instance.due_end.max()) + len(instance) * longest + 1)


def _whole(cost):
    return None if cost == np.inf else int(cost)


def _is_ready(instance, done, job):
    return all(done >> before & 1 for before, after in instance.precedence.tolist() if after == job)


def _closed(instance, done, ended_by):
    """The cost with the makespan and the jobs that are left out."""
    left_out = [int(cost) for job, cost in enumerate(instance.rejection_cost) if not done >> job & 1]
    least = (ended_by + instance.makespan_cost * np.arange(len(ended_by))).min()
    return np.inf if MUST_RUN in left_out else least + sum(left_out)


def cost_by_time_steps(instance, sequence):
    """The least cost of a sequence, by trying every completion time. None if it cannot be run.

    Jobs that must run may be missing, at no cost.
    """
    ended_by, previous, done = _no_jobs_yet(instance), None, 0
    for job in map(int, sequence):
        if not _is_ready(instance, done, job):
            return None
        ended_by, previous, done = _extend(instance, ended_by, previous, job), job, done | 1 << job
    done |= sum(1 << job for job, cost in enumerate(instance.rejection_cost) if cost == MUST_RUN)
    return _whole(_closed(instance, done, ended_by))


def optimum_by_subsets(instance):
    """The optimum, or None, over every set, last job and end time. For small times and up to 10 jobs."""
    layer, least = {(0, None): _no_jobs_yet(instance)}, np.inf
    while layer:
        following = {}
        for (done, last), ended_by in layer.items():
            if "rejection_cost" in instance.extensions or done.bit_count() == len(instance):
                least = min(least, _closed(instance, done, ended_by))
            for job in range(len(instance)):
                if not done >> job & 1 and _is_ready(instance, done, job):
                    costs = _extend(instance, ended_by, last, job)
                    key = done | 1 << job, job
                    following[key] = np.minimum(following.get(key, np.inf), costs)
        layer = following
    return _whole(least)


@kernel
def _least_cost(arrays, orders, scratch):
    least = INFEASIBLE
    for row in range(len(orders)):
        least = min(least, sequence_cost(arrays, orders[row], scratch, NO_CUTOFF))
    return least


@functools.cache
def _orders(size, length):
    return np.array(list(itertools.permutations(range(size), length)), np.int64)


def optimum_by_permutations(instance):
    """The optimum, or None, over every sequence, each timed by the kernel. For any times and up to 8 jobs."""
    n, least, needed = len(instance), INFEASIBLE, instance.rejection_cost == MUST_RUN
    for length in range(needed.sum(), n + 1):
        orders = _orders(n, length)
        orders = orders if length == n else orders[needed[orders].sum(axis=1) == needed.sum()]
        least = min(least, _least_cost(instance.arrays, orders, make_scratch(n)))
    return None if least == INFEASIBLE else least

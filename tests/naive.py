"""Slow, obvious twins of the solvers, and the awkward instances that they are compared on."""

import itertools

import numpy as np

from psumaa import Instance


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


def _penalty(instance, job, times):
    early = np.maximum(0, instance.due_start[job] - times)
    late = np.maximum(0, times - instance.due_end[job])
    return instance.earliness_cost[job] * early + instance.tardiness_cost[job] * late


def _extend(instance, ended_by, gap, job):
    """From the least cost of having ended by each time, the same with one more job, `gap` later."""
    shifted = np.concatenate([np.full(gap, np.inf), ended_by])[: len(ended_by)]
    return np.minimum.accumulate(shifted + _penalty(instance, job, np.arange(len(ended_by))))


def _gap(instance, previous, job):
    setup = instance.initial_setup[job] if previous is None else instance.setup[previous, job]
    return setup + instance.processing_time[job]


def _no_jobs_yet(instance):
    longest = instance.processing_time.max() + instance.setup.max() + instance.initial_setup.max()
    return np.zeros(max(0, instance.due_end.max()) + len(instance) * longest + 1)


def cost_by_time_steps(instance, sequence):
    """The least cost of a sequence, by trying every completion time."""
    ended_by, previous = _no_jobs_yet(instance), None
    for job in sequence:
        ended_by, previous = _extend(instance, ended_by, _gap(instance, previous, job), job), job
    return int(ended_by[-1])


def optimum_by_subsets(instance):
    """The optimum over every set of jobs, last job and completion time. For small times and up to 10 jobs."""
    layer = {(0, None): _no_jobs_yet(instance)}
    for _ in range(len(instance)):
        following = {}
        for (done, last), ended_by in layer.items():
            for job in range(len(instance)):
                if not done >> job & 1:
                    costs = _extend(instance, ended_by, _gap(instance, last, job), job)
                    key = done | 1 << job, job
                    following[key] = np.minimum(following.get(key, np.inf), costs)
        layer = following
    return int(min(ended_by[-1] for ended_by in layer.values()))


def optimum_by_permutations(instance):
    """The optimum over every sequence, each timed by the timing kernel. For any times and up to 8 jobs."""
    from psumaa.timing import NO_CUTOFF, make_scratch, sequence_cost

    arrays, scratch = instance.arrays, make_scratch(len(instance))
    orders = np.array(list(itertools.permutations(range(len(instance)))))
    return min(sequence_cost(arrays, order, scratch, NO_CUTOFF) for order in orders)

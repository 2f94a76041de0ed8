"""Ways to run the prover so that each of its parts has to do real work."""

from unittest import mock

import numpy as np

from milp.network import prover
from milp.network.grid import common_step, make_grid
from milp.network.relaxation import Relaxation
from milp.network.search import search
from milp.standing import Standing
from psumaa import Instance, Schedule
from psumaa.clock import Clock

ROOM = 10**9


def stretched(instance, time=1, rate=1, jitter=0, seed=0):
    """The instance with times and unit costs multiplied, and up to `jitter` added to each time."""
    rng = np.random.default_rng(seed)

    def times(array):
        return array * time + rng.integers(0, jitter + 1, array.shape)

    start = times(instance.due_start)
    return Instance(
        times(instance.processing_time),
        start,
        start + times(instance.due_end - instance.due_start),
        instance.earliness_cost * rate,
        instance.tardiness_cost * rate,
        times(instance.setup),
        times(instance.initial_setup),
    )


def poor_standing(instance, seed=0, clock=None):
    order = np.random.default_rng(seed).permutation(len(instance))
    return Standing(Schedule(instance, order), clock or Clock(None))


def prove(standing, step=None, room=ROOM, **settings):
    """Run the prover alone, with its module's settings changed."""
    instance = standing.instance
    if not standing.proven:
        with mock.patch.dict(vars(prover), {f"_{key.upper()}": value for key, value in settings.items()}):
            grid = make_grid(instance, standing.cost, step or common_step(instance))
            for _ in prover.Prover(standing, grid, room, standing.clock).rounds():
                pass
    return standing


def pruned_at_random(instance, ceiling, seed):
    """A relaxation pruned at arbitrary multipliers, which must be as sound as good ones."""
    grid = make_grid(instance, ceiling, common_step(instance))
    relaxation = Relaxation(instance, grid, ceiling, ROOM, Clock(None))
    relaxation.evaluate(np.random.default_rng(seed).normal(0, 1, len(instance)) * ceiling / len(instance))
    relaxation.prune()
    return relaxation


def optimum_by_label_search(standing, seed=0):
    """The label search alone, never cut."""
    outcome = search(pruned_at_random(standing.instance, standing.cost, seed), 10**6)
    assert outcome.bound == standing.cost + 1
    return Schedule(standing.instance, outcome.sequence).scaled_cost

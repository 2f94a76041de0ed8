"""Ways to run the prover so that each of its parts has to do real work."""

import functools
from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

import numpy as np

from milp.core.bounds import Bounds
from milp.core.empty_time import find_skips
from milp.core.engine import Effort
from milp.core.windows import time_windows
from milp.engines import time_indexed
from milp.lagrangian import branching, node
from milp.lagrangian.families import Families
from milp.lagrangian.grid import make_grid
from milp.lagrangian.relaxation import Relaxation
from psumaa import Schedule
from psumaa.clock import Clock
from psumaa.limits import MUST_RUN, NO_DEADLINE
from psumaa.model import allowed_lags, common_step
from tests.naive import awkward_instance, full_instance, optimum_by_permutations, wider_instance

ROOM = 10**9
SETTINGS = {
    "as shipped": {},
    "memory alone": {"beam_share": 0, "passes_per_pruning": 1, "passes_per_round": 1, "stall": 1e9},
    "trials": {"beam_share": 0, "passes_per_pruning": 2, "passes_per_round": 2, "first_budget": 1},
    "narrow beams": {"beam_share": 1e9, "near": 1e9, "narrowest_beam": 1, "passes_per_pruning": 2},
}


def stretched(instance, time=1, rate=1, jitter=0, seed=0):
    """The instance with times and unit costs multiplied, and up to `jitter` added to each time.

    Equal setups stay equal, so that twins stay twins.
    """
    rng = np.random.default_rng(seed)

    def times(array):
        return array * time + rng.integers(0, jitter + 1, array.shape) * (array != 0)

    def setups(array):
        return array * time + rng.integers(0, jitter + 1, array.max() + 1)[array] * (array != 0)

    start, limited = times(instance.due_start), instance.deadline < NO_DEADLINE
    return instance.changed(
        processing_time=times(instance.processing_time),
        due_start=start,
        due_end=start + times(instance.due_end - instance.due_start),
        earliness_cost=instance.earliness_cost * rate,
        tardiness_cost=instance.tardiness_cost * rate,
        setup=setups(instance.setup),
        initial_setup=setups(instance.initial_setup),
        release_date=times(instance.release_date),
        deadline=np.where(limited, times(instance.deadline * limited), None),
        setup_cost=instance.setup_cost * time * rate,
        initial_setup_cost=instance.initial_setup_cost * time * rate,
        rejection_cost=[None if cost == MUST_RUN else cost * time * rate for cost in instance.rejection_cost],
        late_fee=instance.late_fee * time * rate,
        makespan_cost=instance.makespan_cost * rate,
    )


def with_empty_time(instance, seed):
    """Some windows, release dates and deadlines are moved far away, by one or two long stretches."""
    rng, n = np.random.default_rng([seed, 2]), len(instance)
    stretch = rng.choice([3 * instance.horizon, 10 * instance.horizon, 10**7])
    shift = rng.integers(0, 3, n) * stretch
    return instance.changed(
        due_start=instance.due_start + shift * (rng.random(n) < 0.9),
        due_end=instance.due_end + shift,
        release_date=instance.release_date + rng.permutation(shift) * (rng.random(n) < 0.2 * (seed % 2)),
        deadline=np.where(instance.deadline < NO_DEADLINE, instance.deadline + rng.permutation(shift), None),
    )


def with_twins(instance, seed):
    """Setups, setup costs and forbidden pairs go by two groups of jobs, not always the same two."""
    rng, n = np.random.default_rng([seed, 3]), len(instance)
    shared = rng.integers(0, 2, n) * (n > 1)

    def group():
        return shared if rng.random() < 0.8 else rng.permutation(shared)

    def grouped(matrix):
        rows = group()
        return matrix[np.ix_(rows, (rows + seed % 2) % n)]

    return instance.changed(
        setup=grouped(instance.setup),
        initial_setup=instance.initial_setup[group()],
        setup_cost=grouped(instance.setup_cost),
        initial_setup_cost=instance.initial_setup_cost[group()],
        forbidden=grouped(instance.forbidden),
    )


def with_one_exception(seed):
    """All jobs are twins and all times are multiples of 3, but for one of the five extensions."""
    instance = stretched(awkward_instance(seed), time=3).changed(setup=None, initial_setup=None)
    rng, n, work = np.random.default_rng([seed, 6]), len(instance), instance.processing_time.sum()
    exceptions = {
        "release_date": rng.integers(0, work, n),
        "deadline": instance.processing_time + rng.integers(work // 3, 2 * work, n),
        "setup_cost": rng.integers(0, 200, (n, n)),
        "initial_setup_cost": rng.integers(0, 200, n),
        "forbidden": rng.random((n, n)) < 0.3,
    }
    return instance.changed(**dict([[*exceptions.items()][seed % 5]]))


def with_changeovers(instance, seed):
    """A long setup is added between three groups of jobs, and in half of the cases it is the only one."""
    rng = np.random.default_rng([seed, 4])
    family = rng.integers(0, 3, len(instance))
    between = rng.integers(5, 40, (3, 3)) * (1 - np.eye(3, dtype=int))
    noise = np.minimum(instance.setup, rng.choice([0, 2]))
    return instance.changed(
        setup=between[np.ix_(family, family)] + noise,
        due_start=instance.due_start * 2,
        due_end=instance.due_start + instance.due_end,
        deadline=np.where(instance.deadline < 10**6, instance.deadline + 50, None),
    )


def _either(seed):
    return wider_instance(seed) if seed % 3 else awkward_instance(seed)


def _fine(instance, seed):
    time = 2 + seed % 40
    return stretched(instance, time=time, jitter=time - 1, seed=seed)


# Small instances that between them need every rule of the network.
KINDS = {
    "plain": awkward_instance,
    "wider": wider_instance,
    "twins": lambda seed: with_twins(_either(seed), seed),
    "one exception": with_one_exception,
    "empty time": lambda seed: with_empty_time(_either(seed), seed),
    "fine time": lambda seed: _fine(_either(seed), seed),
    "fine twins": lambda seed: _fine(with_twins(_either(seed), seed), seed),
    "fine and empty": lambda seed: with_empty_time(_fine(_either(seed), seed), seed),
}
FULL_KINDS = {
    "full": full_instance,
    "twins": lambda seed: with_twins(full_instance(seed), seed),
    "no setups": lambda seed: full_instance(seed).changed(setup=None, initial_setup=None, setup_cost=None),
    "empty time": lambda seed: with_empty_time(full_instance(seed), seed),
    "fine time": lambda seed: _fine(full_instance(seed), seed),
    "fine twins": lambda seed: _fine(with_twins(full_instance(seed), seed), seed),
    "dear": lambda seed: stretched(full_instance(seed), rate=10**7 + 19),
}


@functools.cache
def mixed_case(seed):
    """An instance and its optimum. Its times may span many blocks, and its costs pass 32 bits."""
    rng = np.random.default_rng([seed, 5])
    instance = (wider_instance if seed % 3 else awkward_instance)(seed)
    instance = [lambda same, seed: same, with_twins, with_changeovers][rng.integers(3)](instance, seed)
    time = int(rng.choice([1, 1, 3, 8]))
    instance = stretched(instance, time, rng.choice([1, 1, 1, 10**7 + 19]), rng.integers(time), seed)
    return instance, optimum_by_permutations(instance)


def any_families(instance, seed):
    """Any grouping must be sound. With one family, all the branching is on jobs."""
    family = np.unique(
        np.random.default_rng(seed).integers(0, 3 if seed % 4 else 1, len(instance)), return_inverse=True
    )[1]
    return Families(family, int(family.max()) + 1, 10.0)


class Pretending(Bounds):
    """Claims that a schedule of cost optimum + 1 exists, and gives none. Any unsound pruning now shows."""

    def __init__(self, instance, optimum, clock=None):
        self.claim = instance.worst_cost + 1 if optimum is None else optimum + 1
        super().__init__(instance, clock or Clock(None))

    @property
    def upper(self):
        return self.claim if self.incumbent is None else min(self.claim, self.incumbent.scaled_cost)

    @property
    def outcome(self):
        """The proven optimum, None if it is proven that there is no schedule, or else "open"."""
        if (self.lower or 0) != self.upper or (self.incumbent and self.incumbent.scaled_cost > self.upper):
            return "open"
        return self.incumbent and self.incumbent.scaled_cost


class StopsAfter(Clock):
    def __init__(self, looks):
        super().__init__(None)
        self.looks = looks

    def remaining(self):
        self.looks -= 1
        return float(self.looks > 0)


def coarsest_step(instance):
    step = common_step(instance)
    return step << (int(allowed_lags(instance).min()) // step).bit_length() - 1


def poor_bounds(instance, seed=0, clock=None):
    order = np.random.default_rng(seed).permutation(len(instance))
    return Bounds(Schedule(instance, order), clock or Clock(None))


@contextmanager
def tuned(**settings):
    """With these settings of the network's modules changed."""
    with ExitStack() as stack:
        for key, value in settings.items():
            (module,) = (each for each in (time_indexed, node, branching) if hasattr(each, f"_{key.upper()}"))
            stack.enter_context(mock.patch.object(module, f"_{key.upper()}", value))
        yield


def grid_for(instance, cutoff, step=None):
    windows = time_windows(instance, cutoff)
    return windows, make_grid(instance, windows, step or common_step(instance), find_skips(instance))


def prover_for(bounds, step=None, room=ROOM, keep_ties=False):
    start = grid_for(bounds.instance, bounds.upper, step)
    return time_indexed.Prover(bounds, *start, room, bounds.clock, keep_ties)


def prove(bounds, step=None, room=ROOM, **settings):
    """Run the prover alone: no heuristic, and no branching."""
    if not bounds.proven:
        with tuned(**settings):
            for _ in prover_for(bounds, step, room).rounds():
                pass
    return bounds


def branch(bounds, step=None, workers=1, room=ROOM, families=None, **settings):
    """Run the tree alone, from a network that has had just two passes."""
    with tuned(**settings), suppress(node.ClosedError):
        root = prover_for(bounds, step, room).node
        root.ascend(2)
        effort = Effort(bounds.clock, room, workers=workers)
        branching.Branching(node.Beams(), 0, effort, families).solve(root)
    return bounds


def pruned_at_random(instance, cutoff, seed, step=None):
    """A relaxation pruned at arbitrary multipliers, which must be as sound as good ones."""
    relaxation = Relaxation(instance, *grid_for(instance, cutoff, step), cutoff, ROOM, Clock(None))
    relaxation.evaluate(np.random.default_rng(seed).normal(0, 1, len(instance)) * cutoff / len(instance))
    relaxation.prune()
    return relaxation


def searched(relaxation, width):
    """The cost of what a label search finds, or None, and its bound on the rest."""
    outcome, _ = relaxation.search(width)
    assert (
        outcome.sequence is None
        or Schedule(relaxation.instance, outcome.sequence).scaled_cost <= outcome.cost
    )
    return outcome.sequence and outcome.cost, outcome.bound

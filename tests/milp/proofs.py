"""Ways to run the prover so that each of its parts has to do real work."""

from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

import numpy as np

from milp.engine import Effort
from milp.network import engine, node, prover, sizing, tree
from milp.network.empty_time import find_cuts
from milp.network.grid import common_step, make_grid
from milp.network.relaxation import Relaxation
from milp.network.search import search
from milp.quick_bound import shortest_lags
from milp.standing import Standing
from psumaa import Schedule
from psumaa.clock import Clock
from psumaa.limits import NO_DEADLINE
from tests.naive import awkward_instance, wider_instance

ROOM = 10**9
SETTINGS = {
    "as shipped": {},
    "memory alone": {"beam_share": 0, "passes_per_pruning": 1, "passes_per_round": 1, "stall": 1e9},
    "dives": {"beam_share": 0, "passes_per_pruning": 2, "passes_per_round": 2, "first_budget": 1},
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


class Pretending(Standing):
    """Claims that a schedule of cost optimum + 1 exists, and gives none. Any unsound pruning now shows."""

    def __init__(self, instance, optimum, clock=None):
        self.claim = instance.worst_cost + 1 if optimum is None else optimum + 1
        super().__init__(instance, clock or Clock(None))

    @property
    def cost(self):
        return self.claim if self.best is None else self.best.scaled_cost

    @property
    def outcome(self):
        """The proven optimum, None if it is proven that there is no schedule, or else "open"."""
        if (self.bound or 0) != self.cost:
            return "open"
        return self.best and self.best.scaled_cost


class StopsAfter(Clock):
    def __init__(self, looks):
        super().__init__(None)
        self.looks = looks

    def remaining(self):
        self.looks -= 1
        return float(self.looks > 0)


def coarsest_step(instance):
    step = common_step(instance)
    return step << (int(shortest_lags(instance).min()) // step).bit_length() - 1


def poor_standing(instance, seed=0, clock=None):
    order = np.random.default_rng(seed).permutation(len(instance))
    return Standing(Schedule(instance, order), clock or Clock(None))


@contextmanager
def tuned(**settings):
    """With these settings of the network's modules changed."""
    with ExitStack() as stack:
        for key, value in settings.items():
            (module,) = (
                each for each in (engine, node, prover, sizing, tree) if hasattr(each, f"_{key.upper()}")
            )
            stack.enter_context(mock.patch.object(module, f"_{key.upper()}", value))
        yield


def prove(standing, step=None, room=ROOM, **settings):
    """Run the prover alone: no heuristic, and no branching."""
    instance = standing.instance
    if not standing.proven:
        with tuned(**settings):
            grid = make_grid(instance, standing.cost, step or common_step(instance), find_cuts(instance))
            for _ in prover.Prover(standing, grid, room, standing.clock).rounds():
                pass
    return standing


def branch(standing, step=None, workers=1, room=ROOM, **settings):
    """Run the tree alone, from a network that has had just two passes."""
    instance = standing.instance
    with tuned(**settings), suppress(node.ClosedError):
        grid = make_grid(instance, standing.cost, step or common_step(instance), find_cuts(instance))
        root = prover.Prover(standing, grid, room, standing.clock).node
        root.ascend(2)
        tree.Tree(root, node.Beams(), 0, Effort(standing.clock, room, workers=workers)).grow()
    return standing


def pruned_at_random(instance, ceiling, seed):
    """A relaxation pruned at arbitrary multipliers, which must be as sound as good ones."""
    grid = make_grid(instance, ceiling, common_step(instance), find_cuts(instance))
    relaxation = Relaxation(instance, grid, ceiling, ROOM, Clock(None))
    relaxation.evaluate(np.random.default_rng(seed).normal(0, 1, len(instance)) * ceiling / len(instance))
    relaxation.prune()
    return relaxation


def optimum_by_label_search(standing, seed=0):
    """The label search alone, never cut."""
    outcome = search(pruned_at_random(standing.instance, standing.cost, seed), 10**6)
    assert outcome.bound == standing.cost + 1
    return Schedule(standing.instance, outcome.sequence).scaled_cost

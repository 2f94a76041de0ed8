"""Small instances with families, and ways to run the tree so that each of its rules has to do real work."""

import functools
from unittest import mock

import numpy as np

from milp.branching import nodes
from milp.branching.families import Families
from milp.branching.problem import make_problem
from milp.branching.tree import Tree
from milp.engine import Effort
from tests.milp.proofs import stretched, with_twins
from tests.naive import awkward_instance, optimum_by_permutations, wider_instance

ROOM = 3 * 10**7
HURRIED = {"passes_per_round": 5, "stall": 1e9, "rounds": 2, "root_rounds": 2}
SETTINGS = {
    "as shipped": {},
    "by branching": HURRIED | {"near": 1e9, "near_share": 0.002},
    "by the search": HURRIED | {"near": 1e9, "passes_per_round": 1},
}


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


@functools.cache
def case(seed):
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


def grow(standing, seed, workers=1, room=ROOM, **settings):
    """Run the tree alone, with its module's settings changed."""
    instance = standing.instance
    with mock.patch.dict(vars(nodes), {f"_{key.upper()}": value for key, value in settings.items()}):
        problem, effort = (
            make_problem(instance, standing.cost - 1),
            Effort(standing.clock, room, workers=workers),
        )
        Tree(standing, problem, any_families(instance, seed), effort, standing.raise_bound).grow(lambda: None)
    return standing

import numpy as np
import pytest

from heuristics.ils import solve
from heuristics.ils.common_due_date import EARLY, all_tardy, anneal, has_common_due_date, v_shape
from heuristics.stream import make_stream
from psumaa import Instance, Schedule
from tests.naive import optimum_by_permutations


def common_due_date(seed, size):
    rng = np.random.default_rng(seed)
    length = rng.integers(1, 21, size)
    due = [1 + int(length.sum() * rng.choice([0.1, 0.2, 0.4, 0.8, 1.5]))] * size
    return Instance(length, due, due, rng.integers(0, 11, size), rng.integers(0, 16, size))


def test_the_running_cost_equals_that_of_the_whole_v_shape():
    for seed in range(100):
        instance = common_due_date(seed, 1 + seed % 25)
        sides, stream = all_tardy(instance), make_stream(seed)
        for temperature in (1000.0, 100.0, 1.0):
            cost = anneal(sides, stream, temperature, 60)
            sequence = v_shape(sides)
            length, early = instance.processing_time[sequence], np.count_nonzero(sides.side == EARLY)
            room = instance.due_end[0] - length[:early].sum()
            start = room + length.cumsum() - length
            assert sides.totals["cost"] == Schedule(instance, sequence, start).cost
            sooner = min(room, length[early]) if early < len(instance) else 0
            assert cost == min(Schedule(instance, sequence, start - by).cost for by in (0, sooner))


def test_small_instances_are_solved_to_optimality():
    for seed in range(60):
        instance = common_due_date(seed, 2 + seed % 7)
        assert solve(instance, seed).cost == optimum_by_permutations(instance)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, True),
        ({"due_start": [4, 4]}, False),
        ({"due_end": [5, 6]}, False),
        ({"due_start": [0, 0], "due_end": [0, 0]}, False),
        ({"setup": [[0, 1], [0, 0]]}, False),
        ({"initial_setup": [0, 1]}, False),
        ({"release_date": [0, 1]}, False),
    ],
)
def test_the_case_is_recognised_from_the_numbers(fields, expected):
    plain = Instance([3, 4], [5, 5], [5, 5], [1, 2], [2, 1]).arrays._asdict()
    assert has_common_due_date(Instance(**plain | fields)) is expected


def test_a_proposal_takes_one_job_or_two_to_the_other_side():
    sides, stream, changed = all_tardy(common_due_date(0, 20)), make_stream(0), set()
    for _ in range(100):
        before = sides.side.copy()
        anneal(sides, stream, 1e9, 1)
        changed.add(np.count_nonzero(sides.side != before))
    assert changed - {0} == {1, 2}

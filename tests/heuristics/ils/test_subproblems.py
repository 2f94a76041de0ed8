import numpy as np
import pytest

from heuristics.ils import solve
from heuristics.ils.many_jobs import subproblem, sweep
from heuristics.ils.walker import Outcome, SearchState, Walker
from instances import generate
from psumaa import Schedule
from psumaa.timing import INFEASIBLE, timed


def test_when_all_jobs_are_tardy_a_subproblem_costs_every_order_as_the_whole_does():
    rng = np.random.default_rng(0)
    plain = generate("gomes-jr", 30, 1).changed(due_start=[0] * 30, due_end=[0] * 30)
    costs = rng.integers(0, 999, (30, 30))
    wide = plain.changed(setup_cost=costs, initial_setup_cost=costs[0])
    for instance in (plain, wide, plain.changed(makespan_cost=70, setup_after_release=True)):
        walker = Walker(instance, 0, SearchState(instance))
        for first, stop in ((0, 8), (11, 19), (22, 30)):
            sequence = rng.permutation(30)
            part = subproblem(instance, walker.timeline_of(sequence), first, stop)
            differences = set()
            for _ in range(10):
                order = np.r_[rng.permutation(8), 8 : len(part)]
                changed = sequence.copy()
                changed[first : first + len(part)] = sequence[first + order]
                differences.add(Schedule(instance, changed).cost - Schedule(part, order).cost)
            assert len(differences) == 1


@pytest.mark.parametrize("recipe", ["gomes-jr", "constrained"])
def test_a_sweep_improves_a_long_sequence_and_keeps_it_feasible(recipe, monkeypatch):
    monkeypatch.setattr("heuristics.ils.many_jobs._LENGTH", 30)
    instance = generate(recipe, 100, 1, 7)
    start, state = solve(instance, iterations=10).schedule, SearchState(instance)
    outcome = Outcome(0, start.cost, np.array(start.sequence))
    batches = sweep(Walker(instance, 0, state), outcome, np.random.default_rng(0))
    with pytest.raises(StopIteration) as end:
        for _ in range(10**6):
            next(batches)
    assert (
        Schedule(instance, end.value.value.sequence).cost == end.value.value.cost == state.cost < start.cost
    )


def test_a_subproblem_allows_the_orders_that_the_whole_does():
    rng, sequence = np.random.default_rng(0), np.arange(20)
    pairs = [(0, 9), (2, 4), (4, 5), (7, 8), (8, 11), (10, 19), (15, 17)]
    instance = generate("gomes-jr", 20, 1).changed(precedence=pairs, initial_forbidden=sequence % 2 == 1)
    walker, verdicts = Walker(instance, 0, SearchState(instance)), set()
    for first, stop in ((0, 6), (7, 13), (14, 20)):
        part = subproblem(instance, walker.timeline_of(sequence), first, stop)
        for _ in range(40):
            order, changed = np.r_[rng.permutation(6), 6 : len(part)], sequence.copy()
            changed[first : first + len(part)] = first + order
            verdicts.add((timed(instance, changed)[1] == INFEASIBLE, timed(part, order)[1] == INFEASIBLE))
    assert verdicts == {(True, True), (False, False)}

import highspy
import numpy as np
import pytest

from psumaa import Schedule
from psumaa.timing import NO_CUTOFF, make_scratch, optimal_starts, sequence_cost
from tests.naive import awkward_instance, cost_by_time_steps


def cost_by_lp(instance, sequence):
    lp = highspy.Highs()
    lp.silent()
    previous, previous_end = None, 0
    for job in sequence:
        end = lp.addVariable()
        early = lp.addVariable(obj=float(instance.earliness_cost[job]))
        late = lp.addVariable(obj=float(instance.tardiness_cost[job]))
        setup = instance.initial_setup[job] if previous is None else instance.setup[previous, job]
        lp.addConstr(end - previous_end >= float(setup + instance.processing_time[job]))
        lp.addConstr(end + early >= float(instance.due_start[job]))
        lp.addConstr(end - late <= float(instance.due_end[job]))
        previous, previous_end = job, end
    lp.run()
    return round(lp.getObjectiveValue())


def random_case(seed):
    instance = awkward_instance(seed, max_size=25)
    return instance, np.random.default_rng(seed).permutation(len(instance))


@pytest.mark.parametrize("twin", [cost_by_lp, cost_by_time_steps])
def test_cost_and_start_times_are_optimal(twin):
    for seed in range(300):
        instance, sequence = random_case(seed)
        expected = twin(instance, sequence)
        assert sequence_cost(instance.arrays, sequence, make_scratch(len(instance)), NO_CUTOFF) == expected
        assert Schedule(instance, sequence).scaled_cost == expected


def test_cutoff_changes_only_costs_above_it():
    for seed in range(100):
        instance, sequence = random_case(seed)
        scratch = make_scratch(len(instance))
        cost = sequence_cost(instance.arrays, sequence, scratch, NO_CUTOFF)
        assert sequence_cost(instance.arrays, sequence, scratch, cost) == cost
        assert cost // 2 - 1 < sequence_cost(instance.arrays, sequence, scratch, cost // 2 - 1) <= cost


def test_start_times_refuse_an_unknown_job():
    with pytest.raises(IndexError):
        optimal_starts(awkward_instance(0, size=3), [0, 1, 3])

import highspy
import numba
import numpy as np
import pytest

from psumaa import NO_DEADLINE, Instance, Schedule, ScheduleError
from psumaa.timing import INFEASIBLE, NO_CUTOFF, make_scratch, optimal_starts, sequence_cost
from tests.naive import awkward_instance, cost_by_time_steps, wider_instance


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
        lp.addConstr(end >= float(instance.release_date[job] + instance.processing_time[job]))
        if instance.deadline[job] != NO_DEADLINE:
            lp.addConstr(end <= float(instance.deadline[job]))
        previous, previous_end = job, end
    lp.run()
    pairs = sequence[:-1], sequence[1:]
    if lp.getModelStatus() == highspy.HighsModelStatus.kInfeasible or instance.forbidden[pairs].any():
        return None
    paid = instance.initial_setup_cost[sequence[0]] + instance.setup_cost[pairs].sum()
    return round(lp.getObjectiveValue()) + paid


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


@pytest.mark.parametrize("twin", [cost_by_lp, cost_by_time_steps])
def test_timing_keeps_to_release_dates_deadlines_and_forbidden_pairs(twin):
    feasible = 0
    for seed in range(620):
        instance = wider_instance(seed, max_size=12)
        sequence = np.argsort(instance.deadline) if seed % 2 else np.arange(len(instance))
        expected = twin(instance, sequence)
        cost = sequence_cost(instance.arrays, sequence, make_scratch(len(instance)), NO_CUTOFF)
        if expected is None:
            assert cost == INFEASIBLE > NO_CUTOFF
            for time_it in (Schedule, optimal_starts):
                with pytest.raises(ScheduleError, match=r"deadline|may not run right after"):
                    time_it(instance, sequence)
        else:
            feasible += 1
            assert cost == Schedule(instance, sequence).scaled_cost == expected
    assert 200 < feasible < 500


def test_python_may_give_a_list_and_numba_an_array():
    instance, sequence = random_case(5)
    scratch, expected = make_scratch(len(instance)), cost_by_time_steps(instance, sequence)
    assert sequence_cost(instance.arrays, sequence.tolist(), scratch, cutoff=NO_CUTOFF) == expected
    users = numba.njit(lambda arrays, order, scratch: sequence_cost(arrays, order, scratch, NO_CUTOFF))
    assert users(instance.arrays, sequence, scratch) == expected
    with pytest.raises(IndexError):
        sequence_cost(instance.arrays, [0, -1], scratch, NO_CUTOFF)


def test_cutoff_changes_only_costs_above_it():
    for seed in range(100):
        instance, sequence = random_case(seed)
        scratch = make_scratch(len(instance))
        cost = sequence_cost(instance.arrays, sequence, scratch, NO_CUTOFF)
        assert sequence_cost(instance.arrays, sequence, scratch, cost) == cost
        assert cost // 2 - 1 < sequence_cost(instance.arrays, sequence, scratch, cost // 2 - 1) <= cost


def test_timing_gives_up_at_the_cutoff():
    late = Instance([1] * 9, [0] * 9, [0] * 9, [0] * 9, [1] * 9)
    assert sequence_cost(late.arrays, range(9), make_scratch(9), 5) == 1 + 2 + 3


def test_start_times_refuse_an_unknown_job():
    with pytest.raises(IndexError):
        optimal_starts(awkward_instance(0, size=3), [0, 1, 3])

"""The descent, the perturbations and the acceptance rule, watched step by step."""

from itertools import combinations, groupby, islice, pairwise

import numpy as np
import pytest

from heuristics.ils.estimates import make_scan
from heuristics.ils.timeline import jobs_of, make_record, make_timeline
from heuristics.ils.walk import WALK, advance, restart
from heuristics.ils.walker import settings_for
from instances import generate
from psumaa import Instance, Schedule
from psumaa.timing import NO_CUTOFF, make_scratch, sequence_cost

FORTY = generate("gomes-jr", 40, 1, 7)


def steps(instance, start=None, patience=10**6, batch=1, **settings):
    """The sequence and the walk's record after each batch of steps."""
    line, scan, arrays = make_timeline(instance), make_scan(), instance.arrays
    walk = make_record(WALK, stream=1, **settings_for(instance, line["regular"]) | settings)
    restart(line, walk, np.arange(len(instance)) if start is None else start, patience)
    ended = False
    while not ended:
        ended = advance(arrays, line, scan, walk, NO_CUTOFF, batch)
        yield jobs_of(line), walk


def after_descents(count, field, *arguments, **settings):
    return [
        walk[field]
        for _, walk in islice(filter(lambda step: step[1]["descended"], steps(*arguments, **settings)), count)
    ]


def perturbations(count, *arguments, **settings):
    """The positions that each one changes."""
    changed, descended = [], False
    for jobs, walk in steps(*arguments, **settings):
        if descended:
            changed.append(np.flatnonzero(jobs != walk["kept"][1 : len(jobs) + 1]))
        if len(changed) == count:
            break
        descended = walk["descended"]
    return changed


def swaps(jobs):
    for one, other in combinations(range(len(jobs)), 2):
        yield [*jobs[:one], jobs[other], *jobs[one + 1 : other], jobs[one], *jobs[other + 1 :]]


def insertions(jobs, blocks, direction=1):
    for first, stop in blocks:
        rest = jobs[:first] + jobs[stop:]
        for place in set(range(len(rest) + 1)) - {first}:
            yield rest[:place] + jobs[first:stop][::direction] + rest[place:]


def blocks_of(length, direction=1):
    return lambda jobs: insertions(jobs, [(k, k + length) for k in range(len(jobs) - length + 1)], direction)


def batches(jobs):
    sizes = [len(list(batch)) for _, batch in groupby(jobs, lambda job: job % 4)]
    return insertions(jobs, pairwise(np.cumsum([0, *sizes])))


@pytest.mark.parametrize(
    ("neighbours", "settings"),
    [
        (swaps, {"longest": 1}),
        (blocks_of(1), {"longest": 1}),
        (blocks_of(3), {"longest": 3, "reversible": 1}),
        (blocks_of(2, -1), {"longest": 2, "reversible": 2}),
        (batches, {"longest": 1, "small_setup": 9}),
    ],
    ids=["swaps", "jobs", "blocks", "reversed blocks", "batches"],
)
def test_where_descents_come_to_rest_no_move_pays(neighbours, settings):
    """All jobs are tardy, so that the estimates miss nothing."""
    family, scratch = np.arange(16) % 4, make_scratch(16)
    for seed in range(25):
        rng = np.random.default_rng(seed)
        setup = rng.integers(0, 40, (16, 16))
        setup = 60 * (family[:, None] != family) if neighbours is batches else setup + setup.T
        instance = Instance(rng.integers(1, 30, 16), *np.zeros((3, 16), int), rng.integers(1, 9, 16), setup)
        before, jobs, arrays = None, list(range(16)), instance.arrays
        while jobs != before:
            *_, (found, _) = steps(instance, jobs, 0, 10**6, **{"small_setup": -1} | settings)
            before, jobs = jobs, found.tolist()
        costs = [sequence_cost(arrays, np.array(each), scratch, NO_CUTOFF) for each in neighbours(jobs)]
        assert min(costs) >= Schedule(instance, jobs).cost, seed


def test_a_walk_is_the_same_however_it_is_cut_into_batches():
    instance, ends = generate("families", 30, 1), []
    for batch in (1, 7, 10**6):
        for jobs, walk in steps(instance, patience=20, batch=batch):
            assert walk["cost"] == Schedule(instance, jobs).cost
        ends.append((walk["best"].tolist(), walk["stream"][0]))
    assert ends[0] == ends[1] == ends[2]


def test_a_worse_local_optimum_is_accepted_only_at_a_temperature():
    cold, hot = (np.diff(after_descents(200, "kept_cost", FORTY, temperature=each)) for each in (0, 1))
    assert cold.max() == 0 < hot.max()


def test_every_job_is_looked_at_again_after_a_large_gain():
    active = [walk["active"] for _, walk in steps(FORTY, patience=0)]
    assert (0, 40) in pairwise(active)


def test_a_descent_ends_once_it_has_undone_its_perturbation():
    undone = [
        walk["active"]
        for jobs, walk in islice(steps(FORTY, distant=0), 3000)
        if not walk["descended"] and (jobs == walk["kept"][1:41]).all()
    ]
    assert set(undone) == {0}


def test_a_nearby_move_keeps_within_its_reach_and_a_distant_one_goes_far():
    near, far = (
        [np.ptp(each) for each in perturbations(60, FORTY, distant=share, reach=1)] for share in (0, 1)
    )
    assert max(near) < 8 <= np.median(far)


def test_after_a_distant_move_the_job_stays_on_its_new_side():
    sides = set()
    for jobs, walk in islice(steps(FORTY, distant=1), 3000):
        if walk["tabu_job"] >= 0:
            position, bound = 1 + jobs.tolist().index(walk["tabu_job"]), walk["tabu_bound"]
            sides.add(np.sign(bound))
            assert position > bound if bound > 0 else position < -bound
    assert sides == {-1, 1}


def test_the_weight_rises_and_perturbations_gather_where_the_sequence_stays_infeasible():
    ones = np.ones(60, int)
    instance = Instance(ones, ones, ones, ones, ones, initial_setup=ones, deadline=[1] + [None] * 59)
    weights = after_descents(5, "weight", instance)
    assert weights == sorted(set(weights))
    assert 30 < sum(each[0] == 0 for each in perturbations(100, instance, distant=0, reach=2)) < 70


def test_the_weight_falls_while_the_sequence_is_feasible():
    weights = after_descents(5, "weight", FORTY.changed(deadline=[10**6] * 40))
    assert weights == sorted(set(weights), reverse=True)


@pytest.mark.parametrize(
    ("recipe", "has_batches"), [("changeover-noisy", True), ("common-date", True), ("gomes-jr", False)]
)
def test_families_are_recognised_from_the_setups(recipe, has_batches):
    assert (settings_for(generate(recipe, 40, 1), False)["small_setup"] >= 0) == has_batches


def test_the_moves_suit_the_setups_and_the_windows():
    def chosen(field, **changes):
        return settings_for(FORTY.changed(**changes), False)[field]

    upper, slots = np.triu(FORTY.setup), 1000 * np.arange(40)
    assert (chosen("longest"), chosen("longest", setup=None)) == (3, 2)
    assert (chosen("reversible", setup=upper + upper.T), chosen("reversible", setup=upper)) == (3, 1)
    assert (chosen("reach"), chosen("reach", release_date=slots, deadline=slots + 1000)) == (20, 3)
    assert 0 < chosen("distant") <= 0.25
    assert chosen("temperature") > 0


def test_a_nearby_move_activates_only_the_jobs_that_get_a_new_neighbour():
    states = [(walk["descended"], walk["active"]) for _, walk in islice(steps(FORTY, distant=0), 2000)]
    counts = {active for (descended, _), (_, active) in pairwise(states) if descended}
    assert 2 <= min(counts) < max(counts) == 8  # on both sides of four cuts


def test_where_a_deadline_spoils_the_best_place_the_next_is_taken():
    zeros, urgent = [0] * 4, 3
    instance = Instance([1, 1, 1, 2], zeros, zeros, zeros, [1, 1, 1, 9], deadline=[None, 2, None, None])
    line, walk = make_timeline(instance), make_record(WALK, **settings_for(instance, True))
    restart(line, walk, np.arange(4), 0)
    line["weight"], walk["active"], walk["queue"][0] = 1000, 1, urgent
    advance(instance.arrays, line, make_scan(), walk, NO_CUTOFF, 1)
    assert jobs_of(line).tolist() == [0, 1, urgent, 2]

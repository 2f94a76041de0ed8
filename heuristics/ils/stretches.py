"""A long sequence is improved one stretch at a time, since a step takes time in proportion to the size.

A stretch is an instance of its own. It begins when the job before it ends. The job after it is pinned to its
end, and stands for all that follow: it pays the pressure on them for each unit of delay.
"""

from contextlib import suppress

import numpy as np

from heuristics.ils.costs.timeline import Timeline, jobs_of
from heuristics.ils.walks.walker import Batches, Outcome, Walker
from psumaa.errors import InputError
from psumaa.instance import Instance, Ints
from psumaa.limits import NO_DEADLINE

_LENGTH = 120
_PATIENCE = 60


def sweep(walker: Walker, outcome: Outcome, rng: np.random.Generator) -> Batches[Outcome]:
    """Walk on overlapping stretches of a feasible sequence, from first to last, and keep each gain."""
    _, cost, sequence = outcome
    size, stride = len(sequence), _LENGTH // 2
    for start in range(-int(rng.integers(stride)), size - stride, stride):
        first, stop = max(0, start), min(size, start + _LENGTH)
        with suppress(InputError):  # numbers near the limits, which the stretch's clock takes past them
            part = stretch(walker.instance, walker.timeline_of(sequence), first, stop)
            inner = Walker(part, int(rng.integers(2**62)), walker.tally, pinned=len(part) - (stop - first))
            order = (yield from inner.walk(np.arange(len(part)), _PATIENCE)).sequence
            changed = sequence.copy()
            changed[first : first + len(part)] = sequence[first + order]
            if (found := walker.tally.record(changed)) <= cost:
                cost, sequence = found, changed
    return Outcome(0, cost, sequence)


def stretch(instance: Instance, line: Timeline, first: int, stop: int) -> Instance:
    """The timeline's jobs [first, stop), counted from 0, and the one after them if there is one."""
    jobs = jobs_of(line)[first : stop + 1]
    begins, previous = line["end"][first], line["job"][first]

    def changeovers(matrix: Ints, initial: Ints) -> tuple[Ints, Ints]:
        return matrix[np.ix_(jobs, jobs)], (matrix[previous] if first else initial)[jobs]

    length, alpha, beta = (
        column[jobs]
        for column in (instance.processing_time, instance.earliness_cost, instance.tardiness_cost)
    )
    opens, closes, deadline = instance.due_start[jobs], instance.due_end[jobs], instance.deadline[jobs]
    if stop < len(instance):
        end, pressure = line["end"][stop + 1], line["pressure"][stop + 1]
        opens[-1] = closes[-1] = begins if pressure else end
        alpha[-1], beta[-1] = 0, pressure or instance.tardiness_cost.max()
        if "deadline" in instance.extensions and line["latest"][stop + 1] < instance.horizon:
            deadline[-1] = line["latest"][stop + 1] + length[-1]
    if instance.extensions:  # a deadline that cannot bind keeps the stretch to the kernels already compiled
        deadline[0] = min(deadline[0], begins + instance.horizon)
    setup_cost, initial_setup_cost = changeovers(instance.setup_cost, instance.initial_setup_cost)
    if first:
        initial_setup_cost = (
            initial_setup_cost + line["price"] * line["pair_time"] * instance.forbidden[previous, jobs]
        )
    return Instance(
        length,
        opens - begins,
        closes - begins,
        alpha,
        beta,
        *changeovers(instance.setup, instance.initial_setup),
        release_date=np.maximum(0, instance.release_date[jobs] - begins),
        deadline=[None if end == NO_DEADLINE else end - begins for end in deadline],
        setup_cost=setup_cost,
        initial_setup_cost=initial_setup_cost,
        forbidden=instance.forbidden[np.ix_(jobs, jobs)],
    )

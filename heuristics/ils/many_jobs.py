"""The search for hundreds of jobs."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from heuristics.ils.beam import beam_search, priced_order
from heuristics.ils.starts import first_start, noisy_starts
from heuristics.ils.timeline import Timeline, jobs_of
from heuristics.ils.walker import Batches, Outcome, Walker
from psumaa import model
from psumaa.errors import InputError
from psumaa.instance import Instance, Ints
from psumaa.limits import NO_DEADLINE
from psumaa.model import unhandled_rules
from psumaa.timing import INFEASIBLE
from psumaa.warmup import WarmUp

_MANY_JOBS = 200  # from here on, walks on subsequences take over from those on the whole sequence
_FIRST_SWEEPS, _HOT_SWEEPS, _MOST_SWEEPS = 3, 16, 192  # in a round; one with few begins cooler
_NOISY_DESCENTS = 12  # before each sweep
_NOISE, _NOISE_UNIT = (0.1, 0.6), 32  # its range, on the logarithm of a cost; the factor that stands for 1
_BEAM_HEAT = 1.1, 1.4  # the range of its temperature, in setup prices
_FIRST_WIDTH, _WIDENING, _MOST_LABELS = 80, 6, 4_000_000  # the last counts partial sequences of all lengths
_PROMISING, _CLOSE = 1.05, 1.01  # times the best cost: a beam that is widened, and one that a round begins at


def suits(instance: Instance) -> bool:
    return len(instance) >= _MANY_JOBS and not unhandled_rules(instance, SUBPROBLEM_RULES)


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [_beam_one_job] if _suits_beam(instance) else []


def _beam_one_job() -> None:
    list(beam_search(Instance([1], [1], [1], [1], [1]), np.zeros(1, np.int64), 1.0, 1))


def anneal_parts(walker: Walker, seed: int, walks: Iterator[None]) -> Iterator[None]:
    """For many jobs: rounds of ever more sweeps of subsequences, which cool as they go.

    Sweeps move no job far. So a round begins at a new sequence if that comes close to the best: from prices
    of time, or where those do badly, from noisy due dates. Without setups, noisy costs move jobs far too.
    `walks` is the search for a first feasible sequence.
    """
    instance, state, rng = walker.instance, walker.state, np.random.default_rng(seed)
    start, state.offered = state.offered, None
    yield from walker.walk(first_start(instance, rng) if start is None else start, 0)
    while state.sequence is None:
        yield next(walks)
    noisy_descents = 0 if instance.setup.any() or instance.setup_cost.any() else _NOISY_DESCENTS
    sweeps, width, fresh = _FIRST_SWEEPS, _FIRST_WIDTH, noisy_starts(instance, rng)
    while True:
        found = Outcome(0, INFEASIBLE, state.outcome().sequence)
        if not unhandled_rules(instance, rules=()):
            found = yield from _descend_from_prices(walker, width, rng)
        if found.cost < _PROMISING * state.cost:
            width = min(_WIDENING * width, _MOST_LABELS // len(instance))
        else:
            for start in islice(fresh, sweeps // _FIRST_SWEEPS):
                found = _better(found, (yield from walker.walk(start, 0)))
        outcome = found if found.cost < _CLOSE * state.cost else state.outcome()
        for heat in np.linspace(min(1, sweeps / _HOT_SWEEPS), 0, sweeps):
            if state.offered is not None:
                outcome, state.offered = state.outcome(), None
            for _ in range(noisy_descents):
                outcome = _better(outcome, (yield from _descend_with_noise(walker, outcome.sequence, rng)))
            outcome = yield from sweep(walker, outcome, rng, heat)
            outcome = _better(outcome, (yield from walker.walk(outcome.sequence, 0)))
        sweeps = min(4 * sweeps, _MOST_SWEEPS)


def _better(feasible: Outcome, other: Outcome) -> Outcome:
    return other if not other.violation and other.cost < feasible.cost else feasible


def _suits_beam(instance: Instance) -> bool:
    """For weighted tardiness alone, its periods are too coarse to beat a descent."""
    pays = instance.setup.any() or instance.earliness_cost.any()
    return bool(len(instance) >= _MANY_JOBS and pays and not unhandled_rules(instance, rules=()))


def _descend_from_prices(walker: Walker, width: int, rng: np.random.Generator) -> Batches[Outcome]:
    """Each batch of the search for a start counts as an iteration."""
    best = walker.state.outcome().sequence
    temperature = rng.uniform(*_BEAM_HEAT) * setup_price(walker.timeline_of(best))
    if _suits_beam(walker.instance):
        batches = beam_search(walker.instance, best, temperature, width)
    else:
        batches = priced_order(walker.instance, temperature, rng)
    while True:
        try:
            next(batches)
        except StopIteration as end:
            return (yield from walker.walk(end.value, 0))
        walker.state.iterations += 1
        yield


def _descend_with_noise(walker: Walker, sequence: Ints, rng: np.random.Generator) -> Batches[Outcome]:
    """Descend with each job's costs changed at random, and then with the true ones. Jobs that are nearly as
    well off in another period trade places, many at once."""
    instance = walker.instance
    factor = np.rint(_NOISE_UNIT * rng.lognormal(0, rng.uniform(*_NOISE), len(instance))).astype(np.int64)
    with suppress(InputError):  # costs near the limits
        noisy = instance.changed(
            earliness_cost=factor * instance.earliness_cost, tardiness_cost=factor * instance.tardiness_cost
        )
        sequence = (
            yield from Walker(noisy, int(rng.integers(2**62)), walker.state).walk(sequence, 0)
        ).sequence
    return (yield from walker.walk(sequence, 0))


# ---- Decomposition. A step takes time in proportion to the size, so a long sequence is improved in parts.

SUBPROBLEM_RULES = model.HARD_WINDOWS | model.PAIR_RULES  # those that `subproblem` passes on
_LENGTH, _PATIENCE = 120, 60
_LEEWAY = 10  # temperatures by which a subsequence may raise the true cost, which its own only estimates
_LENGTH_SHARE = 0.002  # of a job's processing time that counts as its setup, for jobs that have none


def sweep(walker: Walker, outcome: Outcome, rng: np.random.Generator, heat: float = 0) -> Batches[Outcome]:
    """Walk on overlapping subsequences of a feasible sequence, from first to last. Keep each gain, or with
    `heat`, which is a share of the `setup_price`, go on from where each walk has ended."""
    _, cost, sequence = outcome
    size, stride = len(sequence), _LENGTH // 2
    temperature = heat * setup_price(walker.timeline_of(sequence))
    for start in range(-int(rng.integers(stride)), size - stride, stride):
        first, stop = max(0, start), min(size, start + _LENGTH)
        with suppress(InputError):  # numbers near the limits, which the subproblem's clock takes past them
            part = subproblem(walker.instance, walker.timeline_of(sequence), first, stop)
            inner = Walker(part, int(rng.integers(2**62)), walker.state, fixed=len(part) - (stop - first))
            order = np.arange(len(part))
            if heat:
                order = yield from inner.roam(order, _PATIENCE, temperature)
            else:
                order = (yield from inner.walk(order, _PATIENCE)).sequence
            changed = sequence.copy()
            changed[first : first + len(part)] = sequence[first + order]
            found = walker.state.record(changed)
            if found < INFEASIBLE and found - cost <= _LEEWAY * temperature:
                cost, sequence = found, changed
    return Outcome(0, cost, sequence)


def setup_price(line: Timeline) -> float:
    """What a changeover costs on average, with its time at the dual. That is about what a small change to the
    sequence gains or loses, and so the scale of temperatures."""
    jobs = slice(1, line["size"] + 1)
    time = line["setup"][jobs] + _LENGTH_SHARE * np.diff(line["busy"][: jobs.stop])
    return max(1.0, float((line["dual"][jobs] * time + line["pair_cost"][jobs]).mean()))


def subproblem(instance: Instance, line: Timeline, first: int, stop: int) -> Instance:
    """The timeline's jobs [first, stop), counted from 0, as an instance that begins when the job before ends.

    The job after them is to stay last, and stands for all that follow: it pays their dual for a delay.
    """
    jobs = jobs_of(line)[first : stop + 1]
    begins, previous = line["end"][first], line["job"][first]

    def changeovers(matrix: Ints, initial: Ints) -> tuple[Ints, Ints]:
        return matrix[np.ix_(jobs, jobs)], (matrix[previous] if first else initial)[jobs]

    part = model.jobs_of(instance)[jobs].view(np.recarray)
    if stop < len(instance):
        end, dual = line["end"][stop + 1], line["dual"][stop + 1]
        part.due_start[-1] = part.due_end[-1] = begins if dual else end
        part.earliness_cost[-1], part.tardiness_cost[-1] = 0, dual or instance.tardiness_cost.max()
        if "deadline" in instance.extensions and line["latest"][stop + 1] < instance.horizon:
            part.deadline[-1] = line["latest"][stop + 1] + part.processing_time[-1]
    if instance.extensions:  # a deadline that cannot bind keeps it to the kernels already compiled
        part.deadline[0] = min(part.deadline[0], begins + instance.horizon)
    setup_cost, initial_setup_cost = changeovers(instance.setup_cost, instance.initial_setup_cost)
    if first:
        initial_setup_cost += line["weight"] * line["pair_time"] * instance.forbidden[previous, jobs]
    return Instance(
        part.processing_time,
        part.due_start - begins,
        part.due_end - begins,
        part.earliness_cost,
        part.tardiness_cost,
        *changeovers(instance.setup, instance.initial_setup),
        release_date=np.maximum(0, part.release_date - begins),
        deadline=[None if end == NO_DEADLINE else end - begins for end in part.deadline],
        setup_cost=setup_cost,
        initial_setup_cost=initial_setup_cost,
        forbidden=instance.forbidden[np.ix_(jobs, jobs)],
    )

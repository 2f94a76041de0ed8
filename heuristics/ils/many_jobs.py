"""The search for hundreds of jobs."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from heuristics.ils import beam, beam_starts
from heuristics.ils.beam_starts import PROMISING, BeamStarts
from heuristics.ils.starts import first_start, noisy_starts
from heuristics.ils.timeline import Timeline, jobs_of
from heuristics.ils.walker import Batches, Outcome, Walker, setup_price
from psumaa import model
from psumaa.errors import InputError
from psumaa.instance import Instance, Ints
from psumaa.limits import NO_DEADLINE
from psumaa.model import unhandled_rules
from psumaa.timing import INFEASIBLE
from psumaa.warmup import WarmUp

_MANY_JOBS = 200  # from here on, walks on subsequences take over from those on the whole sequence
_LONG_DESCENT = 1500  # with more jobs, the first beam search ends sooner than the first descent
_FIRST_SWEEPS, _HOT_SWEEPS, _MOST_SWEEPS = 3, 16, 192  # in a round; one with few begins cooler
_NOISY_DESCENTS = 12  # before each sweep
_NOISE, _NOISE_UNIT = (0.1, 0.6), 32  # its range, on the logarithm of a cost; the factor that stands for 1
_CLOSE = 1.01  # times the best cost: a new sequence that a round begins at


def suits(instance: Instance) -> bool:
    return len(instance) >= _MANY_JOBS and not unhandled_rules(instance, SUBPROBLEM_RULES)


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [beam_starts.warm_up] if suits(instance) and beam_starts.suits(instance) else []


def anneal_parts(walker: Walker, seed: int, walks: Iterator[None]) -> Iterator[None]:
    """For many jobs: rounds of ever more sweeps of subsequences, which cool as they go.

    Sweeps move no job far. So a round begins at a new sequence if that comes close to the best: from a beam
    search, or where that does badly, from noisy due dates. `walks` seeks a first feasible sequence.
    """
    instance, state, rng = walker.instance, walker.state, np.random.default_rng(seed)
    start = first_start(instance, rng) if state.offered is None else state.offered
    beams, state.offered = BeamStarts(walker, rng) if beam_starts.suits(instance) else None, None
    if beams and len(instance) > _LONG_DESCENT:
        state.record(start)
    else:
        yield from walker.walk(start, 0)
    while state.sequence is None:
        yield next(walks)
    noisy = not (instance.setup.any() or instance.setup_cost.any() or beam.runs_backward(instance))
    sweeps, fresh = _FIRST_SWEEPS, noisy_starts(instance, rng)
    while True:
        found = (yield from beams.descend()) if beams else Outcome(0, INFEASIBLE, start)
        if found.cost >= PROMISING * state.cost:
            for start in islice(fresh, sweeps // _FIRST_SWEEPS):
                found = _better(found, (yield from walker.walk(start, 0)))
        outcome = found if found.cost < _CLOSE * state.cost else state.outcome()
        for heat in np.linspace(min(1, sweeps / _HOT_SWEEPS), 0, sweeps):
            if state.offered is not None:
                outcome, state.offered = state.outcome(), None
            for _ in range(_NOISY_DESCENTS * noisy):
                outcome = _better(outcome, (yield from _descend_with_noise(walker, outcome.sequence, rng)))
            outcome = yield from sweep(walker, outcome, rng, heat)
            outcome = _better(outcome, (yield from walker.walk(outcome.sequence, 0)))
        sweeps = min(4 * sweeps, _MOST_SWEEPS)


def _better(feasible: Outcome, other: Outcome) -> Outcome:
    return other if not other.violation and other.cost < feasible.cost else feasible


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

SUBPROBLEM_RULES = model.HARD_WINDOWS | model.PAIR_RULES | model.ORDER_RULES  # those that it passes on
_LENGTH, _PATIENCE = 120, 60
_LEEWAY = 10  # temperatures by which a subsequence may raise the true cost, which its own only estimates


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
    place = np.full(len(instance), -1)
    place[jobs] = np.arange(len(jobs))
    pairs = place[instance.precedence]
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
        initial_forbidden=None if first else instance.initial_forbidden[jobs],
        precedence=pairs[(pairs >= 0).all(axis=1)],
        makespan_cost=instance.makespan_cost * (stop == len(instance)),
        setup_after_release=instance.setup_after_release,
    )

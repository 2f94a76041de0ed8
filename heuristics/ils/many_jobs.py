"""The search for hundreds of jobs."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from heuristics.ils import beam
from heuristics.ils.prices import Pricing, Setups, fit_setups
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
_LONG_DESCENT = 1500  # with more jobs, the first beam search ends sooner than the first descent
_FIRST_SWEEPS, _HOT_SWEEPS, _MOST_SWEEPS = 3, 16, 192  # in a round; one with few begins cooler
_TRIALS, _FIRST_WIDTH, _WIDENING = 3, 700, 7  # of the beams
_MOST_LABELS = 30_000_000  # the partial sequences of all lengths in one beam search
_BEAM_HEAT, _JOB_HEAT = (0.55, 1.0), 0.1  # the range of its temperature in setup prices; and in jobs' delays
_OPTIMISM = 0.85, 1.08  # the range of the setups that it expects, as a share of the best sequence's
_VARIED = 0.85, 1.15  # the range of the factors on a pricing
_PERIODS = 80, 140  # their range
_PROMISING, _CLOSE = 1.05, 1.01  # times the best cost: a beam that is widened, and one that a round begins at


def suits(instance: Instance) -> bool:
    return len(instance) >= _MANY_JOBS and not unhandled_rules(instance, SUBPROBLEM_RULES)


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [_beam_one_job] if suits(instance) and not unhandled_rules(instance, beam.RULES) else []


def _beam_one_job() -> None:
    one = Instance([1], [1], [1], [1], [1])
    list(beam.BeamSearch(one, one.due_end, Pricing(1.0, 2, Setups(0, 0, 1)), 1).run())


def anneal_parts(walker: Walker, seed: int, walks: Iterator[None]) -> Iterator[None]:
    """For many jobs: rounds of ever more sweeps of subsequences, which cool as they go.

    Sweeps move no job far. So a round begins at a new sequence if that comes close to the best: from a beam
    search, or where that does badly, from noisy due dates. `walks` seeks a first feasible sequence.
    """
    instance, state, rng = walker.instance, walker.state, np.random.default_rng(seed)
    start, state.offered = state.offered, None
    start, beams = (
        first_start(instance, rng) if start is None else start,
        not unhandled_rules(instance, beam.RULES),
    )
    if beams and len(instance) > _LONG_DESCENT:
        state.record(start)
    else:
        yield from walker.walk(start, 0)
    while state.sequence is None:
        yield next(walks)
    sweeps, width, fresh = _FIRST_SWEEPS, _FIRST_WIDTH, noisy_starts(instance, rng)
    tried: list[tuple[Outcome, Pricing]] = []
    while True:
        found = Outcome(0, INFEASIBLE, state.outcome().sequence)
        if beams:
            found = yield from _descend_from_beams(walker, width, tried, rng)
        if found.cost < _PROMISING * state.cost:
            width = min(_WIDENING * width, _MOST_LABELS // len(instance), beam.WIDEST)
        else:
            for start in islice(fresh, sweeps // _FIRST_SWEEPS):
                found = _better(found, (yield from walker.walk(start, 0)))
        outcome = found if found.cost < _CLOSE * state.cost else state.outcome()
        for heat in np.linspace(min(1, sweeps / _HOT_SWEEPS), 0, sweeps):
            if state.offered is not None:
                outcome, state.offered = state.outcome(), None
            outcome = yield from sweep(walker, outcome, rng, heat)
            outcome = _better(outcome, (yield from walker.walk(outcome.sequence, 0)))
        sweeps = min(4 * sweeps, _MOST_SWEEPS)


def _better(feasible: Outcome, other: Outcome) -> Outcome:
    return other if not other.violation and other.cost < feasible.cost else feasible


def _descend_from_beams(
    walker: Walker, width: int, tried: list[tuple[Outcome, Pricing]], rng: np.random.Generator
) -> Batches[Outcome]:
    """A beam is sensitive to its pricing. So narrow ones try a few, and a wide one takes the best of all.

    The first pricings, and one in each round, are fitted to the best sequence. The others vary the best.
    """

    def run(pricing: Pricing, width: int) -> Batches[Outcome]:
        outcome = yield from _descend_from_beam(walker, pricing, width)
        tried.append((outcome, pricing))
        tried.sort(key=lambda trial: trial[0].cost)
        del tried[_TRIALS:]
        return outcome

    found = Outcome(0, INFEASIBLE, walker.state.outcome().sequence)
    for trial in range(_TRIALS):
        if trial and len(tried) == _TRIALS:
            heat, _, setups = tried[0][1]
            heat, setups = (
                heat * rng.uniform(*_VARIED),
                setups._replace(scale=setups.scale * rng.uniform(*_VARIED)),
            )
        else:
            heat, setups = _fit(walker.instance, walker.timeline_of(walker.state.outcome().sequence), rng)
        pricing = Pricing(heat, int(rng.integers(*_PERIODS)), setups)
        found = _better(found, (yield from run(pricing, width // _WIDENING)))
    if found.cost < _PROMISING * walker.state.cost:
        found = _better(found, (yield from run(tried[0][1], width)))
    return found


def _fit(instance: Instance, line: Timeline, rng: np.random.Generator) -> tuple[float, Setups]:
    """A temperature and setups, by which a beam expects about what this timeline has."""
    jobs = slice(1, len(instance) + 1)
    delay = float(instance.tardiness_cost @ (instance.processing_time / len(instance)))
    setups = fit_setups(instance.setup, rng.uniform(*_OPTIMISM) * line["setup"][jobs], line["dual"][jobs])
    return rng.uniform(*_BEAM_HEAT) * (setup_price(line) + _JOB_HEAT * delay), setups


def _descend_from_beam(walker: Walker, pricing: Pricing, width: int) -> Batches[Outcome]:
    """Each batch of the beam search counts as an iteration."""
    ends = walker.timeline_of(walker.state.outcome().sequence)["end"][1 : len(walker.instance) + 1]
    batches = beam.BeamSearch(walker.instance, ends, pricing, width).run()
    while True:
        try:
            next(batches)
        except StopIteration as end:
            return (yield from walker.walk(end.value, 0))
        walker.state.iterations += 1
        yield


# ---- Decomposition. A step takes time in proportion to the size, so a long sequence is improved in parts.

SUBPROBLEM_RULES = model.HARD_WINDOWS | model.PAIR_RULES | model.ORDER_RULES  # those that it passes on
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

"""Sequences from ever wider beam searches. A beam is sensitive to its pricing, so narrow ones try a few."""

import numpy as np

from heuristics.ils import beam
from heuristics.ils.prices import Pricing, Setups, fit_setups
from heuristics.ils.walker import Batches, Outcome, Walker, setup_price
from psumaa.instance import Instance
from psumaa.model import unhandled_rules

PROMISING = 1.05  # times the best cost: a beam that is worth widening

_TRIALS, _FIRST_WIDTH, _WIDENING = 3, 700, 7
_MOST_LABELS = 30_000_000  # the partial sequences of all lengths in one beam search
_HEAT, _JOB_HEAT = (0.55, 1.0), 0.1  # the range of the temperature in setup prices; and in jobs' delays
_OPTIMISM = 0.85, 1.08  # the range of the setups that a beam expects, as a share of the best sequence's
_VARIED = 0.85, 1.15  # the range of the factors on a pricing
_PERIODS = 80, 140  # their range


def suits(instance: Instance) -> bool:
    return not unhandled_rules(instance, beam.RULES)


def warm_up() -> None:
    one = Instance([1], [1], [1], [1], [1])
    list(beam.BeamSearch(one, one.due_end, Pricing(1.0, 2, Setups(0, 0, 1)), 1).run())


class BeamStarts:
    """For a walker whose state holds a sequence."""

    def __init__(self, walker: Walker, rng: np.random.Generator) -> None:
        self._walker, self._rng, self._width = walker, rng, _FIRST_WIDTH
        self._tried: list[tuple[int, Pricing]] = []  # with the cost that each led to

    def descend(self) -> Batches[Outcome]:
        """The best descent from a few narrow beams and, if they promise well, a wide one.

        The first pricings, and one in each call, are fitted to the best sequence. The others vary the best.
        """
        found = []
        for trial in range(_TRIALS):
            pricing = self._varied() if trial and len(self._tried) >= _TRIALS else self._fitted()
            found.append((yield from self._descend_from(pricing, self._width // _WIDENING)))
            if min(cost for cost, _ in self._tried) >= PROMISING * self._walker.state.cost:
                break  # beams have never suited this instance
        if min(outcome.cost for outcome in found) < PROMISING * self._walker.state.cost:
            found.append((yield from self._descend_from(self._best(), self._width)))
            self._width = min(
                _WIDENING * self._width, _MOST_LABELS // len(self._walker.instance), beam.WIDEST
            )
        return min(found, key=lambda outcome: outcome.cost)

    def _best(self) -> Pricing:
        return min(self._tried, key=lambda trial: trial[0])[1]

    def _fitted(self) -> Pricing:
        instance, rng = self._walker.instance, self._rng
        line, jobs = (
            self._walker.timeline_of(self._walker.state.outcome().sequence),
            slice(1, len(instance) + 1),
        )
        setups = fit_setups(instance.setup, rng.uniform(*_OPTIMISM) * line["setup"][jobs], line["dual"][jobs])
        delay = float(instance.tardiness_cost @ (instance.processing_time / len(instance)))
        temperature = rng.uniform(*_HEAT) * (setup_price(line) + _JOB_HEAT * delay)
        return Pricing(temperature, int(rng.integers(*_PERIODS)), setups)

    def _varied(self) -> Pricing:
        (temperature, _, setups), (heat, scale) = self._best(), self._rng.uniform(*_VARIED, 2)
        periods = int(self._rng.integers(*_PERIODS))
        return Pricing(heat * temperature, periods, setups._replace(scale=scale * setups.scale))

    def _descend_from(self, pricing: Pricing, width: int) -> Batches[Outcome]:
        """Each batch of the beam search counts as an iteration."""
        walker, state = self._walker, self._walker.state
        ends = walker.timeline_of(state.outcome().sequence)["end"][1 : len(walker.instance) + 1]
        batches = beam.BeamSearch(walker.instance, ends, pricing, width).run()
        while True:
            try:
                next(batches)
            except StopIteration as end:
                outcome = yield from walker.walk(end.value, 0)
                self._tried.append((outcome.cost, pricing))
                return outcome
            state.iterations += 1
            yield

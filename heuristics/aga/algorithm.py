"""The main loop (paper, figure 2)."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from heuristics.aga.adaptation import Tally
from heuristics.aga.construction import Floats
from heuristics.aga.crossover import OPERATORS
from heuristics.aga.parameters import Parameters
from heuristics.aga.population import join
from heuristics.aga.run import Finished, Run
from heuristics.pricing import no_schedule
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance, Ints
from psumaa.methods import built_in
from psumaa.model import HARD_WINDOWS, PAIR_RULES
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp

_MOST_RECORDS = 201  # of the operators' probabilities; a longer run keeps every second one, and so on


def _evolve(run: Run, parameters: Parameters, given: list[Ints]) -> Iterator[tuple[int, Floats]]:
    """Evolve a population, and yield the generation and the operators' probabilities as they change."""
    odds = np.full(len(OPERATORS), 1 / len(OPERATORS))
    yield 0, odds
    population = run.initial_population(*given)
    tally = Tally(run.size)
    for generation in range(1, parameters.generations + 1):
        children, operators = run.offspring(population, odds)
        tally.add(children, operators)
        population = run.survivors(join(population, children))
        if generation % parameters.interval == 0:
            odds = tally.probabilities()
            yield generation, odds
            refined = [run.descend(champion) for champion in tally.champions()]
            relinked = [found for guide in refined for found in run.relink(guide.sequences[0])]
            population = run.repriced(join(population, *refined, *relinked))
            tally = Tally(run.size)


def _warm_ups(instance: Instance) -> list[WarmUp]:
    return [partial(each, bool(instance.extensions)) for each in (_warm_descents, _warm_breeding)]


def _never_free(wide: bool) -> Instance:
    return Instance([1, 2, 3], [1, 1, 1], [1, 1, 1], [1, 1, 1], [1, 1, 1], release_date=[0, 0, int(wide)])


def _warm_descents(wide: bool) -> None:
    run = Run(_never_free(wide), 0, Parameters(), Clock(None), None)
    run.descend(run.best)
    run.relink(np.roll(run.best, 1))


def _warm_breeding(wide: bool) -> None:
    solve(_never_free(wide), generations=1)


@built_in("aga", HARD_WINDOWS | PAIR_RULES, _warm_ups)
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    progress: Progress | None = None,
    initial: Schedule | None = None,
    **parameters: Any,
) -> Result:
    """Run until the last generation, a cost of 0 or the time limit. Keywords are those of `Parameters`."""
    chosen = Parameters(**parameters)
    chosen.require_room(len(instance))
    given = [] if initial is None else [np.array(initial.sequence)]
    records: list[tuple[int, Floats]] = []
    stride = 1
    with Clock(time_limit) as clock, suppress(Finished):
        run = Run(instance, seed, chosen, clock, progress)
        for number, record in enumerate(_evolve(run, chosen, given)):
            if number % stride == 0:
                records.append(record)
            if len(records) > _MOST_RECORDS:
                records, stride = records[::2], 2 * stride
    if run.found is None:
        raise no_schedule("aga", instance, clock)
    history = {
        "operators": list(OPERATORS),
        "generations": [generation for generation, _ in records],
        "values": [odds.tolist() for _, odds in records],
    }
    return Result(
        Schedule(instance, run.found),
        trace=tuple(run.trace),
        details={"operator_probabilities": history},
        interrupted=clock.interrupted,
    )


# Name the keywords, so that help() shows them and a misspelt one is refused before any run starts.
*_NAMED, _ = inspect.signature(solve).parameters.values()
solve.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [*_NAMED, *inspect.signature(Parameters).parameters.values()]
)

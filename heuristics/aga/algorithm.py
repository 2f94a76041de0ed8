"""The main loop (paper, figure 2)."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from heuristics.aga.adaptation import Tally
from heuristics.aga.construction import Floats
from heuristics.aga.crossover import OPERATORS
from heuristics.aga.parameters import Parameters
from heuristics.aga.population import join
from heuristics.aga.run import Finished, Run
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.methods import prepared_by
from psumaa.result import Result
from psumaa.schedule import Schedule


def _evolve(run: Run, parameters: Parameters) -> Iterator[tuple[int, Floats]]:
    """Evolve a population, and yield the generation and the operators' probabilities as they change."""
    odds = np.full(len(OPERATORS), 1 / len(OPERATORS))
    yield 0, odds
    population = run.initial_population()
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
            population = join(population, *refined, *relinked)
            tally = Tally(run.size)


def _compile() -> None:
    # No schedule of these jobs is free, and with no descent the guides differ from the best.
    ones = np.ones(12, np.int64)
    solve(Instance(ones.cumsum(), ones, ones, ones, ones), generations=1, interval=1, max_failures=0, gamma=1)


@prepared_by(lambda instance: [_compile])
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    progress: Progress | None = None,
    **parameters: Any,
) -> Result:
    """Run until the last generation, a cost of 0 or the time limit. Keywords are those of `Parameters`."""
    chosen = Parameters(**parameters)
    chosen.require_room(len(instance))
    history: dict[str, list[Any]] = {"operators": list(OPERATORS), "generations": [], "values": []}
    with Clock(time_limit) as clock, suppress(Finished):
        run = Run(instance, seed, chosen, clock, progress)
        for generation, odds in _evolve(run, chosen):
            history["generations"].append(generation)
            history["values"].append(odds.tolist())
    return Result(
        Schedule(instance, run.best),
        trace=tuple(run.trace),
        details={"operator_probabilities": history},
        interrupted=clock.interrupted,
    )


# Name the keywords, so that help() shows them and a misspelt one is refused before any run starts.
*_NAMED, _ = inspect.signature(solve).parameters.values()
solve.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [*_NAMED, *inspect.signature(Parameters).parameters.values()]
)

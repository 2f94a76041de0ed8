"""What each crossover has produced since the last update, and the probabilities that follow from it."""

import numpy as np

from heuristics.aga.construction import Floats
from heuristics.aga.crossover import OPERATORS
from heuristics.aga.moves import copy
from heuristics.aga.population import Population
from psumaa.instance import Ints
from psumaa.jit import kernel


class Tally:
    """For each operator: the number of its children, their total cost, and the best of them."""

    def __init__(self, size: int) -> None:
        self._counts = np.zeros(len(OPERATORS), np.int64)
        self._totals = np.zeros(len(OPERATORS))
        self._best = Population(np.zeros((len(OPERATORS), size), np.int64), np.zeros_like(self._counts))

    def add(self, children: Population, operators: Ints) -> None:
        _add(*children, operators, self._counts, self._totals, *self._best)

    def probabilities(self) -> Floats:
        """p_i = q_i / sum of q, with q_i = f(s*) / A_i, where the best cost f(s*) cancels out.

        A_i is the mean cost of operator i's children, and 1 if it had none.
        """
        quality = np.divide(self._counts, self._totals, out=np.ones(len(OPERATORS)), where=self._counts > 0)
        return quality / quality.sum()

    def champions(self) -> Ints:
        """The best child of each operator that had any."""
        return self._best.sequences[self._counts > 0]


@kernel
def _add(
    children: Ints, costs: Ints, operators: Ints, counts: Ints, totals: Floats, best: Ints, best_costs: Ints
) -> None:
    for row, operator in enumerate(operators):
        if counts[operator] == 0 or costs[row] < best_costs[operator]:
            copy(children[row], best[operator])
            best_costs[operator] = costs[row]
        counts[operator] += 1
        totals[operator] += costs[row]

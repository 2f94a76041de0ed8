"""Truncated path relinking (paper, section 5.4), compiled so that it can pause for the clock and go on."""

from typing import NamedTuple

import numpy as np

from heuristics.aga.descent import COST, Descent, begin_descent, continue_descent
from heuristics.aga.moves import copy
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import NO_CUTOFF

# The entries of `Path.state`.
BEST_COST, _STEPS_LEFT, _CANDIDATE, _DESCENDING, _CHOSEN, _CHOSEN_COST = range(6)


class Path(NamedTuple):
    """A walk from a base toward `guide`. `best` is the cheapest sequence on it, the base left out."""

    guide: Ints
    current: Ints
    chosen: Ints
    best: Ints
    state: Ints


def begin_path(base: Ints, guide: Ints, steps: int) -> Path:
    state = np.array([NO_CUTOFF, steps, 0, False, 0, NO_CUTOFF], np.int64)
    return Path(guide, base.copy(), base.copy(), base.copy(), state)


@kernel
def continue_path(arrays: Arrays, descent: Descent, path: Path) -> bool:
    """Take steps until none is left or the guide is reached. No position may be held at the start.

    A step tries each job that is not at its guide position: swap it there, and descend with it and the
    jobs placed before held. The cheapest outcome is kept. Returns False if the tries ran out first.
    """
    state = path.state
    while state[_STEPS_LEFT] > 0:
        for position in range(state[_CANDIDATE], len(path.guide)):
            if path.current[position] == path.guide[position]:
                continue
            if not state[_DESCENDING]:
                _place(path, position, descent)
                begin_descent(arrays, descent)
            state[_CANDIDATE] = position
            state[_DESCENDING] = not continue_descent(arrays, descent)
            if state[_DESCENDING]:
                return False
            _weigh(path, position, descent)
        if state[_CHOSEN_COST] == NO_CUTOFF or state[BEST_COST] == 0:
            break
        copy(path.chosen, path.current)
        descent.held[state[_CHOSEN]] = True
        state[_STEPS_LEFT] -= 1
        state[_CANDIDATE], state[_CHOSEN_COST] = 0, NO_CUTOFF
    return True


@inline_kernel
def _place(path: Path, position: int, descent: Descent) -> None:
    job, displaced = path.guide[position], path.current[position]
    for slot, other in enumerate(path.current):
        descent.sequence[slot] = displaced if other == job else other
    descent.sequence[position] = job
    descent.held[position] = True


@inline_kernel
def _weigh(path: Path, position: int, descent: Descent) -> None:
    descent.held[position] = False
    cost = descent.state[COST]
    if cost < path.state[_CHOSEN_COST]:
        copy(descent.sequence, path.chosen)
        path.state[_CHOSEN], path.state[_CHOSEN_COST] = position, cost
    if cost < path.state[BEST_COST]:
        copy(descent.sequence, path.best)
        path.state[BEST_COST] = cost

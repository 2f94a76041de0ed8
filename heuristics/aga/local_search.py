"""Random descent and truncated path relinking (paper, section 5.4). Both can pause for the clock."""

from typing import Any, NamedTuple

import numpy as np

from heuristics.aga.moves import (
    RELOCATE,
    SWAP,
    Move,
    apply,
    copy,
    describe,
    fill_duals,
    link_free,
    lower_bound,
    make_duals,
    make_links,
)
from heuristics.stream import Stream, two_below
from psumaa.arrays import at, if_wide
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import NO_CUTOFF, Penalties, make_scratch, penalised_cost

# The entries of `Descent.state` and of `Path.state`. TRIES counts the moves left before a pause.
COST, TRIES, _FAILURES, _FREE = range(4)
_STEPS_LEFT, _CANDIDATE, _DESCENDING, _CHOSEN, _CHOSEN_COST = range(1, 6)


class Descent(NamedTuple):
    """A descent's working memory. It improves `sequence`, and leaves the `held` positions alone."""

    sequence: Ints
    held: Ints
    state: Ints
    max_failures: int
    stream: Stream
    free: Ints
    links: Ints
    duals: Ints
    moved: Ints
    scratch: Ints
    penalties: Penalties


def make_descent(size: int, max_failures: int, stream: Stream, penalties: Penalties) -> Descent:
    sequence, held, moved = np.zeros((3, size), np.int64)
    state, (free, links) = np.zeros(4, np.int64), make_links(size)
    duals, scratch = make_duals(size), make_scratch(size)
    return Descent(sequence, held, state, max_failures, stream, free, links, duals, moved, scratch, penalties)


@if_wide(lambda arrays, penalties, sequence, scratch, duals: fill_duals(arrays, sequence, scratch, duals))
def _adopt(arrays: Any, penalties: Penalties, sequence: Ints, scratch: Ints, duals: Ints) -> int:
    """Prepare to screen the moves of a sequence, and return its cost."""
    return penalised_cost(arrays, penalties, sequence, scratch, NO_CUTOFF)


@if_wide(lambda arrays, sequence, duals, links, move: lower_bound(arrays, sequence, duals, links, move))
def _screen(arrays: Any, sequence: Ints, duals: Ints, links: Ints, move: Move) -> int:
    """The bound knows no further rule, so under any, every move is timed."""
    return 0


@inline_kernel
def begin_descent(arrays: Arrays, descent: Descent) -> None:
    """Start from what `sequence` and `held` now hold."""
    descent.state[COST] = _adopt(arrays, descent.penalties, descent.sequence, descent.scratch, descent.duals)
    descent.state[_FREE] = link_free(descent.held, descent.free, descent.links)
    descent.state[_FAILURES] = 0
    descent.state[TRIES] -= 1


@inline_kernel
def continue_descent(arrays: Arrays, descent: Descent) -> bool:
    """Try random swaps until `max_failures` in a row fail, then as many relocations; a gain starts over.

    Returns True at the end, and False if the tries ran out first.
    """
    sequence, links, state = descent.sequence, descent.links, descent.state
    cost, tries, failures, free = state[COST], state[TRIES], state[_FAILURES], state[_FREE]
    limit = descent.max_failures if free > 1 else 0
    while failures < 2 * limit and cost > 0 and tries > 0:
        one, other = two_below(descent.stream, free)
        origin, target = descent.free[at(one)], descent.free[at(other)]
        move = describe(SWAP if failures < limit else RELOCATE, origin, target, links)
        tries -= 1
        failures += 1
        if _screen(arrays, sequence, descent.duals, links, move) < cost:
            apply(move, links, sequence, descent.moved)
            if penalised_cost(arrays, descent.penalties, descent.moved, descent.scratch, cost - 1) < cost:
                copy(descent.moved, sequence)
                cost = _adopt(arrays, descent.penalties, sequence, descent.scratch, descent.duals)
                failures = 0
    state[COST], state[TRIES], state[_FAILURES] = cost, tries, failures
    return (failures >= 2 * limit or cost == 0) and tries > 0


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
            _keep_cheapest(path, position, descent)
        if state[_CHOSEN_COST] == NO_CUTOFF or state[COST] == 0:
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
def _keep_cheapest(path: Path, position: int, descent: Descent) -> None:
    descent.held[position] = False
    cost = descent.state[COST]
    if cost < path.state[_CHOSEN_COST]:
        copy(descent.sequence, path.chosen)
        path.state[_CHOSEN], path.state[_CHOSEN_COST] = position, cost
    if cost < path.state[COST]:
        copy(descent.sequence, path.best)
        path.state[COST] = cost

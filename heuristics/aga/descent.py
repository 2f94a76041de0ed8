"""Random descent (paper, section 5.4), compiled so that it can pause for the clock and go on."""

from typing import Any, NamedTuple

import numpy as np

from heuristics.aga.moves import RELOCATE, SWAP, Move, apply, copy, describe, link_free, make_links
from heuristics.aga.screening import fill_duals, lower_bound, make_duals
from heuristics.pricing import Prices, make_points, priced_cost
from heuristics.stream import Stream, two_below
from psumaa.arrays import if_wide
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel
from psumaa.timing import NO_CUTOFF

# The entries of `Descent.state`. TRIES is how many more moves may be tried before a pause.
COST, TRIES, _FAILURES, _FREE = range(4)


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
    prices: Prices


def make_descent(size: int, max_failures: int, stream: Stream, prices: Prices) -> Descent:
    sequence, held, moved = np.zeros((3, size), np.int64)
    state, (free, links) = np.zeros(4, np.int64), make_links(size)
    duals, scratch = make_duals(size), make_points(size)
    return Descent(sequence, held, state, max_failures, stream, free, links, duals, moved, scratch, prices)


@if_wide(lambda arrays, prices, sequence, scratch, duals: fill_duals(arrays, sequence, scratch, duals))
def _adopt(arrays: Any, prices: Prices, sequence: Ints, scratch: Ints, duals: Ints) -> int:
    """Prepare to screen the moves of a sequence, and return its cost."""
    return priced_cost(arrays, prices, sequence, scratch, NO_CUTOFF)


@if_wide(lambda arrays, sequence, duals, links, move: lower_bound(arrays, sequence, duals, links, move))
def _screen(arrays: Any, sequence: Ints, duals: Ints, links: Ints, move: Move) -> int:
    """The screen's bound knows the plain problem only, so in the wider one every move is timed."""
    return 0


@inline_kernel
def begin_descent(arrays: Arrays, descent: Descent) -> None:
    """Start from what `sequence` and `held` now hold."""
    descent.state[COST] = _adopt(arrays, descent.prices, descent.sequence, descent.scratch, descent.duals)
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
        origin, target = descent.free[np.uint64(one)], descent.free[np.uint64(other)]
        move = describe(SWAP if failures < limit else RELOCATE, origin, target, links)
        tries -= 1
        failures += 1
        if _screen(arrays, sequence, descent.duals, links, move) < cost:
            apply(move, links, sequence, descent.moved)
            if priced_cost(arrays, descent.prices, descent.moved, descent.scratch, cost - 1) < cost:
                copy(descent.moved, sequence)
                cost, failures = _adopt(arrays, descent.prices, sequence, descent.scratch, descent.duals), 0
    state[COST], state[TRIES], state[_FAILURES] = cost, tries, failures
    return (failures >= 2 * limit or cost == 0) and tries > 0

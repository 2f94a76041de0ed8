"""The descent. It looks only at jobs that are awake: those next to a link that has changed."""

from heuristics.ils.costs.costing import trial_cost
from heuristics.ils.costs.estimates import best_insertion, best_swap, next_best
from heuristics.ils.costs.scan import NOWHERE, Scan
from heuristics.ils.costs.timeline import Timeline
from heuristics.ils.records import Record, at
from heuristics.ils.walks.moves import Move, insertion, swap, write_move
from heuristics.stream import below
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel

BEFORE, AFTER = 1, 2  # the side of a job on which its link changed
_TRIES = 3  # the most places that are costed for one block


@inline_kernel
def copy(source: Ints, target: Ints, first: int, stop: int) -> None:
    for position in range(first, stop):
        target[at(position)] = source[at(position)]


@inline_kernel
def wake(walk: Record, job: int, side: int) -> None:
    if not walk.sides[at(job)]:
        walk.queue[at(walk.awake)] = job
        walk.awake += 1
    walk.sides[at(job)] |= side


@inline_kernel
def commit(line: Timeline, walk: Record, move: Move) -> None:
    """Adopt a move that has been written to `trial`."""
    for cut in (move.first, move.left, move.right, move.stop):
        if cut > 1:
            wake(walk, line.job[at(cut - 1)], AFTER)
        if cut <= line.movable:
            wake(walk, line.job[at(cut)], BEFORE)
    copy(walk.trial, line.job, move.first, move.stop)
    walk.stale_from = min(walk.stale_from, move.first)


@inline_kernel
def _find(jobs: Ints, first: int, stop: int, job: int) -> int:
    """The job's position, or 0 if it is not in this range."""
    found = 0
    for position in range(first, stop):
        found = max(found, position if jobs[at(position)] == job else 0)
    return found


@inline_kernel
def _next_awake(line: Timeline, walk: Record) -> tuple[int, int]:
    """Put a random job to sleep; return its position and its changed sides."""
    pick = at(below(walk.stream, walk.awake))
    job = walk.queue[pick]
    walk.awake -= 1
    walk.queue[pick] = walk.queue[at(walk.awake)]
    sides, walk.sides[at(job)] = walk.sides[at(job)], 0
    return _find(line.job, 1, line.size + 1, job), sides


@inline_kernel
def _starts_batch(line: Timeline, walk: Record, position: int) -> bool:
    """Whether the changeover into this position is a large one. So are those at both ends."""
    large = (line.setup[at(position)] > walk.small_setup) | (line.link[at(position)] > walk.small_link)
    return large | (position <= 1) | (position > line.movable)


@inline_kernel
def _rest_of_batch(line: Timeline, walk: Record, position: int, side: int) -> int:
    """The number of jobs from this one to the far end of its batch."""
    length = 1
    while not _starts_batch(line, walk, position - length + 1 if side == AFTER else position + length):
        length += 1
    return length


@inline_kernel
def _lets_go(walk: Record, move: Move) -> bool:
    """Whether the move in `trial` takes the held job back across its fence."""
    if walk.held < 0 or not move.first <= abs(walk.fence) < move.stop:
        return False
    position = _find(walk.trial, move.first, move.stop, walk.held)
    return position > 0 and (position <= walk.fence if walk.fence > 0 else position >= -walk.fence)


@inline_kernel
def _pays(arrays: Arrays, line: Timeline, walk: Record, move: Move) -> bool:
    """Write a move to `trial`, and leave it there only if it lowers the cost."""
    write_move(line.job, walk.trial, move)
    allowed = not _lets_go(walk, move)
    if allowed and trial_cost(arrays, line, walk.trial, move.first, move.stop, walk.cost) < walk.cost:
        return True
    copy(line.job, walk.trial, move.first, move.stop)
    return False


@inline_kernel
def improve(arrays: Arrays, line: Timeline, scan: Scan, walk: Record) -> None:
    """Make the first move that pays among the best swap of one awake job, and the best insertion of each
    block that has the job, and a changed link, at one end."""
    position, sides = _next_awake(line, walk)
    for kind in range(walk.longest + 2):  # 0 stands for the swap, and the last for the rest of a batch
        for variant in range(1 if kind < 2 else 4 if kind <= walk.reversible else 2):
            side, reverse = AFTER if variant & 1 else BEFORE, variant > 1
            length = kind if kind <= walk.longest else _rest_of_batch(line, walk, position, side)
            first = position - length + 1 if side == AFTER else position
            inside = (first >= 1) & (first + length <= line.movable + 1)
            if kind > 1 and not (sides & side and inside and length >= kind):
                continue
            if length:
                place = best_insertion(arrays, line, scan, first, first + length, reverse)
            else:
                place = best_swap(arrays, line, scan, position)
            for _ in range(_TRIES):
                if place == NOWHERE:
                    break
                move = insertion(first, first + length, reverse, place) if length else swap(position, place)
                if _pays(arrays, line, walk, move):
                    commit(line, walk, move)
                    return
                place = next_best(arrays, line, scan, place)

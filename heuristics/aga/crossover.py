"""The five crossovers. Each writes one child of two parents; `marks`, an entry a job, is scratch."""

from heuristics.stream import Stream, below, two_below
from psumaa.arrays import at
from psumaa.instance import Ints
from psumaa.jit import inline_kernel

OPERATORS = ("OX", "SJOX", "RRX", "BOUX", "PMX")
_OX, _SJOX, _RRX, _BOUX, _PMX = range(len(OPERATORS))


@inline_kernel
def cross(operator: int, first: Ints, second: Ints, child: Ints, marks: Ints, stream: Stream) -> None:
    """Apply an operator, given by its index in OPERATORS, with random cuts. There must be 2 jobs or more."""
    size = len(first)
    if operator == _BOUX:
        uniform_order(first, second, child, marks, stream)
    elif operator == _PMX:
        one, other = two_below(stream, size + 1)
        partially_mapped(first, second, child, marks, min(one, other), max(one, other))
    else:
        cut = 1 + below(stream, size - 1)
        if operator == _OX:
            one_point(first, second, child, marks, cut)
        elif operator == _SJOX:
            similar_job(first, second, child, marks, cut)
        else:
            relative_order(first, second, child, marks, cut)


@inline_kernel
def one_point(first: Ints, second: Ints, child: Ints, marks: Ints, cut: int) -> None:
    """OX: the first parent's jobs before the cut, then the others in the second parent's order."""
    for position, job in enumerate(first):
        marks[job] = position < cut
    _keep_marked(first, second, child, marks)


@inline_kernel
def similar_job(first: Ints, second: Ints, child: Ints, marks: Ints, cut: int) -> None:
    """SJOX: as OX, but a job at the same position in both parents stays there."""
    for position, job in enumerate(first):
        marks[job] = (position < cut) | (job == second[position])
    _keep_marked(first, second, child, marks)


@inline_kernel
def uniform_order(first: Ints, second: Ints, child: Ints, marks: Ints, stream: Stream) -> None:
    """BOUX: each position keeps the first parent's job with probability 1/2; the second orders the rest."""
    for job in first:
        marks[job] = below(stream, 2)
    _keep_marked(first, second, child, marks)


@inline_kernel
def relative_order(first: Ints, second: Ints, child: Ints, marks: Ints, cut: int) -> None:
    """RRX: a cut in the first parent splits the jobs in two sets.

    Each set takes the positions that it holds in the second parent, in the first parent's order.
    """
    for position, job in enumerate(first):
        marks[job] = position < cut
    before, after = 0, cut
    for position, job in enumerate(second):
        child[position] = first[before if marks[job] else after]
        before += marks[job]
        after += 1 - marks[job]


@inline_kernel
def partially_mapped(first: Ints, second: Ints, child: Ints, marks: Ints, start: int, stop: int) -> None:
    """PMX: the first parent between the cuts, the second outside, and repeats mapped through the middle."""
    for position, job in enumerate(first):
        marks[job] = position
    for position, job in enumerate(second):
        if start <= position < stop:
            job = first[position]
        else:
            while start <= marks[job] < stop:
                job = second[marks[job]]
        child[position] = job


@inline_kernel
def _keep_marked(first: Ints, second: Ints, child: Ints, marks: Ints) -> None:
    """Marked jobs keep their positions in the first parent; the others fill in, in the second's order."""
    donor = 0
    for position, job in enumerate(first):
        if not marks[at(job)]:
            while marks[at(second[donor])]:
                donor += 1
            job = second[donor]
            donor += 1
        child[position] = job

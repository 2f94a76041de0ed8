"""Finish a node by a search over sets of jobs, in exact costs, that the backward labels prune.

A *prefix* is a set of jobs and the last of them, with the least cost of having ended by each step from
`first` to `last`; later steps cost the same as `last`. Prefixes may leave the node, which does no harm.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from milp.branching.graph import Graph
from milp.branching.passes import Desk
from milp.branching.problem import HOPELESS, Problem
from milp.network import lanes as v
from milp.network import two_best as two
from milp.network.graph import Records, Words
from milp.network.lanes import WIDTH
from psumaa.instance import Ints
from psumaa.jit import inline_kernel, kernel

# `key` hashes the set, and `earned` sums its multipliers.
PREFIX = np.dtype(
    [("key", np.int64)]
    + [(field, np.int32) for field in ("job", "first", "last", "offset", "earned", "slot")]
)
_COSTS_PER_PREFIX = 12
GAVE_UP, NONE_FOUND = -2, -1


class Pool(NamedTuple):
    """A prefix's costs start at `costs[offset]`, and `origin` names the prefix that each one came from.

    Job j can end right after job i only from step `span[i, j, 0]` to `span[i, j, 1]`. Row n + 1 is for any i.
    """

    prefixes: Records
    sets: Ints
    table: Words
    costs: Ints
    origin: Words
    keys: Ints
    span: Ints


def pool_bytes(n: int, prefixes: int) -> int:
    return prefixes * (PREFIX.itemsize + 8 * (n // 64 + 1) + 16 + 12 * _COSTS_PER_PREFIX)


def make_pool(n: int, prefixes: int, stride: int) -> Pool:
    costs = _COSTS_PER_PREFIX * prefixes + 2 * n * stride
    return Pool(
        prefixes=np.zeros(prefixes, PREFIX),
        sets=np.zeros((prefixes, n // 64 + 1), np.int64),
        table=np.zeros(1 << (2 * prefixes).bit_length(), np.int32),
        costs=np.empty(costs, np.int64),
        origin=np.empty(costs, np.int32),
        keys=np.random.default_rng(0).integers(2**62, size=n),
        span=np.empty((n + 2, n, 2), np.int64),
    )


@kernel
def find_spans(graph: Graph, span: Ints) -> None:
    span[:, :, 0], span[:, :, 1] = graph.stride, -1
    for index in range(graph.blocks[-1].cells):
        cell = graph.cells[index]
        now = cell.position % graph.stride - WIDTH
        for slot in range(cell.arcs, graph.cells[index + 1].arcs):
            arc = graph.arcs[np.uint64(slot)]
            if arc.mask:
                mask = np.int64(arc.mask)
                first, last = now + trailing_zeros(mask), now + 63 - leading_zeros(mask)
                for ends in (span[arc.job, cell.job], span[len(span) - 1, cell.job]):
                    ends[0], ends[1] = min(ends[0], first), max(ends[1], last)


@inline_kernel
def _let_wait(graph: Graph, desk: Desk, span: Ints) -> None:
    """Make each job's backward label stand for having ended by its step, across any gaps between cells."""
    for job in range(len(span)):
        label = two.dead()
        for block in range(span[job, 1] // WIDTH, span[job, 0] // WIDTH - 1, -1):
            position, label = job * graph.stride + (block + 1) * WIDTH, v.slide(label, 15)
            index = desk.cell_at[position // WIDTH]
            if index < graph.blocks[-1].cells and graph.cells[index].position == position:
                label = two.merge(label, two.wait_after(two.read(desk.behind, position)))
            two.write(desk.behind, position, label)


@inline_kernel
def _holds(pool: Pool, prefix: int, job: int) -> int:
    return pool.sets[np.uint64(prefix), np.uint64(job >> 6)] >> (job & 63) & 1


@inline_kernel
def _scaled(cost: int, shift: int) -> int:
    return min(cost, HOPELESS >> shift) << shift if shift >= 0 else cost >> -shift


@inline_kernel
def _entry(prefix: Any, step: int) -> np.uint64:
    return np.uint64(prefix.offset + min(step, prefix.last) - prefix.first)


@inline_kernel
def _find(pool: Pool, parent: int, job: int, fresh: int) -> int:
    """The prefix with the parent's set and then the job. It is `fresh` if there was none."""
    words, new = pool.sets.shape[1], pool.prefixes[fresh]
    for word in range(words):
        pool.sets[fresh, word] = pool.sets[parent, word]
    pool.sets[fresh, job >> 6] |= 1 << (job & 63)
    new.key, new.job = pool.prefixes[parent].key ^ pool.keys[job], job
    slot = new.key + job * 2654435761 & len(pool.table) - 1
    while pool.table[slot]:
        found = pool.table[slot]
        same = pool.prefixes[found].job == job
        for word in range(words):
            same = same and pool.sets[found, word] == pool.sets[fresh, word]
        if same:
            return found
        slot = slot + 1 & len(pool.table) - 1
    pool.table[slot], new.slot = fresh, slot
    return fresh


@inline_kernel
def _merge(pool: Pool, kept: Any, first: int, last: int, top: int) -> int:
    """Give a prefix the lower of its costs and the new ones at `top`. Returns the top of those in use."""
    low, high, free = min(first, kept.first), max(last, kept.last), top + last - first + 1
    inside = low == kept.first and high == kept.last
    offset = kept.offset if inside else free
    for step in range(low, high + 1):
        source = np.uint64(top + min(step, last) - first)
        if step < first or (step >= kept.first and pool.costs[_entry(kept, step)] <= pool.costs[source]):
            source = _entry(kept, step)
        pool.costs[offset + step - low], pool.origin[offset + step - low] = (
            pool.costs[source],
            pool.origin[source],
        )
    kept.first, kept.last, kept.offset = low, high, offset
    return top if inside else free + high - low + 1


@kernel
def search(
    graph: Graph,
    desk: Desk,
    problem: Problem,
    penalty: Ints,
    pool: Pool,
    limit: int,
    budget: int,
    order: Ints,
) -> tuple[int, int]:
    """After `prune`, search for at most `budget` units of work. Returns an outcome and the work done.

    The outcome is GAVE_UP, NONE_FOUND, or else the cost of the sequence in `order`, which no schedule of the
    node beats.
    """
    n, prefixes, span, shift = len(order), pool.prefixes, pool.span, desk.prices.shift
    _let_wait(graph, desk, span[n + 1])
    prefixes[0].job, pool.costs[0] = n, 0
    count, top, work, parent, layer, done = 1, 1, 0, 0, 0, 0
    room = len(pool.costs) - 2 * n * graph.stride
    while parent < count and work < budget and count + n < len(prefixes) and top < room:
        prefix = prefixes[parent]
        least = _scaled(pool.costs[_entry(prefix, prefix.last)], shift) - prefix.earned
        urgent, deadline, next_deadline = -1, HOPELESS, HOPELESS
        for job in range(n):
            due = HOPELESS if _holds(pool, parent, job) else span[n + 1, job, 1] - problem.length[job]
            urgent = job if due < deadline else urgent
            deadline, next_deadline = min(deadline, due), min(next_deadline, max(deadline, due))
        if urgent < 0 and not done:
            layer, done = parent, 1
        work += n
        for job in range(n):
            lag, ends = problem.lag[prefix.job, job], span[prefix.job, job]
            begin = max(ends[0], prefix.first + lag)
            end = min(ends[1], max(begin, prefix.last + lag, problem.rests_until[job]))
            end = min(end, next_deadline if job == urgent else deadline)
            if begin > end or _holds(pool, parent, job):
                continue
            first, last, cheapest, fee = -1, -1, HOPELESS, problem.fee[prefix.job, job]
            allowed = limit + desk.multiplier[job]
            for step in range(begin, end + 1):
                work += 1
                best, second, neighbour = two.unpack(desk.behind, job * graph.stride + WIDTH + step)
                if least + best > allowed:
                    break
                cost = pool.costs[_entry(prefix, step - lag)] + fee + penalty[job, WIDTH + step]
                repeats = neighbour < n and _holds(pool, parent, neighbour)
                value = _scaled(cost, shift) - prefix.earned + (second if repeats else best)
                if cost < cheapest and value <= allowed:
                    first, last, cheapest = step if first < 0 else first, step, cost
                if first >= 0:
                    pool.costs[top + step - first], pool.origin[top + step - first] = cheapest, parent
            if first < 0:
                continue
            work += 20
            found = _find(pool, parent, job, count)
            child = prefixes[found]
            if found == count:
                child.first, child.last, child.offset = first, last, top
                child.earned = prefix.earned + desk.multiplier[job]
                count, top = count + 1, top + last - first + 1
            else:
                top = _merge(pool, child, first, last, top)
        parent += 1
    for index in range(1, count):
        pool.table[prefixes[index].slot] = 0
    if parent < count or not done:
        return GAVE_UP if parent < count else NONE_FOUND, work
    return _read_back(problem, pool, layer, count, order), work


@inline_kernel
def _read_back(problem: Problem, pool: Pool, start: int, stop: int, order: Ints) -> int:
    cheapest, index, step = HOPELESS, start, HOPELESS
    for whole in range(start, stop):
        if pool.costs[_entry(pool.prefixes[whole], step)] < cheapest:
            cheapest, index = pool.costs[_entry(pool.prefixes[whole], step)], whole
    for place in range(len(order) - 1, -1, -1):
        prefix = pool.prefixes[index]
        step = min(step, prefix.last)
        while (
            step > prefix.first and pool.costs[_entry(prefix, step - 1)] == pool.costs[_entry(prefix, step)]
        ):
            step -= 1
        order[place], index = prefix.job, pool.origin[_entry(prefix, step)]
        step -= problem.lag[pool.prefixes[index].job, prefix.job]
    return cheapest

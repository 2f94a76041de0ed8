"""The label search's kernels: extend a layer of labels by one job.

A label is a set of jobs done and a state, with the least true cost of having ended by each step from
`first` to `last`; later steps cost the same as `last`. Partial schedules that share a label are merged
step by step, which is the dominance rule. Costs here are exact 64-bit integers, whatever the scaling.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.network import two_best as two
from milp.network.edges import Edges
from milp.network.empty_time import real_time
from milp.network.exchange import Jobs, penalty
from milp.network.graph import Records, Words
from milp.network.two_best import Labels
from psumaa.instance import Ints
from psumaa.jit import inline_kernel, kernel

# `key` hashes the set, `earned` sums its multipliers, and `bound` is the least value of a whole path.
LABEL = np.dtype(
    [("key", np.int64)]
    + [(field, np.int32) for field in ("state", "job", "first", "last", "offset", "earned", "bound", "rank")]
)
OFFER = np.dtype([(field, np.int32) for field in ("parent", "child", "first", "last")])
UNREACHED = 2**62


class Guide(NamedTuple):
    """What a search reads. `deadline[k]` is the last step at which job `urgent[k]` can still be reached."""

    jobs: Jobs
    step: int
    cuts: Ints
    lag: Ints
    setup_cost: Ints
    on_time: Ints  # the step of each job's `due_start`
    base: Words
    edges: Edges
    behind: Labels
    multiplier: Ints
    shift: int
    keys: Ints
    urgent: Ints
    deadline: Ints


class Layer(NamedTuple):
    """A label's set is a row of bits in `sets`, and its costs start at `costs[label.offset]`."""

    labels: Records
    sets: Ints
    costs: Ints


class Nursery(NamedTuple):
    """The next layer in the making: its labels, a hash table of them, and the extensions offered to them."""

    labels: Records
    sets: Ints
    table: Words
    offers: Records
    used: Ints  # labels, offers, and steps tried


@inline_kernel
def _holds(sets: Ints, label: int, job: int) -> int:
    return sets[np.uint64(label), np.uint64(job >> 6)] >> (job & 63) & 1


@inline_kernel
def _scaled(cost: int, shift: int) -> int:
    return cost << shift if shift >= 0 else cost >> -shift


@inline_kernel
def _cost_at(guide: Guide, layer: Layer, label: Any, job: int, lag: int, step: int) -> int:
    before = layer.costs[np.uint64(label.offset + min(step - lag, label.last) - label.first)]
    before += guide.setup_cost[np.uint64(label.job), np.uint64(job)]
    return before + penalty(guide.jobs, job, real_time(guide.cuts, step * guide.step))


@inline_kernel
def _two_most_urgent(guide: Guide, sets: Ints, parent: int) -> tuple[int, int, int]:
    """The most urgent job not yet done, its deadline, and the next one's."""
    urgent, deadline = -1, UNREACHED
    for rank in range(len(guide.urgent)):
        if not _holds(sets, parent, guide.urgent[rank]):
            if urgent >= 0:
                return urgent, deadline, guide.deadline[rank]
            urgent, deadline = guide.urgent[rank], guide.deadline[rank]
    return urgent, deadline, UNREACHED


@inline_kernel
def _find_child(guide: Guide, layer: Layer, nursery: Nursery, parent: int, edge: Any) -> int:
    """The label for the parent's set with the edge's job and state; a new one if there is none."""
    fresh, words = nursery.used[0], layer.sets.shape[1]
    for word in range(words):
        nursery.sets[fresh, word] = layer.sets[parent, word]
    nursery.sets[fresh, edge.job >> 6] |= 1 << (edge.job & 63)
    key = layer.labels[parent].key ^ guide.keys[edge.job]
    slot = key + edge.target * 2654435761
    while True:
        slot &= len(nursery.table) - 1
        found = nursery.table[np.uint64(slot)]
        if found < 0:
            break
        same = nursery.labels[np.uint64(found)].state == edge.target
        for word in range(words):
            same = same and nursery.sets[np.uint64(found), word] == nursery.sets[fresh, word]
        if same:
            return found
        slot += 1
    nursery.table[np.uint64(slot)] = fresh
    nursery.used[0] += 1
    child = nursery.labels[fresh]
    child.key, child.state, child.job = key, edge.target, edge.job
    child.earned = layer.labels[parent].earned + guide.multiplier[edge.job]
    child.first, child.last, child.bound, child.rank = edge.last, edge.first, two.DEAD, -1
    return fresh


@kernel
def extend(guide: Guide, layer: Layer, nursery: Nursery, limit: int, start: int, stop: int) -> int:
    """Offer every extension of a range of labels that can meet the limit.

    Returns the first label that was not extended: `stop`, unless the nursery filled up.
    """
    for parent in range(start, stop):
        label = layer.labels[parent]
        low, high = guide.edges.start[label.state], guide.edges.start[label.state + 1]
        if nursery.used[0] + high - low > len(nursery.labels) or nursery.used[1] + high - low > len(
            nursery.offers
        ):
            return parent
        least = _scaled(layer.costs[label.offset + label.last - label.first], guide.shift) - label.earned
        urgent, deadline, next_deadline = _two_most_urgent(guide, layer.sets, parent)
        for slot in range(low, high):
            edge = guide.edges.edges[np.uint64(slot)]
            job = edge.job + 0  # widened to 64 bits
            if least + edge.floor > limit or _holds(layer.sets, parent, job):
                continue
            lag, base = guide.lag[label.job, job], guide.base[edge.target]
            multiplier, on_time = guide.multiplier[job], guide.on_time[job]
            begin = max(edge.first, label.first + lag)
            # Ending later than both the parent's last step and the window's start gains nothing.
            end = min(edge.last, max(begin, label.last + lag, on_time))
            end = min(end, next_deadline if job == urgent else deadline)
            first, last, bound, cheapest, step = -1, -1, limit, UNREACHED, begin
            for step in range(begin, end + 1):
                best, second, neighbour = two.unpack(guide.behind, base + step)
                if least - multiplier + best > limit:
                    break
                cost = _cost_at(guide, layer, label, job, lag, step)
                if cost >= cheapest:
                    continue
                cheapest = cost
                repeats = neighbour < len(guide.keys) and _holds(layer.sets, parent, neighbour)
                spent = _scaled(min(cost, UNREACHED >> max(guide.shift, 0)), guide.shift)
                value = spent - label.earned - multiplier + (second if repeats else best)
                if value <= limit:
                    first, last, bound = step if first < 0 else first, step, min(bound, value)
            nursery.used[2] += 1 + max(0, step - begin)
            if first >= 0:
                index = _find_child(guide, layer, nursery, parent, edge)
                child, offer = nursery.labels[index], nursery.offers[nursery.used[1]]
                child.first, child.last = min(child.first, first), max(child.last, last)
                child.bound = min(child.bound, bound)
                offer.parent, offer.child, offer.first, offer.last = parent, index, first, last
                nursery.used[1] += 1
    return stop


@kernel
def accept(
    guide: Guide, layer: Layer, children: Records, offers: Records, costs: Ints, origin: Words
) -> None:
    """Write the offers to the children that were kept, noting each step's parent."""
    for offer in offers:
        child, label = children[offer.child], layer.labels[offer.parent]
        if child.rank >= 0:
            lag = guide.lag[label.job, child.job]
            for step in range(offer.first, offer.last + 1):
                cost = _cost_at(guide, layer, label, child.job, lag, step)
                entry = np.uint64(child.offset + step - child.first)
                if cost < costs[entry]:
                    costs[entry], origin[entry] = cost, offer.parent


@kernel
def let_wait(layer: Layer, origin: NDArray[np.int32]) -> None:
    """Where ending sooner is no dearer, take that cost, and mark the step as having no parent."""
    for label in layer.labels:
        for entry in range(label.offset + 1, label.offset + label.last - label.first + 1):
            if layer.costs[entry - 1] <= layer.costs[entry]:
                layer.costs[entry], origin[entry] = layer.costs[entry - 1], -1

"""The label search: dynamic programming over sets of jobs, one position at a time, in exact costs.

A relaxation guides it, with a lower bound on the rest of a schedule from each of its states. Each layer keeps
only its most promising labels, which makes this a beam search. If no label is ever cut, it is a proof.

A label is one straight piece of what a partial schedule costs, against the time by which it has ended: it
costs `cost` by `first`, and `slope` less for each unit up to `last`. Without earliness costs it is a point.
Only labels with the same set of jobs can have children with the same set and state. So a layer is kept
grouped by set, and dominance needs no table.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.core import two_best as two
from milp.core.empty_time import compiled_real_time, compiled_shortened, real_time
from milp.core.two_best import Labels, compiled_scaled
from milp.core.windows import Windows
from psumaa import model
from psumaa.arrays import cost_slope, end_cost
from psumaa.instance import Flags, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.jit.records import Records, Words, record
from psumaa.model import NEVER, Jobs

# After `until` a label of the same set and state is cheaper. `key` hashes the set, and `owed` sums the
# multipliers of the jobs outside it. `rank` is the least value of a whole schedule, packed with a rough time
# that breaks ties.
LABEL = record("first last cost slope until rank key", "owed parent state job")
# The target state's job ends from step `first` to `last`, and its bound for step t is at `base + t`. No way
# on, its own price included, is below `floor`.
EDGE = record(narrow="target job first last base floor")
_PAIR = record("lag cost distance soonest")
_JOB = record("latest least_lag key multiplier")
_SIBLINGS = record("group latest", "newest")  # the children of one group of labels in one state

_LOOKAHEAD = 12  # jobs
_TIE_BITS, _INDEX_BITS = 11, 26
_NO_CUT = 2**62
_WORK_PER_BATCH, _WORK_PER_LAYER, _WORK_PER_LABEL = 2**22, 30_000, 40
_CHILDREN, _LEAST_CHILDREN = 2, 512  # room for them: per label of the width, and at least
_CLEAR_BITS = 1 - (np.arange(256)[:, None] >> np.arange(8) & 1)  # of each byte


class Problem(NamedTuple):
    """The model and the time windows, in multiples of `unit`. `needs` has each job's predecessors as bits."""

    jobs: Jobs
    pairs: Records
    windows: Records
    needs: Ints
    unit: int
    rejection_cost: Ints
    makespan_cost: int


class Guide(NamedTuple):
    """A relaxation that holds an optimal schedule, if one costs at most `cutoff`.

    State 0 is the start, and state s is left by `edges[start[s] : start[s + 1]]`. Its steps are `step` units
    long, on a clock with `skips`. `rest` bounds what the later jobs cost, less their multipliers, in costs
    times 2**shift.
    """

    start: Words
    edges: Records
    rest: Labels
    multiplier: Ints
    shift: int
    step: int
    skips: Ints
    cutoff: int


class Outcome(NamedTuple):
    """The cheapest sequence found, if any, with its cost. No sequence that was missed is below `bound`."""

    sequence: list[int] | None
    cost: int
    bound: int


class _Layer(NamedTuple):
    """Labels with a row of bits in `sets` each, and room for their children, of which none is wanted from
    rank `cut` on. `older` links a child to its next sibling. `tally` counts children, work and groups."""

    labels: Records
    sets: Ints
    children: Records
    older: Words
    siblings: Records
    jobs: Records
    urgent: Ints  # the jobs that must run, by their latest end
    undone: Ints  # the first of these that the group has not done, and then -1
    tally: Ints
    time_shift: int
    cut: int


def make_problem(instance: Instance, windows: Windows, unit: int) -> Problem:
    pairs = np.zeros(windows.lag.shape, _PAIR)
    pairs["lag"], pairs["cost"] = windows.lag // unit, model.pair_costs(instance)
    pairs["distance"][:-1] = windows.distance // unit
    jobs = np.zeros(len(instance), _JOB)
    pairs["soonest"] = -(-np.maximum(windows.earliest, model.soonest_ends(instance)) // unit)
    jobs["latest"], jobs["least_lag"] = windows.latest // unit, pairs["lag"].min(axis=0)
    jobs["key"] = np.random.default_rng(0).integers(2**62, size=len(jobs))
    at_the_end = model.rejection_costs(instance), instance.makespan_cost * unit
    return Problem(model.jobs_of(instance, unit), pairs, jobs, _pack(windows.before.T), unit, *at_the_end)


def widest_beam(size: int, room: int) -> int:
    """The width that fits in `room` bytes: two layers, the children, their sorting, and the trail."""
    per_label = (_CHILDREN + 2) * LABEL.itemsize + 3 * (size // 8 + 8) + 56 + 6 * size
    return max(1, min(room // per_label, 2**_INDEX_BITS))


class Beam:
    """Keeps the `width` most promising labels of each layer. `spend` is told the work of each batch."""

    def __init__(self, problem: Problem, guide: Guide, width: int, spend: Callable[[int], None]) -> None:
        self._problem, self._guide, self._width, self._spend = problem, guide, width, spend
        self._least_cut = _NO_CUT

    def run(self) -> Outcome:
        guide, jobs, size = self._guide, self._problem.windows.copy(), len(self._problem.jobs)
        last = np.zeros(size, np.int32)
        np.maximum.at(last, guide.edges["job"], guide.edges["last"])
        ends = real_time(guide.skips, (last.astype(np.int64) + 1) * guide.step) - 1
        jobs["latest"], jobs["multiplier"] = np.minimum(jobs["latest"], ends), guide.multiplier
        bits = _pack(np.eye(size, dtype=np.bool_))
        labels, sets = np.zeros(1, LABEL), np.zeros_like(bits[:1])
        labels["job"], labels["owed"], labels["until"] = size, guide.multiplier.sum(), NEVER
        needed, urgent = self._problem.rejection_cost == NEVER, jobs["latest"].argsort(kind="stable")
        room = max(_LEAST_CHILDREN, min(_CHILDREN * self._width, 2**14))
        layer = _Layer(
            labels=labels,
            sets=sets,
            children=np.empty(room, LABEL),
            older=np.empty(room, np.int32),
            siblings=np.zeros(len(guide.start), _SIBLINGS),
            jobs=jobs,
            urgent=urgent[needed[urgent]],
            undone=np.empty(_LOOKAHEAD + 1, np.int64),
            tally=np.zeros(3, np.int64),
            time_shift=max(0, int(jobs["latest"].max()).bit_length() - _TIE_BITS),
            cut=_NO_CUT,
        )
        trail: list[tuple[Words, NDArray[np.int16]]] = []
        least, length, index = NEVER, 0, 0  # the cheapest whole schedule, and where it ends
        while len(trail) < size and len(labels):
            layer = self._extend(layer._replace(labels=labels, sets=sets, cut=_NO_CUT))
            labels = _grouped(layer.children[: layer.tally[0]])
            sets = sets.take(labels["parent"], axis=0) | bits.take(labels["job"], axis=0)
            trail.append((labels["parent"].copy(), labels["job"].astype(np.int16)))
            self._spend(_WORK_PER_LAYER + _WORK_PER_LABEL * len(labels))
            if len(trail) >= len(layer.urgent) and len(labels):
                costs = _final_costs(self._problem, labels, sets)
                if costs.min() < least:
                    least, length, index = int(costs.min()), len(trail), int(costs.argmin())
        bound = guide.cutoff + 1
        if self._least_cut != _NO_CUT:
            bound = two.least_cost(self._least_cut >> _TIE_BITS, guide.shift)
        sequence = []
        for parents, done in reversed(trail[:length]):
            sequence.append(int(done[index]))
            index = parents[index]
        return Outcome(sequence[::-1] or None, least, bound)

    def _extend(self, layer: _Layer) -> _Layer:
        """The layer with its best children."""
        start = layer.tally[0] = 0
        while start < len(layer.labels):
            layer.tally[1] = 0
            start = _extend_groups(self._problem, self._guide, layer, start)
            self._spend(int(layer.tally[1]))
            if start < len(layer.labels) and layer.tally[1] < _WORK_PER_BATCH:  # the children are out of room
                layer = self._cut(layer) if 2 * layer.tally[0] > 3 * self._width else self._grow(layer)
        return self._cut(layer) if layer.tally[0] > self._width else layer

    def _cut(self, layer: _Layer) -> _Layer:
        """Move the best children to the front, and want no more that are worse."""
        children, width = layer.children, self._width
        order = children["rank"][: layer.tally[0]].argpartition(width)
        cut, kept, dropped = int(children["rank"][order[width]]), order[:width], order[width:]
        children[dropped[dropped < width]] = children.take(kept[kept >= width])
        self._least_cut, layer.tally[0] = min(self._least_cut, cut), width
        return layer._replace(cut=cut)

    def _grow(self, layer: _Layer) -> _Layer:
        count, usual = layer.tally[0], _CHILDREN * self._width
        children = np.empty(usual if len(layer.children) < usual else 2 * len(layer.children), LABEL)
        children[:count] = layer.children[:count]
        return layer._replace(children=children, older=np.empty(len(children), np.int32))


def _final_costs(problem: Problem, labels: Records, sets: Ints) -> Ints:
    """What each label costs if no job follows, or NEVER if one must."""
    rate, needed = problem.makespan_cost, problem.rejection_cost == NEVER
    gain = np.maximum(0, labels["slope"] - rate) * (labels["last"] - labels["first"])
    costs = labels["cost"] + rate * labels["first"] - gain
    if not needed.all():
        rejection = np.pad(problem.rejection_cost * ~needed, (0, 7))
        for byte, column in enumerate(sets.view(np.uint8).T[: (len(needed) + 7) // 8]):
            costs += (_CLEAR_BITS @ rejection[8 * byte : 8 * byte + 8])[column]
    return np.where((_pack(needed[None]) & ~sets).any(axis=1), NEVER, costs)


def _grouped(labels: Records) -> Records:
    """A copy in order of key. Sets that share a key may be split into more groups, which is only slower."""
    order = np.sort(labels["key"] >> _INDEX_BITS << _INDEX_BITS | np.arange(len(labels)))
    return labels.take(order & (2**_INDEX_BITS - 1))


def _pack(flags: Flags) -> Ints:
    """Each row as words of 64 bits."""
    padded = np.zeros((len(flags), (flags.shape[1] + 63) // 64 * 64), np.bool_)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<i8")


@inline_kernel
def _step_begins(guide: Guide, step: int) -> int:
    return compiled_real_time(guide.skips, step * guide.step)


@inline_kernel
def _holds(sets: Ints, label: int, job: int) -> int:
    return sets[np.uint64(label), np.uint64(job >> 6)] >> (job & 63) & 1


@inline_kernel
def _cost_by(label: Any, time: int) -> int:
    return label.cost - label.slope * (min(time, label.last) - label.first)


@inline_kernel
def _value(guide: Guide, cost: int) -> int:
    """Any cost above the cutoff gives a value that no bound makes up for."""
    return compiled_scaled(cost, guide.shift) if cost <= guide.cutoff else 4 * two.DEAD


@inline_kernel
def _trim(label: Any, rival: Any) -> bool:
    """Cut from either end of a label the times at which its rival costs no more. True if nothing is left."""
    if rival.first > label.last:
        return False
    start = max(label.first, rival.first)
    ahead = _cost_by(label, start) - _cost_by(rival, start)
    if _cost_by(rival, label.last) <= _cost_by(label, label.last):
        label.last = start - 1 - (0 if ahead >= 0 else ahead // (rival.slope - label.slope))
        return label.last < label.first
    if ahead >= 0 and start == label.first:
        span = (label.cost - _cost_by(rival, rival.last)) // label.slope
        if label.slope > rival.slope:
            span = min(span, ahead // (label.slope - rival.slope))
        label.first += span + 1
        label.cost -= (span + 1) * label.slope
    return False


@inline_kernel
def _loses_to(label: Any, rival: Any) -> bool:
    """Trim a label, and note when waiting with it stops being of use. True if nothing is left."""
    if _trim(label, rival):
        return True
    ahead = rival.cost - _cost_by(label, NEVER)
    if ahead < rival.slope * (rival.last - rival.first):
        label.until = min(label.until, rival.first + (ahead // rival.slope if ahead >= 0 else -1))
    return False


@inline_kernel
def _admit(layer: _Layer, siblings: Any) -> None:
    """Let the child in the next free slot compete with its siblings. One that loses all gets job -1."""
    used = layer.tally[0]
    child, slot = layer.children[np.uint64(used)], siblings.newest
    while slot >= 0:
        layer.tally[1] += 3
        if _loses_to(child, layer.children[np.uint64(slot)]):
            return
        slot = layer.older[np.uint64(slot)]
    slot, newer = siblings.newest, used
    while slot >= 0:
        if _loses_to(layer.children[np.uint64(slot)], child):
            layer.children[np.uint64(slot)].job = -1
        else:
            layer.older[np.uint64(newer)], newer = slot, slot
        slot = layer.older[np.uint64(slot)]
    layer.older[np.uint64(newer)], siblings.newest, layer.tally[0] = -1, used, used + 1


@inline_kernel
def _appraise(guide: Guide, layer: _Layer, base: int, child: Any, limit: int) -> bool:
    """Keep the times at which the child can stay within the limit, and rank it. False if none is left."""
    first, last, least = -1, -1, limit
    step = compiled_shortened(guide.skips, child.first) // guide.step
    begin, cheapest = child.first, _value(guide, _cost_by(child, NEVER)) + child.owed
    while begin <= child.last:
        best, second, neighbour = two.unpack(guide.rest, base + step)
        if cheapest + best > limit:  # the rest never gets cheaper by starting later
            break
        end = min(child.last, _step_begins(guide, step + 1) - 1)
        repeats = neighbour < len(layer.jobs) and _holds(layer.sets, child.parent, neighbour)
        value = _value(guide, _cost_by(child, end)) + child.owed + (second if repeats else best)
        if value <= limit:
            first, last, least = begin if first < 0 else first, end, min(least, value)
        begin, step = end + 1, step + 1
        layer.tally[1] += 1
    if first < 0:
        return False
    child.cost = _cost_by(child, first)
    child.first, child.last, child.rank = first, last, least << _TIE_BITS | first >> layer.time_shift
    return child.rank < layer.cut


@inline_kernel
def _latest_end(problem: Problem, layer: _Layer, parent: int, job: int) -> int:
    """The latest that a job can end and leave time for the most urgent others, each alone and all in turn."""
    latest, load = layer.jobs[np.uint64(job)].latest, 0
    for word in range(layer.sets.shape[1]):
        if problem.needs[np.uint64(job), word] & ~layer.sets[np.uint64(parent), word]:
            return -1
    for other in layer.undone:
        if other < 0:
            break
        if other != job:
            data = layer.jobs[np.uint64(other)]
            load += data.least_lag
            distance = problem.pairs[np.uint64(job), np.uint64(other)].distance
            latest = min(latest, data.latest - max(load, distance))
    return latest


@inline_kernel
def _extend_along(problem: Problem, guide: Guide, layer: _Layer, parent: int, edge: Any, limit: int) -> bool:
    """Give a label a child for each piece over which ending later is cheaper. False if there is no room.

    The cost is convex in the job's end, but for a late fee. With one, the late ends are gone through apart.
    """
    label, job, siblings = layer.labels[np.uint64(parent)], np.uint64(edge.job), layer.siblings[edge.target]
    if siblings.group != layer.tally[2]:
        siblings.group, siblings.newest = layer.tally[2], -1
        siblings.latest = _latest_end(problem, layer, parent, edge.job)
    pair, data = problem.pairs[np.uint64(label.job), job], layer.jobs[job]
    time = begin = max(label.first + pair.lag, max(_step_begins(guide, edge.first), pair.soonest))
    latest = min(siblings.latest, min(label.until + pair.lag, _step_begins(guide, edge.last + 1) - 1))
    layer.tally[1] += 4
    own = problem.jobs[job]
    while time <= latest:
        stop = min(latest, own.due_end) if own.late_fee and time <= own.due_end else latest
        rise, end = cost_slope(problem.jobs, job, time)
        slope, end = -rise, min(end, stop)
        if time < label.last + pair.lag:
            slope, end = slope + label.slope, min(end, label.last + pair.lag)
        if slope <= 0:
            if time > begin:
                time = begin = stop + 1
                continue
            slope, end = 0, time
        if layer.tally[0] == len(layer.children):
            return False
        child = layer.children[np.uint64(layer.tally[0])]
        child.first, child.last, child.slope, child.until = time, end, slope, NEVER
        child.cost = _cost_by(label, time - pair.lag) + pair.cost + end_cost(problem.jobs, job, time, time)
        child.key, child.owed = label.key ^ data.key, label.owed - data.multiplier
        child.parent, child.state, child.job = parent, edge.target, edge.job
        if _appraise(guide, layer, edge.base, child, limit):
            _admit(layer, siblings)
        time = end
        if slope == 0 or end == stop:
            time = begin = stop + 1
    return True


@inline_kernel
def _open_group(layer: _Layer, start: int) -> int:
    """Find the group's most urgent jobs. Returns the first label with another set."""
    sets, count = layer.sets, 0
    for job in layer.urgent:
        layer.undone[np.uint64(count)] = job
        count += 1 - _holds(sets, start, job)
        if count == _LOOKAHEAD:
            break
    layer.undone[np.uint64(count)] = -1
    layer.tally[1] += len(layer.urgent) // 4
    layer.tally[2] += 1
    for stop in range(start + 1, len(sets)):
        for word in range(sets.shape[1]):
            if sets[np.uint64(stop), np.uint64(word)] != sets[np.uint64(start), np.uint64(word)]:
                return stop
    return len(sets)


@kernel
def _extend_groups(problem: Problem, guide: Guide, layer: _Layer, start: int) -> int:
    """Extend groups of labels from `start` on, for a batch of work or until the children fill their room.

    Returns the first label that was not extended.
    """
    limit = min(compiled_scaled(guide.cutoff, guide.shift), layer.cut >> _TIE_BITS)
    while start < len(layer.labels) and layer.tally[1] < _WORK_PER_BATCH:
        stop, kept = _open_group(layer, start), layer.tally[0]
        for parent in range(start, stop):
            label = layer.labels[np.uint64(parent)]
            spare = limit - _value(guide, _cost_by(label, NEVER)) - label.owed
            low, high = guide.start[label.state], guide.start[label.state + 1]
            layer.tally[1] += (high - low) // 2
            for slot in range(low, high):
                edge = guide.edges[np.uint64(slot)]
                if edge.floor > spare or _holds(layer.sets, parent, edge.job):
                    continue
                if not _extend_along(problem, guide, layer, parent, edge, limit):
                    layer.tally[0] = kept
                    return start
        for slot in range(kept, layer.tally[0]):
            if layer.children[np.uint64(slot)].job >= 0:
                layer.children[np.uint64(kept)] = layer.children[np.uint64(slot)]
                kept += 1
        layer.tally[0], start = kept, stop
    return start

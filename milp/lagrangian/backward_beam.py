"""Schedules for hundreds of jobs: a beam search from the last job to the first, guided by a sweep.

A partial sequence is judged by its costs less its multipliers, the cheapest path before it, and a debt for
each job that it has passed by: what that job loses now that its best times are gone. It runs backward because
a beam takes longer setups than a path does, and the jobs that it then displaces are early, not late. This is
in floating point, and proves nothing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.core import two_best as two
from milp.core.ascent import Floats
from milp.core.simd import WIDTH
from milp.lagrangian.sweep import Sweep, Tables, step_cost
from psumaa import model
from psumaa.arrays import at, end_cost
from psumaa.instance import Flags, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.jit.records import Records, record
from psumaa.model import Jobs
from psumaa.schedule import Schedule

RULES = model.HARD_WINDOWS | model.PAIR_RULES | {"late_fee", "setup_after_release"}

_CANDIDATES = 60  # the jobs that may come next
_KNOTS_PER_JOB, _MOST_KNOTS = 2, 24  # in all; for one layer
_HEAT = 1.3  # the temperature of the debts, in mean prices of a setup
_TRUST = 0.5  # in a job's own label, against the cheapest path of all
# Time costs this share of its mean `price` more, and up to so many times that where the beam is behind.
_HURRY, _MOST_HURRY = 0.14, 5
_UNHURRIED = 0.1  # the share of the jobs that come last
_WORK_PER_LABEL = 600

# The first `job` of a partial sequence starts at `time`. `key` hashes its set of jobs, and `work` sums
# their processing times.
_LABEL = np.dtype([*record("job time key work parent").descr, ("cost", float), ("value", float)])


class _Guide(NamedTuple):
    """`path[t]` is about what the cheapest path costs by step t. `debt` is by knot and job, and knots are
    `spacing` apart. Tables of pairs are by [job, the job before]; `unit` undoes the scale of the sweep."""

    jobs: Jobs
    setup: Ints
    pair_cost: Floats
    multiplier: Floats
    key: Ints
    path: Floats
    debt: NDArray[np.float32]
    spacing: int
    unit: float
    price: float


class _Layer(NamedTuple):
    """Partial sequences of equal length, the jobs `left` for each, and the `jobs` that may come next.

    `debt` has the rows for knots from time `first` on, and `owed` their sums for each label.
    """

    labels: Records
    left: Flags
    jobs: Ints
    debt: NDArray[np.float32]
    owed: NDArray[np.float32]
    first: int
    spacing: int


def beam_bytes(jobs: int, width: int) -> int:
    return width * (12 * jobs + 2 * _CANDIDATES * _LABEL.itemsize) + 120 * jobs**2


def backward_beam(
    sweep: Sweep, multipliers: Floats, example: Schedule, width: int, spend: Callable[[int], None]
) -> list[int]:
    """The example tells what a setup usually costs, and how much time the jobs that are left will need."""
    guide, regret = _guide(sweep, multipliers, example)
    n, longest = len(multipliers), int(guide.jobs["processing_time"].max() + guide.setup.max())
    labels, left, trail = np.zeros(1, _LABEL), np.ones((1, n), np.bool_), []
    labels["job"], labels["time"] = n, (len(guide.path) - 1) * sweep.grid.step
    children, last_key = np.empty(max(n, width * _CANDIDATES), _LABEL), guide.key * 3 // 4
    lengths = example.instance.processing_time[list(example.sequence)]
    spare = example.start - lengths.cumsum() + lengths + lengths.sum() - example.start[0]
    for position in range(n):
        times, anywhere, everywhere = labels["time"].clip(0), left.any(axis=0), left.all(axis=0)
        jobs, differ = np.flatnonzero(anywhere), np.flatnonzero(anywhere & ~everywhere)
        jobs = jobs[regret[times[0] // guide.spacing, jobs].argsort()[: _CANDIDATES if position else n]]
        low, high = max(0, times.min() - 2 * longest) * (position > 0), times.max()
        first, last = low // guide.spacing, high // guide.spacing + 1
        apart = 1 + (last - first) // _MOST_KNOTS * (position > 0)
        debt = guide.debt[np.arange(first, last + apart, apart).clip(max=len(regret) - 1)]
        owed = left[:, differ].astype(np.float32) @ debt[:, differ].T + debt @ everywhere
        layer = _Layer(labels, left, jobs, debt, owed, first * guide.spacing, apart * guide.spacing)
        behind = (spare[n - 1 - position] - times[0] - labels["work"][0]) / lengths.mean()
        hurry = (
            _HURRY * guide.price * np.clip(1 + behind / 2, 1 / 2, _MOST_HURRY) * (position > _UNHURRIED * n)
        )
        found = children[: _extend(sweep.tables, guide, layer, hurry, children)]
        best = found["value"].argpartition(min(len(found) - 1, 2 * width))[: 2 * width]
        found = found.take(best[found["value"][best].argsort()])
        unlike = np.unique(found["key"] ^ last_key[found["job"]], return_index=True)[1]
        labels = found.take(np.sort(unlike)[:width])
        left = left.take(labels["parent"], axis=0)
        left[np.arange(len(labels)), labels["job"]] = False
        trail.append(np.array([labels["parent"], labels["job"]], np.uint16))
        spend(_WORK_PER_LABEL * (50 + len(labels)))
    sequence, index = [], 0
    for parents, done in reversed(trail):
        sequence.append(int(done[index]))
        index = parents[index]
    return sequence


def _guide(sweep: Sweep, multipliers: Floats, example: Schedule) -> tuple[_Guide, Floats]:
    """With what each job loses by ending at a knot and not sooner."""
    instance, step, order = example.instance, sweep.grid.step, np.array(example.sequence)
    sweep.evaluate(multipliers)
    n, length, least = len(order), instance.processing_time, sweep.least
    steps, span = np.arange(len(least)) * step, max(1, int(length.mean()) // step)
    spacing, smooth = 1 + int(steps[-1]) // (_KNOTS_PER_JOB * n), _smoothed(least, 3 * span)
    knots = np.arange(0, steps[-1] + 2 * spacing, spacing)[:, None]
    price = (
        -np.diff(smooth, append=smooth[-1])[np.minimum(np.array(example.start) // step, len(least) - 1)]
        / step
    )
    setups = price * (model.along(order, instance.initial_setup, instance.setup) + length[order] / 500)
    heat = (
        1e-6
        + _HEAT * abs(setups + model.along(order, instance.initial_setup_cost, instance.setup_cost)).mean()
    )
    first, last = model.hard_windows(instance)
    ends = knots.clip(first, np.maximum(first, last))
    paid = model.end_cost(instance, slice(None), ends, ends) + np.interp(ends - length, steps, smooth)
    paid -= np.interp(ends, steps, smooth)
    debt = -heat * np.logaddexp.accumulate(-paid / heat)
    pair_cost = np.where(model.allowed_pairs(instance), model.pair_costs(instance), example.scaled_cost)
    guide = _Guide(
        jobs=model.jobs_of(instance),
        setup=np.vstack([instance.setup.T, 0 * length]),
        pair_cost=np.vstack([pair_cost[:-1].T, 0.0 * length]),
        multiplier=1.0 * multipliers,
        key=np.random.default_rng(0).integers(2**60, size=n),
        path=_smoothed(least, span // 2),
        debt=(debt - debt[-1]).astype(np.float32),
        spacing=spacing,
        unit=2.0**-sweep.tables.shift,
        price=float(price.mean()),
    )
    return guide, paid - debt


def _smoothed(values: Floats, reach: int) -> Floats:
    sums = np.pad(values, (reach + 1, reach), "reflect", reflect_type="odd").cumsum()
    return (sums[2 * reach + 1 :] - sums[: -2 * reach - 1]) / (2 * reach + 1)


@inline_kernel
def _path(sweep: Tables, guide: _Guide, time: int) -> float:
    return guide.path[at(max(0, time) // sweep.step)]


@inline_kernel
def _has_label(sweep: Tables, job: int, step: int) -> bool:
    block = (sweep.margin + step) // WIDTH
    written = step >= 0 and sweep.useful[at(block), at(job)] and sweep.useful[at(block - 1), at(job)]
    return written and sweep.labels.best[at(job * sweep.stride + sweep.margin + step)] < two.RANGE


@inline_kernel
def _before(sweep: Tables, guide: _Guide, job: int, end: int, left: Flags) -> tuple[int, float]:
    """The job's best end by this one, and what the path before it is likely to cost."""
    data, best, row = guide.jobs[at(job)], sweep.labels.best, job * sweep.stride + sweep.margin
    length, step, cap = data.processing_time, end // sweep.step, sweep.cap * sweep.step
    if not _has_label(sweep, job, step):
        due = max(data.due_end, data.release_date + length)
        saved = _path(sweep, guide, due - length) - _path(sweep, guide, end - length)
        end = due if due < end and end_cost(guide.jobs, at(job), end, end) > saved else end
        return end, _path(sweep, guide, end - length - cap // 2)
    while best[at(row + step - 1)] <= best[at(row + step)] and _has_label(sweep, job, step - 1):
        step, end = step - 1, step * sweep.step - 1
    least, second, neighbour = two.unpack(sweep.labels, row + step)
    value = second if neighbour < len(left) and not left[at(neighbour)] else least
    value -= step_cost(sweep, job, step) + sweep.jobs[at(job)].charge
    return end, min(value * guide.unit, _path(sweep, guide, end - length - cap))


@kernel
def _extend(sweep: Tables, guide: _Guide, layer: _Layer, hurry: float, children: Records) -> int:
    """Write each label's children, and return their number."""
    count = 0
    for parent in range(len(layer.labels)):
        label, left, owed = layer.labels[parent], layer.left[parent], layer.owed[parent]
        for job in layer.jobs:
            if left[at(job)]:
                child, data, pair = children[at(count)], guide.jobs[at(job)], (at(label.job), at(job))
                end, path = _before(
                    sweep, guide, job, min(label.time - guide.setup[pair], data.deadline), left
                )
                child.job, child.parent, child.key = job, parent, label.key ^ guide.key[at(job)]
                child.time, child.work = end - data.processing_time, label.work + data.processing_time
                child.cost = label.cost + guide.pair_cost[pair] - guide.multiplier[at(job)]
                child.cost += end_cost(guide.jobs, at(job), end, end)
                place = max(0.0, (child.time - layer.first) / layer.spacing)
                knot = min(int(place), len(owed) - 2)
                low = owed[at(knot)] - layer.debt[at(knot), at(job)]
                high = owed[at(knot + 1)] - layer.debt[at(knot + 1), at(job)]
                path = _TRUST * path + (1 - _TRUST) * _path(sweep, guide, child.time)
                child.value = child.cost + path + low + (place - knot) * (high - low)
                child.value -= hurry * (child.time + child.work)
                count += 1
    return count

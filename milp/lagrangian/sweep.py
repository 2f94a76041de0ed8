"""The same relaxation for hundreds of jobs: one sweep through time, without a list of arcs.

A job's label at step t is the cheapest path that has ended with it by t, and `least` is the cheapest of all.
Setups are capped: any job may follow that path after a setup of `cap`. So a label that does not beat the
least of `cap` steps before can be dropped, as that offers all that it could. This leaves a few dozen jobs at
any time, and each of those tries only its nearest predecessors.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.core import simd as v
from milp.core import two_best as two
from milp.core.ascent import Floats
from milp.core.engine import watch
from milp.core.simd import WIDTH, Lanes
from milp.core.two_best import DEAD, RANGE, Label, Labels, compiled_scaled, scaled
from milp.lagrangian.grid import Grid, cost_at, narrowed
from milp.lagrangian.network import MAX_INDEX
from psumaa import model
from psumaa.arrays import cost_slope, end_cost
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.jit.records import Records, Words, record
from psumaa.model import Jobs

# `charge` is a job's least setup cost, scaled, less its multiplier. Its `links` predecessors are at least
# `shortest` steps away. It was last `alive` in that block.
_JOB = record("charge", "earliest latest length shortest links alive")
_LINK = record(narrow="job lag cost")  # the setup cost above the least, scaled
_UNCAPPED = 0.6  # about this share of the setups is shorter than the cap
_CELLS_PER_BATCH = 2**17
_CHUNK = 16


class _Tables(NamedTuple):
    """Row j of the labels has step t at `j * stride + margin + t`, and row n is the start.

    `useful[margin // 16 + b, j]` says that job j is alive in block b or the next, and that both are written.
    A step stands for its first time and `spread` more. A cost of `hopeless` is beyond any cutoff.
    """

    model: Jobs
    jobs: Records
    links: Records
    labels: Labels
    useful: NDArray[np.uint8]
    least: Words
    least_job: Words
    waiting: Words
    chosen: Words
    lanes: Words  # 0 to 15, and room for 16 more
    cap: int
    step: int
    spread: int
    stride: int
    margin: int
    shift: int = 0
    hopeless: int = 0


def _layout(instance: Instance, grid: Grid) -> tuple[int, int, int]:
    """The cap, the margin and the stride."""
    length = instance.processing_time // grid.step
    cap = max(1, int(np.quantile(grid.lag[:-1] - length, _UNCAPPED)) + 1)
    margin = ((int(length.max()) + cap) // WIDTH + 2) * WIDTH
    return cap, margin, ((margin + int(grid.latest.max())) // WIDTH + 2 | 1) * WIDTH


def sweep_bytes(instance: Instance, grid: Grid) -> float:
    """The labels, and the tables over pairs of jobs here and in the ascent."""
    n, stride = len(instance), _layout(instance, grid)[2]
    return math.inf if (n + 1) * stride > MAX_INDEX else 8.1 * (n + 2) * stride + 80 * n * n


class Sweep:
    """No schedule that costs at most `cutoff` costs less than any value that `evaluate` returns.

    No multiplier counts for more than its job's rejection cost. The cost of the makespan is left out.
    """

    def __init__(self, instance: Instance, grid: Grid, cutoff: int, clock: Clock) -> None:
        n, (cap, margin, stride) = len(instance), _layout(instance, grid)
        self.grid, self.cutoff, self.clock = grid, cutoff, clock
        self._instance, self._rejection = instance, model.rejection_costs(instance)
        self.blocks, length = int(grid.latest.max()) // WIDTH + 1, instance.processing_time // grid.step
        uncapped = grid.allowed & (grid.lag < length + cap)
        order = np.argsort(np.where(uncapped, grid.lag, MAX_INDEX).T, axis=1, kind="stable")
        links = np.zeros(order.shape, _LINK)
        links["job"], links["lag"] = order, np.take_along_axis(np.minimum(grid.lag, length + cap).T, order, 1)
        costs = np.minimum(model.pair_costs(instance), cutoff + 1)
        self._least_cost = costs.min(axis=0, where=grid.allowed, initial=cutoff + 1)
        self._extra_cost = np.take_along_axis(np.maximum(0, costs - self._least_cost).T, order, 1)

        jobs = np.zeros(n, _JOB)
        jobs["earliest"], jobs["latest"], jobs["length"] = grid.earliest, grid.latest, length
        jobs["links"], jobs["shortest"] = uncapped.sum(axis=0), links["lag"][:, 0]
        labels = two.make_labels((n + 1) * stride, n)
        labels.link[n * stride :], labels.best[n * stride :] = n, DEAD
        labels.best[n * stride + margin :] = 0
        self.tables = _Tables(
            model=model.jobs_of(instance),
            jobs=jobs,
            links=links,
            labels=labels,
            useful=np.zeros((stride // WIDTH, n + 1), np.uint8),
            least=np.full(stride, DEAD, np.int32),
            least_job=np.full(stride, n, np.int32),
            waiting=np.zeros(n + 1, np.int32),
            chosen=np.zeros(WIDTH + 1, np.int32),
            lanes=np.arange(2 * WIDTH, dtype=np.int32),
            cap=cap,
            step=grid.step,
            spread=0 if grid.exact else grid.step - 1,
            stride=stride,
            margin=margin,
        )
        self.tables.useful[:, n] = 1

    def evaluate(self, multipliers: Floats) -> tuple[int, Ints]:
        """The bound at these multipliers, and the cheapest path's jobs in order."""
        total = self._set_prices(multipliers)
        sweep, batch = self.tables, 1 + _CELLS_PER_BATCH // len(multipliers)
        for start in range(0, self.blocks, batch):
            watch(self.clock)
            _forward(sweep, start, min(start + batch, self.blocks))
        end, path = sweep.margin + self.blocks * WIDTH - 1, np.empty(sweep.stride, np.int64)
        length = _trace(sweep, end, path)
        return two.least_cost(int(sweep.least[end]) + total, sweep.shift), path[:length][::-1].copy()

    @property
    def least(self) -> Floats:
        """After `evaluate`, the cheapest path by each step, in costs less multipliers."""
        return np.ldexp(
            self.tables.least[self.tables.margin :][: self.blocks * WIDTH].astype(float), -self.tables.shift
        )

    def worth(self, job: int) -> float:
        """After `evaluate`, a multiplier below which no path would gain by this job."""
        steps, least = np.arange(self.grid.earliest[job], self.grid.latest[job] + 1), self.least
        before = least[np.maximum(0, steps - self.tables.jobs["length"][job])]
        return float((cost_at(self._instance, self.grid, job, steps) + before - least[steps]).min())

    def narrow(self, multipliers: Floats, cutoff: int) -> Grid:
        """The grid with each job kept to the steps at which these multipliers let it meet a lower cutoff."""
        bound = self.evaluate(multipliers)[0]
        if bound <= 0:  # labels may have been cut off at the floor
            return self.grid
        earliest, latest = np.empty((2, len(multipliers)), np.int64)
        _find_windows(
            self.tables, scaled(max(0, cutoff + 1 - bound), self.tables.shift) + 1, earliest, latest
        )
        return narrowed(self.grid, earliest, latest)

    def _set_prices(self, multipliers: Floats) -> int:
        """Returns the sum of the scaled multipliers."""
        sweep, multipliers = self.tables, np.minimum(multipliers, self._rejection)
        shift = two.fitting_shift(sweep.shift if sweep.hopeless else None, self.cutoff, multipliers)
        if not sweep.hopeless or shift != sweep.shift:
            self.tables = sweep._replace(shift=shift, hopeless=min(2**62, scaled(RANGE, -shift)))
            sweep.links["cost"] = scaled(self._extra_cost, shift)
        whole = np.floor(np.ldexp(multipliers, shift)).astype(np.int64)
        sweep.jobs["charge"] = scaled(self._least_cost, shift) - whole
        return int(whole.sum())


@inline_kernel
def _cost(sweep: _Tables, job: int, step: int) -> int:
    time = step * sweep.step
    cost = end_cost(sweep.model, np.uint64(job), time, time + sweep.spread)
    return compiled_scaled(min(cost, sweep.hopeless), sweep.shift)


@inline_kernel
def _price(sweep: _Tables, job: int, now: int) -> Lanes:
    """What a job pays for ending in each lane of a block, less its multiplier. Mostly that is a line."""
    data = sweep.jobs[np.uint64(job)]
    slope, until = cost_slope(sweep.model, np.uint64(job), now * sweep.step)
    inside = data.earliest <= now and now + WIDTH <= data.latest and (now + WIDTH) * sweep.step <= until
    if inside and abs(slope) * sweep.step <= sweep.hopeless >> 8:
        rise = v.multiply(v.load(sweep.lanes, 0), v.splat(compiled_scaled(slope * sweep.step, sweep.shift)))
        cost = v.minimum(v.maximum(v.add(v.splat(_cost(sweep, job, now)), rise), v.splat(0)), v.splat(RANGE))
    else:
        for step in range(now, now + WIDTH):
            within = data.earliest <= step <= data.latest
            sweep.lanes[np.uint64(WIDTH + step - now)] = _cost(sweep, job, step) if within else RANGE
        cost = v.load(sweep.lanes, WIDTH)
    return v.add(cost, v.splat(data.charge))


@inline_kernel
def _any_less(left: Lanes, right: Lanes) -> bool:
    return v.to_mask(v.less(left, right)) != 0


@inline_kernel
def _arrive(sweep: _Tables, job: int, place: int, needed: Lanes) -> Label:
    """The cheapest ways into a job, as far as they come below `needed`."""
    data, links = sweep.jobs[np.uint64(job)], sweep.links[np.uint64(job)]
    label = two.single(v.load(sweep.least, place - data.length - sweep.cap), len(sweep.jobs))
    for start in range(0, data.links, _CHUNK):
        lag = links[np.uint64(start)].lag
        if not _any_less(v.load(sweep.least, place - lag), v.minimum(label[1], needed)):
            break
        count = 0
        for slot in range(start, min(start + _CHUNK, data.links)):
            link = links[np.uint64(slot)]
            sweep.chosen[np.uint64(count)] = slot
            count += sweep.useful[np.uint64(place - link.lag >> 4), np.uint64(link.job)]
        for turn in range(count):
            link = links[np.uint64(sweep.chosen[np.uint64(turn)])]
            value = two.avoiding(two.read(sweep.labels, link.job * sweep.stride + place - link.lag), job)
            label = two.merge(label, two.single(v.add(value, v.splat(link.cost)), link.job))
    return label


@inline_kernel
def _extend(sweep: _Tables, job: int, block: int) -> bool:
    """Let a job end in a block, if that can beat the least. Returns whether its label improved."""
    data, place = sweep.jobs[np.uint64(job)], sweep.margin + block * WIDTH
    price, to_beat = _price(sweep, job, block * WIDTH), v.load(sweep.least, place - sweep.cap)
    needed = v.subtract(to_beat, price)
    if not _any_less(v.load(sweep.least, place - data.shortest), needed):
        return False
    label = _arrive(sweep, job, place, needed)
    label = two.plus(label[0], price), two.plus(label[1], price), label[2]
    if not _any_less(label[0], to_beat):
        return False
    position = job * sweep.stride + place
    old = two.read(sweep.labels, position) if data.alive >= block - 1 else two.dead()
    label = two.merge(old, two.wait_before(label))
    if data.alive < block - 2:
        two.write(sweep.labels, position - WIDTH, two.dead())
    two.write(sweep.labels, position, label)
    revived = data.alive < block
    _mark_alive(sweep, job, block)
    least = v.load(sweep.least, place)
    v.store(
        sweep.least_job, place, v.where(v.less(label[0], least), v.splat(job), v.load(sweep.least_job, place))
    )
    v.store(sweep.least, place, v.minimum(label[0], least))
    return revived or two.improves(old, two.read(sweep.labels, position))


@inline_kernel
def _mark_alive(sweep: _Tables, job: int, block: int) -> None:
    row = sweep.margin // WIDTH + block
    sweep.jobs[job].alive, sweep.useful[row - 1, job], sweep.useful[row, job] = block, 1, 1


@kernel
def _forward(sweep: _Tables, start: int, stop: int) -> None:
    """Fill the labels and the least of a range of blocks. Ranges must follow each other from block 0."""
    n, least = len(sweep.jobs), sweep.least
    for block in range(start, stop):
        now, count = block * WIDTH, 0
        place = sweep.margin + now
        v.store(least, place, v.splat(least[place - 1] if block else 0))
        v.store(sweep.least_job, place, v.splat(n))
        to_beat = v.load(least, place - sweep.cap)
        for job in range(n):
            data, position = sweep.jobs[job], job * sweep.stride + place
            sweep.useful[place // WIDTH, job] = 0
            if block == 0:
                data.alive, sweep.useful[place // WIDTH - 1, job] = -3, 0
            elif data.alive == block - 1:
                label = v.slide(two.read(sweep.labels, position - WIDTH), -15)
                two.write(sweep.labels, position, label)
                if _any_less(label[0], to_beat):
                    _mark_alive(sweep, job, block)
            sweep.waiting[np.uint64(count)] = job
            count += data.earliest < now + WIDTH and now <= data.latest
        changed = True
        while changed:  # short lags read their own block, so they are repeated until nothing improves
            turns, count, changed = count, 0, False
            for turn in range(turns):
                job = sweep.waiting[turn]
                changed |= _extend(sweep, job, block)
                sweep.waiting[np.uint64(count)] = job
                count += sweep.jobs[np.uint64(job)].shortest < WIDTH


@inline_kernel
def _value(sweep: _Tables, job: int, place: int, avoided: int) -> int:
    return two.value_avoiding(sweep.labels, job * sweep.stride + place, avoided)


@kernel
def _trace(sweep: _Tables, place: int, path: Ints) -> int:
    """Write the jobs of the cheapest path at a place, last first. Returns how many."""
    n, length = len(sweep.jobs), 0
    job = following = -1
    while True:
        if job < 0:
            while place > sweep.margin and sweep.least[place - 1] <= sweep.least[place]:
                place -= 1
            job, following = sweep.least_job[place], -1
        if job == n or place < sweep.margin:
            return length
        value = _value(sweep, job, place, following)
        while place > sweep.margin and _value(sweep, job, place - 1, following) <= value < DEAD:
            place -= 1
        path[length], length = job, length + 1
        data, before, lag = sweep.jobs[job], -1, sweep.jobs[job].length + sweep.cap
        cheapest = sweep.least[place - lag] + 0
        for link in sweep.links[job, : data.links]:
            if link.job != following and sweep.useful[(place - link.lag) // WIDTH, link.job]:
                value = _value(sweep, link.job, place - link.lag, job) + link.cost
                if value < cheapest:
                    cheapest, before, lag = value, link.job, link.lag
        job, following, place = before, job, place - lag


@kernel
def _find_windows(sweep: _Tables, slack: int, earliest: Ints, latest: Ints) -> None:
    """After `_forward`, the steps at which each job can end on a path within `slack` of the cheapest.

    What such a path does later could also follow the least of `cap` steps before. So up to this job, it is
    within `slack` of that.
    """
    for job in range(len(sweep.jobs)):
        data = sweep.jobs[job]
        earliest[job], latest[job] = data.latest + 1, -1
        for now in range(data.earliest // WIDTH * WIDTH, data.latest + 1, WIDTH):
            place = sweep.margin + now
            needed = v.subtract(v.load(sweep.least, place - sweep.cap), _price(sweep, job, now))
            if _any_less(v.subtract(v.load(sweep.least, place - data.shortest), v.splat(slack + 1)), needed):
                earliest[job], latest[job] = min(earliest[job], now), now + WIDTH - 1

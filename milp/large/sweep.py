"""The cheapest path through the network, block by block, without a list of its arcs.

A job's label at step t is the cheapest path that has ended with it by t, and the *hub* is the cheapest of
all. Any job may follow the hub after a setup of `cut`, which stands for all setups that long or longer. So
a label that does not beat the hub of `cut` steps before can be dropped: the hub offers all that it could.
That leaves a few dozen jobs at any time, and each of those tries only its nearest predecessors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.network import lanes as v
from milp.network import two_best as two
from milp.network.graph import Records, Words
from milp.network.lanes import WIDTH, Lanes
from milp.network.two_best import DEAD, RANGE, Label, Labels
from psumaa.instance import Ints
from psumaa.jit import inline_kernel, kernel

# A job is early before step `opens / step` and late after `closes / step`. `charge` is its least fee, scaled,
# less its multiplier. Its `links` predecessors are at least `shortest` steps away, as is the hub.
JOB = np.dtype(
    [(field, np.int64) for field in ("opens", "closes", "alpha", "beta", "charge")]
    + [(field, np.int32) for field in ("earliest", "latest", "length", "shortest", "links", "alive")]
)
LINK = np.dtype([(field, np.int32) for field in ("job", "lag", "fee")])  # the fee above the least, scaled
_CHUNK = 16


class Sweep(NamedTuple):
    """Row j of the labels has step t at `j * stride + margin + t`, and row n is the start.

    `useful[margin // 16 + b, j]` says that job j is alive in block b or the next, and that both are written.
    `ramps` holds for each job what its earliness falls and its tardiness rises over a block.
    """

    jobs: Records
    links: Records
    ramps: Words
    labels: Labels
    useful: NDArray[np.uint8]
    hub: Words
    hub_job: Words
    waiting: Words
    chosen: Words
    cut: int
    step: int
    shift: int
    stride: int
    margin: int


@inline_kernel
def _scaled(cost: int, shift: int) -> int:
    top = RANGE >> shift if shift >= 0 else 2**62
    cost = min(max(cost, -top), top)
    return cost << shift if shift >= 0 else min(max(cost >> -shift, -RANGE), RANGE)


@inline_kernel
def _price(sweep: Sweep, job: int, now: int) -> Lanes:
    """What a job pays for ending in each lane of a block, less its multiplier."""
    data, top = sweep.jobs[np.uint64(job)], v.splat(RANGE)
    early = v.splat(_scaled(data.alpha * (data.opens - now * sweep.step), sweep.shift))
    late = v.splat(_scaled(data.beta * (now * sweep.step - data.closes), sweep.shift))
    early = v.subtract(early, v.load(sweep.ramps, 2 * WIDTH * job))
    late = v.add(late, v.load(sweep.ramps, 2 * WIDTH * job + WIDTH))
    penalty = v.maximum(v.maximum(early, late), v.splat(0))
    if now < data.earliest or now + WIDTH > data.latest:
        inside = 0xFFFF << max(0, data.earliest - now) & 0xFFFF >> max(0, now + WIDTH - 1 - data.latest)
        penalty = v.where(v.to_flags(inside), penalty, top)
    return v.add(v.minimum(penalty, top), v.splat(data.charge))


@inline_kernel
def _any_less(left: Lanes, right: Lanes) -> bool:
    return v.to_mask(v.less(left, right)) != 0


@inline_kernel
def _arrive(sweep: Sweep, job: int, place: int, needed: Lanes) -> Label:
    """The cheapest ways into a job, as far as they come below `needed`."""
    data, links = sweep.jobs[np.uint64(job)], sweep.links[np.uint64(job)]
    label = two.single(v.load(sweep.hub, place - data.length - sweep.cut), len(sweep.jobs))
    for start in range(0, data.links, _CHUNK):
        lag = links[np.uint64(start)].lag
        if not _any_less(v.load(sweep.hub, place - lag), v.minimum(label[1], needed)):
            break
        count = 0
        for slot in range(start, min(start + _CHUNK, data.links)):
            link = links[np.uint64(slot)]
            sweep.chosen[np.uint64(count)] = slot
            count += sweep.useful[np.uint64(place - link.lag >> 4), np.uint64(link.job)]
        for turn in range(count):
            link = links[np.uint64(sweep.chosen[np.uint64(turn)])]
            value = two.avoiding(two.read(sweep.labels, link.job * sweep.stride + place - link.lag), job)
            label = two.merge(label, two.single(v.add(value, v.splat(link.fee)), link.job))
    return label


@inline_kernel
def _extend(sweep: Sweep, job: int, block: int) -> bool:
    """Let a job end in a block, if that can beat the hub. Returns whether its label improved."""
    data, place = sweep.jobs[np.uint64(job)], sweep.margin + block * WIDTH
    price, to_beat = _price(sweep, job, block * WIDTH), v.load(sweep.hub, place - sweep.cut)
    needed = v.subtract(to_beat, price)
    if not _any_less(v.load(sweep.hub, place - data.shortest), needed):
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
    hub = v.load(sweep.hub, place)
    v.store(sweep.hub_job, place, v.where(v.less(label[0], hub), v.splat(job), v.load(sweep.hub_job, place)))
    v.store(sweep.hub, place, v.minimum(label[0], hub))
    return revived or two.improves(old, two.read(sweep.labels, position))


@inline_kernel
def _mark_alive(sweep: Sweep, job: int, block: int) -> None:
    row = sweep.margin // WIDTH + block
    sweep.jobs[job].alive, sweep.useful[row - 1, job], sweep.useful[row, job] = block, 1, 1


@kernel
def forward(sweep: Sweep, start: int, stop: int) -> None:
    """Fill the labels and the hub of a range of blocks. Ranges must follow each other from block 0."""
    n, hub = len(sweep.jobs), sweep.hub
    for block in range(start, stop):
        now, count = block * WIDTH, 0
        place = sweep.margin + now
        v.store(hub, place, v.splat(hub[place - 1] if block else 0))
        v.store(sweep.hub_job, place, v.splat(n))
        to_beat = v.load(hub, place - sweep.cut)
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
def _value(sweep: Sweep, job: int, place: int, avoided: int) -> int:
    best, second, neighbour = two.unpack(sweep.labels, job * sweep.stride + place)
    return second if neighbour == avoided else best


@kernel
def trace(sweep: Sweep, place: int, path: Ints) -> int:
    """Write the jobs of the hub's path at a place, last first. Returns how many."""
    n, length = len(sweep.jobs), 0
    job = following = -1
    while True:
        if job < 0:
            while place > sweep.margin and sweep.hub[place - 1] <= sweep.hub[place]:
                place -= 1
            job, following = sweep.hub_job[place], -1
        if job == n or place < sweep.margin:
            return length
        value = _value(sweep, job, place, following)
        while place > sweep.margin and _value(sweep, job, place - 1, following) <= value < DEAD:
            place -= 1
        path[length], length = job, length + 1
        data, before, lag = sweep.jobs[job], -1, sweep.jobs[job].length + sweep.cut
        cheapest = sweep.hub[place - lag] + 0
        for link in sweep.links[job, : data.links]:
            if link.job != following and sweep.useful[(place - link.lag) // WIDTH, link.job]:
                value = _value(sweep, link.job, place - link.lag, job) + link.fee
                if value < cheapest:
                    cheapest, before, lag = value, link.job, link.lag
        job, following, place = before, job, place - lag


@kernel
def find_windows(sweep: Sweep, slack: int, earliest: Ints, latest: Ints) -> None:
    """After `forward`, the steps at which each job can end on a path within `slack` of the cheapest.

    What such a path does later could also follow the hub of `cut` steps before. So up to this job, it is
    within `slack` of that.
    """
    for job in range(len(sweep.jobs)):
        data = sweep.jobs[job]
        earliest[job], latest[job] = data.latest + 1, -1
        for now in range(data.earliest // WIDTH * WIDTH, data.latest + 1, WIDTH):
            place = sweep.margin + now
            needed = v.subtract(v.load(sweep.hub, place - sweep.cut), _price(sweep, job, now))
            if _any_less(v.subtract(v.load(sweep.hub, place - data.shortest), v.splat(slack + 1)), needed):
                earliest[job], latest[job] = min(earliest[job], now), now + WIDTH - 1

"""The label search: a beam search over sets of jobs, and a proof whenever the beam is never cut."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp.network.edges import Edges, find_edges
from milp.network.empty_time import shortened
from milp.network.exchange import jobs_of
from milp.network.extend import LABEL, OFFER, UNREACHED, Guide, Layer, Nursery, accept, extend, let_wait
from milp.network.graph import Words, watch
from milp.network.grid import arc_costs
from milp.network.relaxation import Relaxation
from psumaa.instance import Ints

_LABELS_PER_BATCH = 2**10
_OFFERS_PER_BATCH = 2**16
_CHILDREN, _OFFERS = 3, 8  # room in the nursery, per label of the beam's width
_WORK_PER_LAYER = 50_000


@dataclass(frozen=True)
class Outcome:
    """The cheapest sequence found, if any. No sequence that was missed costs less than `bound`."""

    sequence: list[int] | None
    bound: int
    cramped: bool  # memory, not the width, cut the beam


class _Trail(NamedTuple):
    """What is kept of a layer, to read a sequence back."""

    labels: Words  # columns: job, first, last, offset
    origin: Words


def search(relaxation: Relaxation, width: int) -> Outcome:
    """Search a freshly pruned network, keeping the `width` most promising labels of each layer."""
    edges = find_edges(relaxation, relaxation.spare_bytes // 2)
    if edges is None:
        return Outcome(None, 0, cramped=True)
    return _Beam(relaxation, edges, width).run()


class _Beam:
    def __init__(self, relaxation: Relaxation, edges: Edges, width: int) -> None:
        self.relaxation, self.guide = relaxation, _make_guide(relaxation, edges)
        self.size = len(relaxation.instance)
        self.words = (self.size + 63) // 64
        self.degree = int(np.diff(edges.start).max())
        room = relaxation.spare_bytes - edges.edges.nbytes - 16 * len(edges.start)
        # The nursery with its table, the sorting of it, and two layers.
        per_label = (_CHILDREN + 2) * (LABEL.itemsize + 8 * self.words + 40) + _OFFERS * OFFER.itemsize
        self.width = max(1, min(width, room // 2 // per_label))
        self.room = room - self.width * per_label
        self.cramped = self.width < width
        self.cut_at = relaxation.limit + 1  # the least bound of any label that was dropped
        self.trails: list[_Trail] = []

    def run(self) -> Outcome:
        layer = Layer(np.zeros(1, LABEL), np.zeros((1, self.words), np.int64), np.zeros(1, np.int64))
        layer.labels["job"], layer.labels["bound"] = self.size, -(2**31)
        while len(self.trails) < self.size and len(layer.labels):
            layer = self._select(layer, self._extend(layer))
        relaxation = self.relaxation
        bound = relaxation.ceiling + 1 if self.cut_at > relaxation.limit else relaxation.cost_of(self.cut_at)
        return Outcome(self._read_back(layer) if len(layer.labels) else None, bound, self.cramped)

    def _extend(self, layer: Layer) -> Nursery:
        parents, limit = len(layer.labels), self.relaxation.limit
        children, offers = (
            min(parents * self.degree, k * self.width) + self.degree for k in (_CHILDREN, _OFFERS)
        )
        nursery = Nursery(
            labels=np.empty(children, LABEL),
            sets=np.empty((children, self.words), np.int64),
            table=np.full(1 << (2 * children).bit_length(), -1, np.int32),
            offers=np.empty(offers, OFFER),
            used=np.zeros(3, np.int64),
        )
        for start in range(0, parents, _LABELS_PER_BATCH):
            watch(self.relaxation.clock)
            stop = min(start + _LABELS_PER_BATCH, parents)
            reached = extend(self.guide, layer, nursery, limit, start, stop)
            if reached < stop:  # labels are in order of their bound, so the rest are no better
                self.cut_at = min(self.cut_at, int(layer.labels["bound"][reached]))
                break
        self.relaxation.work += _WORK_PER_LAYER + 3 * int(nursery.used[2]) + 20 * int(nursery.used[1])
        return nursery

    def _select(self, layer: Layer, nursery: Nursery) -> Layer:
        """The best children that fit the width and the memory, with their costs."""
        children, offers = nursery.labels[: nursery.used[0]], nursery.offers[: nursery.used[1]]
        order = np.sort(children["bound"].astype(np.int64) << 32 | np.arange(len(children))) & 0xFFFFFFFF
        lengths = (children["last"] - children["first"] + 1)[order[: self.width]]
        ends = np.cumsum(lengths)
        # Costs take 8 bytes a step until the next layer is made. Trails stay: leave room for later ones.
        shares = min(self.size - len(self.trails), 8)
        needed = (8 + 4 * shares) * ends + 16 * shares * np.arange(1, len(ends) + 1)
        count = int(np.searchsorted(needed, min(self.room - layer.costs.nbytes, 2**33), side="right"))
        self.cramped |= count < len(ends)
        if count < len(children):
            self.cut_at = min(self.cut_at, int(children["bound"][order[count]]))

        kept, steps = order[:count], int(ends[count - 1]) if count else 0
        children["rank"][kept] = np.arange(count)
        children["offset"][kept] = (ends - lengths)[:count]
        following = Layer(children.take(kept), nursery.sets.take(kept, axis=0), np.full(steps, UNREACHED))
        origin = np.empty(steps, np.int32)
        for start in range(0, len(offers), _OFFERS_PER_BATCH):
            watch(self.relaxation.clock)
            accept(
                self.guide,
                layer,
                children,
                offers[start : start + _OFFERS_PER_BATCH],
                following.costs,
                origin,
            )
        let_wait(following, origin)
        columns = np.column_stack([following.labels[field] for field in ("job", "first", "last", "offset")])
        self.trails.append(_Trail(columns, origin))
        self.room -= columns.nbytes + origin.nbytes
        return following

    def _read_back(self, layer: Layer) -> list[int]:
        labels = layer.labels
        index = int(layer.costs[labels["offset"] + labels["last"] - labels["first"]].argmin())
        sequence: list[int] = []
        step = UNREACHED
        for trail in reversed(self.trails):
            job, first, last, offset = trail.labels[index].tolist()
            step = min(last, step - int(self.guide.lag[job, sequence[-1]]) if sequence else step)
            while trail.origin[offset + step - first] < 0:
                step -= 1
            index = int(trail.origin[offset + step - first])
            sequence.append(job)
        return sequence[::-1]


def _make_guide(relaxation: Relaxation, edges: Edges) -> Guide:
    instance, grid = relaxation.instance, relaxation.grid
    n, lag = len(instance), grid.lag
    latest: Ints = np.full(n, -1)
    np.maximum.at(latest, edges.edges["job"], edges.edges["last"].astype(np.int64))
    deadline = latest - np.where(grid.allowed[:n], lag[:n], UNREACHED).min(axis=0)
    urgent = np.argsort(deadline)
    return Guide(
        jobs=jobs_of(instance),
        step=grid.step,
        cuts=grid.cuts,
        lag=lag,
        setup_cost=arc_costs(instance),
        on_time=shortened(grid.cuts, instance.due_start) // grid.step,
        base=relaxation.network.states["base"].copy(),
        edges=edges,
        behind=relaxation.behind,
        multiplier=relaxation.prices.multiplier,
        shift=relaxation.shift,
        keys=np.random.default_rng(0).integers(2**62, size=n),
        urgent=urgent,
        deadline=deadline[urgent],
    )

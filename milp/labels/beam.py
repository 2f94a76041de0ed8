"""One pass of the search, a position at a time. If the beam is never cut, the pass is a proof."""

from collections.abc import Callable

import numpy as np

from milp.labels.extend import LABEL, Layer, extend
from milp.labels.outlook import Outlook
from milp.labels.paths import DEAD, JOB_BITS
from milp.labels.windows import Windows
from milp.network.graph import Records
from psumaa.instance import Flags, Ints

_WORK_PER_BATCH = 2**20
_WORK_PER_LAYER, _WORK_PER_LABEL = 5000, 10
_CHILDREN = 2  # room for them, per label of the width
_INDEX_BITS = 26


def widest_beam(size: int, room: int) -> int:
    """The width that fits in `room` bytes: two layers, the children, their sorting, and the trail."""
    per_label = (_CHILDREN + 2) * LABEL.itemsize + 3 * (size // 8 + 8) + 48 + 6 * size
    return min(room // per_label, 2**_INDEX_BITS)


class Beam:
    """Keeps the `width` most promising labels of each layer. `spend` is told the work of each batch."""

    def __init__(self, outlook: Outlook, windows: Windows, width: int, spend: Callable[[int], None]) -> None:
        self._outlook, self._width, self._spend = outlook, width, spend
        self._needs, self._bits = _pack(windows.before.T), _pack(np.eye(outlook.size, dtype=np.bool_))
        self._time_shift = max(0, int(windows.latest.max()).bit_length() - JOB_BITS)
        self._children = np.empty(min(_CHILDREN * width, 2**14), LABEL)
        self._least_cut = DEAD

    @property
    def bound(self) -> int:
        """No schedule that the pass missed costs less than this."""
        beyond = self._outlook.table.ceiling + 1
        return beyond if self._least_cut == DEAD else self._outlook.cost_of(self._least_cut >> JOB_BITS)

    def run(self) -> list[int] | None:
        """The cheapest sequence found within the ceiling, if any."""
        table, size = self._outlook.table, self._outlook.size
        labels, sets = np.zeros(1, LABEL), np.zeros_like(self._bits[:1])
        labels["job"], labels["owed"] = size, table.jobs["multiplier"].sum()
        trail = []
        for position in range(1, size + 1):
            cells = table.cells[table.start[position] : table.start[position + 1]]
            labels = _grouped(self._extend(labels, sets, cells))
            if not len(labels):
                return None
            sets = sets.take(labels["parent"], axis=0) | self._bits.take(labels["job"], axis=0)
            trail.append((labels["parent"].copy(), labels["job"].astype(np.int16)))
            self._spend(_WORK_PER_LAYER + _WORK_PER_LABEL * len(labels))
        index = (labels["cost"] - labels["slope"] * (labels["last"] - labels["first"])).argmin()
        sequence = []
        for parents, jobs in reversed(trail):
            sequence.append(int(jobs[index]))
            index = parents[index]
        return sequence[::-1]

    def _extend(self, labels: Records, sets: Ints, cells: Records) -> Records:
        undone, tally = np.empty(len(cells), np.int64), np.zeros(2, np.int64)
        start, cut = 0, DEAD
        while start < len(labels):
            layer = Layer(
                labels, sets, cells, self._needs, self._children, undone, tally, self._time_shift, cut
            )
            tally[1] = 0
            start = extend(self._outlook.table, layer, start, _WORK_PER_BATCH)
            self._spend(int(tally[1]))
            if start < len(labels) and tally[1] < _WORK_PER_BATCH:  # the children ran out of room
                if 2 * tally[0] > 3 * self._width:
                    cut, tally[0] = self._cut(tally[0]), self._width
                else:
                    self._grow(tally[0])
        if tally[0] > self._width:
            self._cut(tally[0])
        return self._children[: min(tally[0], self._width)]

    def _cut(self, count: int) -> int:
        """Move the best children to the front. Returns the best rank among the others."""
        children, width = self._children, self._width
        order = children["rank"][:count].argpartition(width)
        cut, kept = int(children["rank"][order[width]]), order[:width]
        dropped = order[width:]
        children[dropped[dropped < width]] = children.take(kept[kept >= width])
        self._least_cut = min(self._least_cut, cut)
        return cut

    def _grow(self, count: int) -> None:
        full, usual = self._children, _CHILDREN * self._width
        self._children = np.empty(usual if len(full) < usual else 2 * len(full), LABEL)
        self._children[:count] = full[:count]


def _grouped(labels: Records) -> Records:
    """A copy in order of key. Sets that share a key may be split into more groups, which is only slower."""
    order = np.sort(labels["key"] >> _INDEX_BITS << _INDEX_BITS | np.arange(len(labels)))
    return labels.take(order & (2**_INDEX_BITS - 1))


def _pack(flags: Flags) -> Ints:
    """Each row as words of 64 bits."""
    padded = np.ascontiguousarray(np.pad(flags, ((0, 0), (0, -flags.shape[1] % 64))))
    return np.packbits(padded, axis=1, bitorder="little").view("<i8")

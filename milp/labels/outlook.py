"""A Lagrangian bound on what the rest of a schedule costs, by position, job and time.

Its clock is as coarse as the work that it is allowed requires, so the size of the times does not matter.
"""

import numpy as np

from milp.labels.paths import ARC, CELL, DEAD, JOB, JOB_BITS, Table, fill, read_path
from milp.labels.windows import Windows
from milp.reach import NEVER
from psumaa.instance import Instance, Ints

_CEILING_BITS = 33  # with multipliers of up to 8 ceilings, sums over all jobs stay far below DEAD
_BYTES_PER_ENTRY = 32
_WORK_PER_ARC, _WORK_PER_ENTRY = 50, 12  # against 1 for an arc at one step


class Outlook:
    """The cells that `windows` leave. `set_pace` chooses the clock, and `evaluate` fills `table`."""

    def __init__(self, instance: Instance, windows: Windows) -> None:
        self.size = n = len(instance)
        self._jobs = np.zeros(n + 1, JOB)
        for field in ("due_start", "due_end", "earliness_cost", "tardiness_cost"):
            self._jobs[field][:n] = getattr(instance, field)
        self._jobs["latest"][:n], self._jobs["least_lag"][:n] = windows.latest, windows.lag.min(axis=0)
        self._jobs["key"] = np.random.default_rng(0).integers(2**62, size=n + 1)
        self._arcs = np.zeros((n + 1, n), ARC)
        self._arcs["lag"], self._arcs["price"] = windows.lag, windows.price
        self._arcs["distance"][:n] = windows.distance
        self._cells, self._start = _find_cells(windows)
        counts = np.diff(self._start)
        degree = (windows.lag < NEVER).sum(axis=1)[self._cells["job"]]
        self._degree = np.minimum(degree, np.repeat(counts[1:], counts[:-1]))
        self._finest = int(np.gcd.reduce(windows.lag, axis=None, where=windows.lag < NEVER, initial=0)) or 1
        self.step = self.work = 0

    def set_pace(self, work: float, room: int) -> bool:
        """Take the finest clock on which a pass fits the work and the bytes. Returns True if it is new."""
        cells, step = self._cells, self._finest
        least_work = _WORK_PER_ARC * int(self._degree.sum())
        while True:
            lengths = cells["latest"] // step - cells["earliest"] // step + 1
            needed = float(lengths.astype(float) @ (self._degree + _WORK_PER_ENTRY))
            fits = needed <= max(work, 2 * least_work) and _BYTES_PER_ENTRY * int(lengths.sum()) <= room
            if fits or lengths.max() == 1:
                break
            step *= 2
        if step == self.step:
            return False
        self.step, self.work = step, least_work + int(needed)
        cells["first"], cells["last"] = cells["earliest"] // step, cells["latest"] // step
        cells["base"] = np.cumsum(lengths) - lengths - cells["first"]
        after, onward = np.zeros((2, 2, lengths.sum()), np.int64)
        self.table = Table(self._jobs, self._arcs, cells, self._start, after, onward, step, 0, 0)
        return True

    @property
    def nbytes(self) -> int:
        return self._arcs.nbytes + self._cells.nbytes + 2 * self.table.after.nbytes

    def evaluate(self, multipliers: np.ndarray, ceiling: int) -> tuple[int, Ints | None]:
        """The bound in the table's units, and its path unless there is none within the ceiling."""
        shift = _CEILING_BITS - (ceiling + 1).bit_length()
        self.table = table = self.table._replace(shift=shift, ceiling=ceiling)
        most = 8 << _CEILING_BITS
        self._jobs["multiplier"][:-1] = np.clip(np.ldexp(multipliers, shift), -most, most)
        fill(table)
        value = (int(table.after[0, 0]) >> JOB_BITS) + int(self._jobs["multiplier"].sum())
        if table.after[0, 0] >= DEAD // 2 or self.cost_of(value) > ceiling:
            return value, None
        path = np.empty(self.size, np.int64)
        read_path(table, path)
        return value, path

    def cost_of(self, value: int) -> int:
        """The least whole cost that has at least this value."""
        shift = self.table.shift
        return -(-value >> shift) if shift >= 0 else value << -shift


def _find_cells(windows: Windows) -> tuple[np.ndarray, Ints]:
    """The k-th job ends between the k-th earliest and the k-th latest end, with room for the others' lags."""
    n = len(windows.earliest)
    busy = np.cumsum(np.sort(np.minimum(windows.lag.min(axis=0), windows.earliest)))
    low = np.maximum(np.sort(windows.earliest), busy)
    high = np.minimum(np.sort(windows.latest), windows.latest.max() - np.append(0, busy[:-1])[::-1])
    urgent = np.argsort(windows.latest, kind="stable")
    first, last = (ends[urgent] for ends in windows.positions())
    position = np.arange(1, n + 1)[:, None]
    inside = (first <= position) & (position <= last)
    inside &= (windows.earliest[urgent] <= high[:, None]) & (low[:, None] <= windows.latest[urgent])
    rows, columns = np.nonzero(inside & (low <= high)[:, None])
    cells, jobs = np.zeros(len(rows) + 1, CELL), urgent[columns]
    cells["job"] = np.append(n, jobs)
    cells["earliest"][1:] = np.maximum(windows.earliest[jobs], low[rows])
    cells["latest"][1:] = np.minimum(windows.latest[jobs], high[rows])
    return cells, np.append(0, 1 + np.searchsorted(rows, np.arange(n + 2)))

"""The model of Gomes Jr., Carvalho, Munhoz and Souza in PuLP (paper, section 4).

Jobs are 1 to n, and 0 and n + 1 are the dummy jobs that open and close the sequence. Job i starts at s_i,
and is e_i early or t_i late; y_ij is 1 if j comes right after i. A first-job setup is S_0j.
Release dates, deadlines and precedences add rows, setup costs add terms, and a forbidden pair has no y.
The makespan is s_n+1. r_i is 1 if job i is left out, which lifts its rows, and u_i is 1 if it pays its fee.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pulp

from milp.external.task import Plan, Region, Scaled


class Model:
    """The model as printed, or on a region with an M for each arc."""

    def __init__(self, scaled: Scaled, region: Region | None) -> None:
        self.problem = pulp.LpProblem("psumaa", pulp.LpMinimize)
        self._scaled, self._region = scaled, region
        self._size = n = len(scaled.arrays.processing_time)
        self._length = [0, *scaled.arrays.processing_time.tolist(), 0]
        add = self.problem.add_variable
        self._ranges = self._start_ranges()
        self._s = [add(f"s_{i}", *self._ranges[i]) for i in range(n + 2)]
        self._e = {i: add(f"e_{i}", 0) for i in range(1, n + 1)}
        self._t = {i: add(f"t_{i}", 0) for i in range(1, n + 1)}
        self._y: dict[tuple[int, int], Any] = {}
        self._r, self._u = (
            {i: add(f"{name}_{i}", 0, 1, cat=pulp.LpBinary) for i in (np.flatnonzero(has) + 1).tolist()}
            for name, has in (("r", scaled.arrays.rejection_cost >= 0), ("u", scaled.arrays.late_fee > 0))
        )

        allowed = ~np.pad(scaled.arrays.forbidden, 1)
        allowed[0] = allowed.diagonal()
        allowed &= True if region is None else region.arcs
        for i in range(n + 1):
            for j in range(1, n + 2):
                if i != j and allowed[i, j]:
                    self._y[i, j] = add(f"y_{i}_{j}", 0, 1, cat=pulp.LpBinary)
                    self._add_precedence(i, j)
        self._add_objective()
        self._add_assignment()
        self._add_windows()
        self._add_hard_windows()
        self._add_order()

    def sequence(self, value: Callable[[Any], float]) -> list[int]:
        """A solution's job indices by start time, which gives an order even if the arcs do not."""
        jobs = [i for i in self._e if i not in self._r or value(self._r[i]) < 0.5]
        return [i - 1 for i in sorted(jobs, key=lambda i: value(self._s[i]))]

    def point(self, plan: Plan) -> dict[str, int]:
        """The variables that need not be 0 in a plan."""
        arrays = self._scaled.arrays
        values = {self._s[-1].name: max(self._ranges[-1][0], int(plan.ends.max()))}
        for job, end in enumerate(plan.ends.tolist()):
            if end < 0:
                start = max(self._ranges[job + 1][0], int(arrays.release_date[job]))
                values |= {self._r[job + 1].name: 1, self._s[job + 1].name: start}
                continue
            if job + 1 in self._u:
                values[self._u[job + 1].name] = int(end > arrays.due_end[job])
            values[self._s[job + 1].name] = end - self._length[job + 1]
            values[self._e[job + 1].name] = max(0, int(arrays.due_start[job]) - end)
            values[self._t[job + 1].name] = max(0, end - int(arrays.due_end[job]))
        path = [0, *(job + 1 for job in plan.sequence), self._size + 1]
        return values | {self._y[arc].name: 1 for arc in pairwise(path)}

    def _start_ranges(self) -> list[tuple[int, Any]]:
        """(7), or the region's ranges, widened to whole steps."""
        if self._region is None:
            return [(0, None)] * (self._size + 2)
        arrays, step, horizon = self._scaled.arrays, self._scaled.step, self._scaled.horizon
        low = np.maximum(0, self._region.earliest // step - arrays.processing_time)
        high = np.minimum(horizon, -(-self._region.latest // step)) - arrays.processing_time
        last = (0 if arrays.makespan_cost else horizon, horizon)
        return [(0, 0), *zip(low.tolist(), high.tolist(), strict=True), last]

    def _add_objective(self) -> None:
        """(1), and the further costs."""
        arrays = self._scaled.arrays
        alpha, beta = arrays.earliness_cost.tolist(), arrays.tardiness_cost.tolist()
        price = np.pad(np.vstack([arrays.initial_setup_cost, arrays.setup_cost]), ((0, 0), (1, 1))).tolist()
        terms = [alpha[i - 1] * self._e[i] + beta[i - 1] * self._t[i] for i in self._e]
        terms += [int(arrays.rejection_cost[i - 1]) * r for i, r in self._r.items()]
        terms += [int(arrays.late_fee[i - 1]) * u for i, u in self._u.items()]
        terms += [arrays.makespan_cost * self._s[-1]] if arrays.makespan_cost else []
        self.problem += pulp.lpSum(terms + [price[i][j] * y for (i, j), y in self._y.items() if price[i][j]])

    def _setup(self, i: int, j: int) -> int:
        setups_from = self._scaled.arrays.setup[i - 1] if i else self._scaled.arrays.initial_setup
        return int(setups_from[j - 1]) if j <= self._size else 0

    def _lifted(self, i: int, by: int) -> Any:
        """A term that is this much if job i is left out."""
        return by * self._r[i] if i in self._r else 0

    def _add_precedence(self, i: int, j: int) -> None:
        """(2). M is the most by which the end of i can pass the start of j."""
        s, length, setup = self._s, self._length[i], self._setup(i, j)
        latest_start = self._ranges[i][1]
        big = self._scaled.horizon if latest_start is None else latest_start + length - self._ranges[j][0]
        if big + setup > 0:  # or else the ranges imply the row
            row = s[j] - s[i] - (big + setup) * self._y[i, j] >= length - big
            self.problem += row, f"precedence_{i}_{j}"

    def _add_assignment(self) -> None:
        """(3) and (4)"""
        for side, name in enumerate(("successor", "predecessor")):
            groups: dict[int, list[Any]] = defaultdict(list)
            for arc, variable in self._y.items():
                groups[arc[side]].append(variable)
            for job in range(side, self._size + 1 + side):
                self.problem += pulp.lpSum(groups[job]) + self._lifted(job, 1) == 1, f"{name}_{job}"

    def _add_windows(self) -> None:
        """(5) and (6), and the fees."""
        arrays = self._scaled.arrays
        for i, (opens, closes) in enumerate(np.c_[arrays.due_start, arrays.due_end].tolist(), 1):
            end, most_late = self._s[i] + self._length[i], max(0, self._scaled.horizon - closes)
            self.problem += end + self._e[i] + self._lifted(i, max(0, opens)) >= opens, f"earliness_{i}"
            self.problem += end - self._t[i] - self._lifted(i, most_late) <= closes, f"tardiness_{i}"
            if i in self._u:
                self.problem += self._t[i] - most_late * self._u[i] <= 0, f"fee_{i}"

    def _add_hard_windows(self) -> None:
        """Rows, not bounds, so that a window too short for its job gives a valid file with no solution."""
        arrays, horizon = self._scaled.arrays, self._scaled.horizon
        for i, (release, deadline) in enumerate(np.c_[arrays.release_date, arrays.deadline].tolist(), 1):
            if release > 0:
                arcs = [
                    (h, i) for h in range(self._size + 1) if arrays.setup_after_release and (h, i) in self._y
                ]
                setup = pulp.lpSum(self._setup(*arc) * self._y[arc] for arc in arcs)
                self.problem += self._s[i] - setup >= release, f"release_{i}"
            if deadline < horizon:
                start = self._s[i] - self._lifted(i, horizon - deadline)
                self.problem += start <= deadline - self._length[i], f"deadline_{i}"

    def _add_order(self) -> None:
        """The given precedences, and a row that the others imply, which bounds the makespan."""
        arrays, s = self._scaled.arrays, self._s
        for i, j in (arrays.precedence + 1).tolist():
            self.problem += (
                s[j] - s[i] + self._lifted(j, self._scaled.horizon) >= self._length[i],
                f"before_{i}_{j}",
            )
            if i in self._r:
                self.problem += self._r[i] - self._lifted(j, 1) <= 0, f"needs_{i}_{j}"
        if arrays.makespan_cost:
            work = pulp.lpSum((self._setup(i, j) + self._length[j]) * y for (i, j), y in self._y.items())
            self.problem += s[-1] - work >= 0, "makespan"

"""The model of Gomes Jr., Carvalho, Munhoz and Souza in PuLP (paper, section 4).

Jobs are 1 to n, and 0 and n + 1 are the dummy jobs that open and close the sequence. Job i starts at s_i,
and is e_i early or t_i late; y_ij is 1 if j comes right after i. A first-job setup is S_0j.
Release dates and deadlines add rows, setup costs add terms, and a forbidden pair has no y.
"""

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

        allowed = ~np.pad(scaled.arrays.forbidden, 1) & (True if region is None else region.arcs)
        for i in range(n + 1):
            for j in range(1, n + 2):
                if i != j and allowed[i, j]:
                    self._y[i, j] = add(f"y_{i}_{j}", 0, 1, cat=pulp.LpBinary)
                    self._add_precedence(i, j)
        self._add_objective()
        self._add_assignment()
        self._add_windows()
        self._add_hard_windows()

    def start_names(self) -> list[str]:
        """The names of the real jobs' start times, in job order."""
        return [variable.name for variable in self._s[1:-1]]

    def point(self, plan: Plan) -> dict[str, int]:
        """The variables that need not be 0 in a plan."""
        arrays = self._scaled.arrays
        values = {self._s[-1].name: self._scaled.horizon}
        for job, end in enumerate(plan.ends.tolist()):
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
        return [(0, 0), *zip(low.tolist(), high.tolist(), strict=True), (horizon, horizon)]

    def _add_objective(self) -> None:
        """(1), and the setup costs."""
        arrays = self._scaled.arrays
        alpha, beta = arrays.earliness_cost.tolist(), arrays.tardiness_cost.tolist()
        price = np.pad(np.vstack([arrays.initial_setup_cost, arrays.setup_cost]), ((0, 0), (1, 1))).tolist()
        terms = [alpha[i - 1] * self._e[i] + beta[i - 1] * self._t[i] for i in self._e]
        self.problem += pulp.lpSum(terms + [price[i][j] * y for (i, j), y in self._y.items() if price[i][j]])

    def _add_precedence(self, i: int, j: int) -> None:
        """(2). M is the most by which the end of i can pass the start of j."""
        arrays, s, length = self._scaled.arrays, self._s, self._length[i]
        setups_from = arrays.setup[i - 1] if i else arrays.initial_setup
        setup = int(setups_from[j - 1]) if j <= self._size else 0
        latest_start = self._ranges[i][1]
        big = self._scaled.horizon if latest_start is None else latest_start + length - self._ranges[j][0]
        if big + setup > 0:  # or else the ranges imply the row
            row = s[j] - s[i] - (big + setup) * self._y[i, j] >= length - big
            self.problem += row, f"precedence_{i}_{j}"

    def _add_assignment(self) -> None:
        """(3) and (4)"""
        for side, name in enumerate(("successor", "predecessor")):
            groups: dict[int, list[Any]] = {}
            for arc, variable in self._y.items():
                groups.setdefault(arc[side], []).append(variable)
            for job in range(side, self._size + 1 + side):
                self.problem += pulp.lpSum(groups[job]) == 1, f"{name}_{job}"

    def _add_windows(self) -> None:
        """(5) and (6)"""
        arrays = self._scaled.arrays
        for i in self._e:
            end = self._s[i] + self._length[i]
            self.problem += end + self._e[i] >= int(arrays.due_start[i - 1]), f"earliness_{i}"
            self.problem += end - self._t[i] <= int(arrays.due_end[i - 1]), f"tardiness_{i}"

    def _add_hard_windows(self) -> None:
        """Rows, not bounds, so that a window too short for its job gives a valid file with no solution."""
        arrays = self._scaled.arrays
        for i, (release, deadline) in enumerate(np.c_[arrays.release_date, arrays.deadline].tolist(), 1):
            if release > 0:
                self.problem += self._s[i] >= release, f"release_{i}"
            if deadline < self._scaled.horizon:
                self.problem += self._s[i] <= deadline - self._length[i], f"deadline_{i}"

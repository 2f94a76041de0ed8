"""A circuit model for OR-Tools' CP-SAT, solved in the solver's process."""

from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from milp.external.process import STOPPED, Report
from milp.external.task import Plan, Scaled, Task
from psumaa.clock import Clock

_ENDINGS = {
    cp_model.OPTIMAL: "optimal",
    cp_model.INFEASIBLE: "infeasible",
    cp_model.FEASIBLE: STOPPED,
    cp_model.UNKNOWN: STOPPED,
}


def search(report: Report, task: Task, seconds: float) -> str:
    clock, built = Clock(seconds), _Model(task.scaled)
    if task.start is not None:
        built.hint(task.start)

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            report("sequence", np.argsort([self.value(end) for end in built.ends], kind="stable").tolist())

    solver = cp_model.CpSolver()
    solver.best_bound_callback = lambda bound: report("bound", round(bound))
    solver.parameters.num_workers = task.workers
    solver.parameters.random_seed = task.seed
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_time_in_seconds = clock.remaining()
    status = solver.solve(built.model, Listener())
    if status not in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        report("bound", round(solver.best_objective_bound))
    return _ENDINGS.get(status, f"the status {solver.status_name(status)}")


class _Model:
    """Completion times, a circuit through the jobs and a depot, and a redundant no-overlap constraint."""

    def __init__(self, scaled: Scaled) -> None:
        self.model = model = cp_model.CpModel()
        self._arrays = arrays = scaled.arrays
        earliest = arrays.release_date + arrays.processing_time
        self.ends = [model.new_int_var(*ends, "") for ends in np.c_[earliest, arrays.deadline].tolist()]
        self._early = [model.new_int_var(0, start, "") for start in arrays.due_start.tolist()]
        self._late = [model.new_int_var(0, scaled.horizon, "") for _ in self.ends]
        self._costs: list[Any] = []
        for job, (end, early, late) in enumerate(zip(self.ends, self._early, self._late, strict=True)):
            model.add(end + early >= int(arrays.due_start[job]))
            model.add(end - late <= int(arrays.due_end[job]))
            self._costs += [int(arrays.earliness_cost[job]) * early, int(arrays.tardiness_cost[job]) * late]
        self._arcs: list[tuple[int, int, Any]] = []
        self._add_circuit()
        model.minimize(cp_model.LinearExpr.sum(self._costs))

    def _add_circuit(self) -> None:
        model, arrays, depot = self.model, self._arrays, len(self.ends)
        lags = np.vstack([arrays.setup, arrays.initial_setup]) + arrays.processing_time
        prices = np.vstack([arrays.setup_cost, arrays.initial_setup_cost])
        allowed = np.vstack([~arrays.forbidden & ~np.eye(depot, dtype=np.bool_), np.ones(depot, np.bool_)])
        previous_ends, intervals = [*self.ends, 0], []
        for job, end in enumerate(self.ends):
            self._add_arc(job, depot, 0)
            for previous in np.flatnonzero(allowed[:, job]).tolist():
                chosen = self._add_arc(previous, job, int(prices[previous, job]))
                model.add(end >= previous_ends[previous] + int(lags[previous, job])).only_enforce_if(chosen)
            shortest = int(lags[allowed[:, job], job].min())
            intervals.append(model.new_fixed_size_interval_var(end - shortest, shortest, ""))
        model.add_circuit(self._arcs)
        model.add_no_overlap(intervals)

    def _add_arc(self, tail: int, head: int, price: int) -> Any:
        chosen = self.model.new_bool_var("")
        self._arcs.append((tail, head, chosen))
        if price:
            self._costs.append(price * chosen)
        return chosen

    def hint(self, plan: Plan) -> None:
        """Every variable is hinted its value in the plan."""
        arrays, ends, depot = self._arrays, plan.ends, len(self.ends)
        values = ends, np.maximum(0, arrays.due_start - ends), np.maximum(0, ends - arrays.due_end)
        for variable, value in zip(self.ends + self._early + self._late, np.concatenate(values), strict=True):
            self.model.add_hint(variable, int(value))
        used = set(pairwise([depot, *plan.sequence, depot]))
        for tail, head, chosen in self._arcs:
            self.model.add_hint(chosen, (tail, head) in used)

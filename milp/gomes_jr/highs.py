"""Solve the model with HiGHS, in the solver's process.

PuLP's own status is never read: version 3 calls a time-out "Optimal".
"""

import math
from typing import Any

import highspy
import numpy as np
import pulp

from milp.external.process import STOPPED, Report
from milp.external.task import Task
from milp.gomes_jr.model import Model
from psumaa.clock import Clock

_STATUS = highspy.HighsModelStatus
_ENDINGS = {
    _STATUS.kOptimal: "optimal",
    _STATUS.kTimeLimit: STOPPED,
    _STATUS.kInfeasible: "infeasible",
    _STATUS.kUnboundedOrInfeasible: "infeasible",  # no cost is below 0
}


def search(report: Report, task: Task, seconds: float) -> str:
    clock, model = Clock(seconds), Model(task.scaled, task.region)
    highs = _load(model.problem)
    names = [variable.name for variable in model.problem.variables()]
    columns = {name: column for column, name in enumerate(names)}
    bound = 0

    def found(values: Any) -> None:
        report("sequence", model.sequence(lambda variable: values[columns[variable.name]]))

    def raise_bound(value: float) -> None:
        nonlocal bound
        if whole_bound(value) > bound:
            report("bound", bound := whole_bound(value))

    options = {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1, "random_seed": task.seed}
    for option, value in options.items():
        highs.setOptionValue(option, value)
    if task.start is not None:
        point = model.point(task.start)
        values = np.array([point.get(name, 0) for name in names], float)
        highs.setSolution(len(names), np.arange(len(names), dtype=np.int32), values)
    highs.cbMipInterrupt += lambda event: raise_bound(event.data_out.mip_dual_bound)
    highs.cbMipImprovingSolution += lambda event: found(event.data_out.mip_solution)
    highs.setOptionValue("time_limit", clock.remaining())
    highs.run()
    highs.clearCallbacks()

    status, info = highs.getModelStatus(), highs.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        found(highs.getSolution().col_value)
    if status == _STATUS.kMemoryLimit:
        raise MemoryError
    if status in (_STATUS.kOptimal, _STATUS.kTimeLimit):
        raise_bound(info.mip_dual_bound)
    return _ENDINGS.get(status, f"the status {highs.modelStatusToString(status)!r}")


def whole_bound(bound: float) -> int:
    """Costs are whole, so round a bound up, but allow it half a unit and a billionth of error."""
    return max(0, math.ceil(bound * (1 - 1e-9) - 0.5)) if math.isfinite(bound) else 0


def _load(problem: Any) -> Any:
    """The problem in a new HiGHS object, with a column for each of `problem.variables()`."""
    solver = pulp.HiGHS(msg=False)
    if hasattr(solver, "createAndConfigureSolver"):  # PuLP 3
        solver.createAndConfigureSolver(problem)
    solver.buildSolverModel(problem)
    return problem.solverModel

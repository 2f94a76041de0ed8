"""Solve the model with HiGHS. PuLP's own status is never read: version 3 calls a time-out "Optimal"."""

import math
import threading
from typing import Any

import highspy
import numpy as np
import pulp

from milp.model.backend import NOT_BUILT, Findings, scaled_ends, supervise
from milp.model.formulation import Model, Region, count_arcs
from milp.model.scaling import scale_down
from milp.standing import Standing
from psumaa.clock import Clock

MAX_ARCS = 40_201  # 200 jobs as printed

_STATUS = highspy.HighsModelStatus
_SOUND_ENDS = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt)


def run_highs(standing: Standing, region: Region | None, seed: int, clock: Clock) -> dict[str, Any]:
    """Improve `standing`, and return HiGHS's own part. With a region, its schedule is the warm start."""
    arcs = count_arcs(len(standing.instance), region)
    record = {"arcs": arcs, "bound": None, "proved": False}
    if arcs > MAX_ARCS:
        standing.notes.append(
            f"the model has {arcs:,} arcs and HiGHS is given at most {MAX_ARCS:,}, "
            "so this is a heuristic schedule; try auto"
        )
        return record
    scaled = scale_down(standing.instance)
    try:
        model = Model(scaled, region, clock)
    except TimeoutError:
        standing.notes.append(NOT_BUILT)
        return record
    start = None
    if region is not None:
        start = model.point(standing.schedule.sequence, scaled_ends(standing.schedule, scaled))
    search = _Search(model, start, seed, clock)
    supervise("HiGHS", search.run, search.stopped.set, search.findings, scaled, standing, clock)
    if search.findings.failure is None:
        bound = scaled.true_cost(search.findings.bound)
        record |= {"bound": bound, "proved": bound == standing.cost}
    return record


def whole_bound(bound: float) -> int:
    """Costs are whole, so round a bound up, but allow it half a unit and a billionth of error."""
    return max(0, math.ceil(bound * (1 - 1e-9) - 0.5)) if math.isfinite(bound) else 0


class _Search:
    def __init__(self, model: Model, start: dict[str, int] | None, seed: int, clock: Clock) -> None:
        self.findings, self.stopped = Findings(), threading.Event()
        self._model, self._start, self._seed, self._clock = model, start, seed, clock
        self._start_columns: list[int] = []

    def _prepare(self) -> Any:
        highs = _load(self._model.problem)
        names = [variable.name for variable in self._model.problem.variables()]
        columns = {name: column for column, name in enumerate(names)}
        self._start_columns = [columns[name] for name in self._model.start_names()]
        options = {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1, "random_seed": self._seed % 2**31}
        for option, value in options.items():
            highs.setOptionValue(option, value)
        if self._start is not None:
            values = np.array([self._start.get(name, 0) for name in names], float)
            highs.setSolution(len(names), np.arange(len(names), dtype=np.int32), values)
        return highs

    def run(self) -> None:
        """Loading a large model takes most of a second, so it too belongs on the solver's thread."""
        highs, findings = self._prepare(), self.findings
        highs.cbMipInterrupt += self._on_check
        highs.cbMipImprovingSolution += lambda event: self._found(event.data_out.mip_solution)
        highs.setOptionValue("time_limit", self._clock.remaining())
        highs.run()
        highs.clearCallbacks()
        status, info = highs.getModelStatus(), highs.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self._found(highs.getSolution().col_value)
        if status in _SOUND_ENDS:
            findings.bound = max(findings.bound, whole_bound(info.mip_dual_bound))
            findings.finished = status == _STATUS.kOptimal
        else:
            findings.failure = f"the status {highs.modelStatusToString(status)!r}"

    def _on_check(self, event: Any) -> None:
        self.findings.bound = max(self.findings.bound, whole_bound(event.data_out.mip_dual_bound))
        if self.stopped.is_set():
            event.interrupt()

    def _found(self, values: Any) -> None:
        """Read the order from the start times, which give a permutation even if the arcs do not."""
        self.findings.sequences.put(np.asarray(values)[self._start_columns].argsort(kind="stable"))


def _load(problem: Any) -> Any:
    """The problem in a new HiGHS object, with a column for each of `problem.variables()`."""
    solver = pulp.HiGHS(msg=False)
    if hasattr(solver, "createAndConfigureSolver"):  # PuLP 3
        solver.createAndConfigureSolver(problem)
    solver.buildSolverModel(problem)
    return problem.solverModel

"""The method `cpsat`: a circuit model for OR-Tools' CP-SAT with a starting hint, as a peer."""

from itertools import pairwise
from types import ModuleType
from typing import Any

import numpy as np

from heuristics import ils
from milp.incumbents import first_standing
from milp.model.backend import NOT_BUILT, Findings, scaled_ends, supervise
from milp.model.scaling import Scaled, scale_down
from milp.standing import Standing
from psumaa.clock import Clock, Progress
from psumaa.errors import import_extra
from psumaa.instance import Instance
from psumaa.methods import prepared_by, warm_ups_of
from psumaa.result import Result
from psumaa.schedule import Schedule

MAX_JOBS = 300


def _cp_model() -> ModuleType:
    return import_extra("ortools.sat.python.cp_model", "cpsat", "the method cpsat")


@prepared_by(lambda instance: [_cp_model, *warm_ups_of(ils.solve, instance)])
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    workers: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Start from the same short `ils` as `milp`, and search with CP-SAT's default settings."""
    with Clock(time_limit) as clock:
        standing = first_standing(instance, seed, clock, progress)
        if len(instance) > MAX_JOBS:
            standing.notes.append(f"CP-SAT is given at most {MAX_JOBS} jobs, so this is a heuristic schedule")
        elif not standing.proven:
            _search(standing, seed, workers, clock)
        return standing.result()


class _Model:
    """Completion times, a circuit through the jobs and a depot, and a redundant no-overlap constraint.

    Every variable is hinted its value in `hint`. Raises TimeoutError if the clock expires.
    """

    def __init__(self, scaled: Scaled, hint: Schedule, clock: Clock) -> None:
        self.model = model = _cp_model().CpModel()
        self._scaled = scaled
        jobs, horizon = range(len(scaled.arrays.processing_time)), scaled.horizon
        length, due_start, due_end, alpha, beta, _, _ = (array.tolist() for array in scaled.arrays)
        self.ends = [model.new_int_var(length[job], horizon, "") for job in jobs]
        self._early = [model.new_int_var(0, due_start[job], "") for job in jobs]
        self._late = [model.new_int_var(0, horizon, "") for job in jobs]
        for job in jobs:
            model.add(self.ends[job] + self._early[job] >= due_start[job])
            model.add(self.ends[job] - self._late[job] <= due_end[job])
        model.minimize(sum(alpha[job] * self._early[job] + beta[job] * self._late[job] for job in jobs))
        self._hint_times(hint)
        self._arcs: list[tuple[int, int, Any]] = []
        self._hinted = set(pairwise([len(jobs), *hint.sequence, len(jobs)]))
        self._add_circuit(clock)

    def _add_circuit(self, clock: Clock) -> None:
        model, arrays, depot = self.model, self._scaled.arrays, len(self.ends)
        lags = np.vstack([arrays.setup, arrays.initial_setup]) + arrays.processing_time
        previous_ends, intervals = [*self.ends, 0], []
        for job, column in enumerate(lags.T.tolist()):
            if clock.expired():
                raise TimeoutError
            self._add_arc(job, depot)
            entries = [(previous, lag) for previous, lag in enumerate(column) if previous != job]
            for previous, lag in entries:
                chosen = self._add_arc(previous, job)
                model.add(self.ends[job] >= previous_ends[previous] + lag).only_enforce_if(chosen)
            shortest = min(lag for _, lag in entries)
            intervals.append(model.new_fixed_size_interval_var(self.ends[job] - shortest, shortest, ""))
        model.add_circuit(self._arcs)
        model.add_no_overlap(intervals)

    def _add_arc(self, tail: int, head: int) -> Any:
        chosen = self.model.new_bool_var("")
        self.model.add_hint(chosen, (tail, head) in self._hinted)
        self._arcs.append((tail, head, chosen))
        return chosen

    def _hint_times(self, schedule: Schedule) -> None:
        arrays, ends = self._scaled.arrays, scaled_ends(schedule, self._scaled)
        values = ends, np.maximum(0, arrays.due_start - ends), np.maximum(0, ends - arrays.due_end)
        for variable, value in zip(self.ends + self._early + self._late, np.concatenate(values), strict=True):
            self.model.add_hint(variable, int(value))


def _search(standing: Standing, seed: int, workers: int, clock: Clock) -> None:
    cp_model, findings = _cp_model(), Findings()
    scaled = scale_down(standing.instance)
    try:
        built = _Model(scaled, standing.schedule, clock)
    except TimeoutError:
        standing.notes.append(NOT_BUILT)
        return

    class Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[name-defined]
        def on_solution_callback(self) -> None:
            findings.sequences.put(np.argsort([self.value(end) for end in built.ends], kind="stable"))

    def raise_bound(bound: float) -> None:
        findings.bound = max(findings.bound, round(bound))

    def run() -> None:
        solver.parameters.max_time_in_seconds = clock.remaining()
        status = solver.solve(built.model, Listener())
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            findings.failure = f"the status {solver.status_name(status)}"
        else:
            raise_bound(solver.best_objective_bound)
            findings.finished = status == cp_model.OPTIMAL

    solver = cp_model.CpSolver()
    solver.best_bound_callback = raise_bound
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.catch_sigint_signal = False
    supervise("CP-SAT", run, solver.stop_search, findings, scaled, standing, clock)

"""Whatever the solver does, a run ends in time with what was found, and claims no more than is proven."""

import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import psumaa
from milp.external import process
from milp.external.solver import Solver
from milp.gomes_jr import methods
from psumaa import Instance, NoScheduleError, machine
from psumaa.clock import Clock
from tests.milp.agreement import unaided
from tests.milp.external import faulty

# The listed order costs 20, and the order of due dates 47.
JOBS = Instance([2, 1, 3], [2, 2, 1], [2, 2, 1], [0, 0, 0], [1, 10, 2])


@pytest.fixture(autouse=True)
def faulty_highs(monkeypatch):
    monkeypatch.setattr(methods, "HIGHS", Solver("HiGHS", faulty.__name__, whole=False))
    monkeypatch.setattr(methods.solve_paper, "prepare", lambda: None)
    process.wait_until_ready(faulty.__name__)


def solvers():
    return [child for child in psutil.Process().children() if faulty.__name__ in child.cmdline()]


def kept_its_findings(result):
    return (result.schedule.sequence, result.lower_bound, result.status) == ((0, 1, 2), 1, "feasible")


@pytest.mark.parametrize("fault", [faulty.HANGS, faulty.HOLDS_THE_LOCK])
def test_a_solver_that_ignores_the_limit_is_ended(fault):
    result = psumaa.solve(JOBS, "milp-paper", fault, time_limit=0.6)
    assert kept_its_findings(result)
    assert result.notes == ("the time limit was reached before HiGHS had a proof",)
    assert result.seconds < 30  # and the solver would take ten minutes
    assert not solvers()


@pytest.mark.parametrize("fault", [faulty.DIES, faulty.RUNS_OUT])
def test_a_solver_that_runs_out_of_memory_leaves_what_it_found(fault):
    result = psumaa.solve(JOBS, "milp-paper", fault)
    assert kept_its_findings(result)
    assert "memory" in result.notes[0]


def test_a_solver_is_ended_before_it_takes_the_last_of_the_memory(monkeypatch):
    bounds, left = [], iter([10**9, 2 * 10**8])
    monkeypatch.setattr(machine, "free_memory", lambda: next(left, 10**6) if any(bounds) else 10**9)
    result = psumaa.solve(JOBS, "milp-paper", faulty.HANGS, progress=lambda _, bound: bounds.append(bound))
    assert kept_its_findings(result)
    assert "HiGHS ran out of memory" in result.notes[0]
    assert not solvers()


def test_a_solver_that_ends_is_used_again():
    before = solvers()
    assert kept_its_findings(psumaa.solve(JOBS, "milp-paper", faulty.PROMPT))
    assert solvers() == before != []


def test_a_solver_that_is_slow_to_start_is_kept_for_the_next_run():
    psumaa.solve(JOBS, "milp-paper", faulty.DIES)
    assert process.call(faulty.__name__, None, None, Clock(0)) == process.STOPPED
    (starting,) = solvers()
    assert kept_its_findings(psumaa.solve(JOBS, "milp-paper", faulty.PROMPT))
    assert solvers() == [starting]


def test_a_solver_that_cannot_be_loaded_says_why():
    assert "No module named 'absent'" in process.call("absent", None, None, Clock(None))


def test_a_solver_does_not_outlive_a_killed_owner():
    script = (
        "import os; from milp.external import process as p; from psumaa.clock import Clock; "
        "from milp.external.task import Task; from milp.external.task import unscaled; import psumaa; "
        f"p.wait_until_ready(m := {faulty.__name__!r}); print(p._idle[m][0].child.pid, flush=True); input(); "
        "task = Task(unscaled(psumaa.Instance(*[[1]] * 5)), None, None, 0, 1); "
        "p.call(m, task, lambda *_: os._exit(0), Clock(None))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=Path(process.__file__).parents[2], **pipes
    ) as owner:
        solver = psutil.Process(int(owner.stdout.readline()))
        owner.communicate(b"\n")
    for _ in range(600):
        if psutil.wait_procs([solver], 0.1)[0] or solver.status() == psutil.STATUS_ZOMBIE:
            return
    solver.kill()
    pytest.fail("the solver is still running")


def test_a_bound_that_a_schedule_refutes_is_dropped():
    result = psumaa.solve(JOBS, "milp-paper", faulty.OVERSTATES)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "its bound was dropped" in result.notes[0]


@pytest.mark.parametrize("method", ["milp-paper", "milp"])
def test_a_floating_point_infeasible_is_not_believed(method):
    with unaided():
        result = psumaa.solve(JOBS.changed(deadline=[2, None, None]), method, faulty.DENIES)
        assert (result.cost, result.status, result.details["highs"]["proved"]) == (20, "optimal", False)
        with pytest.raises(NoScheduleError) as caught:
            psumaa.solve(JOBS.changed(deadline=[2, 2, None]), method, faulty.DENIES)
    assert caught.value.proven

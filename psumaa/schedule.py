"""A schedule that has passed the checker."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from psumaa import model
from psumaa.checker import check, sequence_problems
from psumaa.errors import ScheduleError, SolverError
from psumaa.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("job", "start", "end", "earliness", "tardiness", "cost")


class Schedule:
    """Job indices from 0 in running order, with their start times in the instance's integer units.

    The jobs that it lacks are `rejected`. Without `start`, it is timed optimally.
    Raises ScheduleError if the checker refuses it.
    """

    def __init__(
        self, instance: Instance, sequence: Iterable[int], start: Iterable[int] | None = None
    ) -> None:
        jobs = _as_list(sequence)
        if start is None:
            _refuse(sequence_problems(instance, jobs))
            from psumaa.timing import timed  # numba is slow to import, and checking needs none

            start = timed(instance, jobs)[0]
        starts = _as_list(start)
        verdict = check(instance, jobs, starts)
        _refuse(verdict.problems)
        assert verdict.scaled_cost is not None
        self.instance = instance
        self.sequence: tuple[int, ...] = tuple(map(int, jobs))
        self.start: tuple[int, ...] = tuple(map(int, starts))
        self.scaled_cost: int = verdict.scaled_cost

    def __repr__(self) -> str:
        return f"<Schedule of {len(self.sequence)} jobs, cost {self.cost}>"

    @property
    def cost(self) -> int | float:
        """The total cost in the user's units."""
        return self.instance.user_cost(self.scaled_cost)

    @property
    def rejected(self) -> tuple[int, ...]:
        """The indices of the jobs that are left out."""
        return tuple(sorted(set(range(len(self.instance))).difference(self.sequence)))

    @property
    def makespan(self) -> int:
        """When the last job ends, in integer units."""
        return self.start[-1] + int(self.instance.processing_time[self.sequence[-1]]) if self.sequence else 0

    def scaled_columns(self) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
        """The times and the costs of `rows`, as columns of integers."""
        instance, order = self.instance, np.array(self.sequence, np.int64)
        end = np.array(self.start, object) + instance.processing_time[order]  # a given start may be any size
        times = {
            "start": np.array(self.start),
            "end": end,
            "earliness": np.maximum(0, instance.due_start[order] - end),
            "tardiness": np.maximum(0, end - instance.due_end[order]),
        }
        costs = {"cost": model.end_cost(instance, order, end, end)}
        if model.has_pair_costs(instance):
            paid = model.along(order, instance.initial_setup_cost, instance.setup_cost)
            costs = {"setup_cost": paid, "cost": costs["cost"] + paid}
        if "late_fee" in instance.extensions:
            costs = {"late_fee": model.fee(instance, order, end), **costs}
        return {key: each.tolist() for key, each in times.items()}, {
            key: each.tolist() for key, each in costs.items()
        }

    def rows(self) -> list[dict[str, Any]]:
        """A row a job, in the user's units: job (its label), start, end, earliness, tardiness, cost.

        With such costs there are a `late_fee` and a `setup_cost` too, which are part of `cost`.
        """
        instance, (times, costs) = self.instance, self.scaled_columns()
        rows = [
            {"job": instance.labels[job]}
            | {key: instance.user_time(column[position]) for key, column in times.items()}
            | {key: instance.user_cost(column[position]) for key, column in costs.items()}
            for position, job in enumerate(self.sequence)
        ]
        return rows if instance.source is None else instance.source.annotate(self, rows)

    def to_frame(self) -> "pd.DataFrame":
        """The same rows as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.rows()) if self.sequence else pd.DataFrame(columns=_COLUMNS)


def solvers_schedule(instance: Instance, sequence: Iterable[int]) -> Schedule | None:
    """A sequence of one of our own solvers, timed optimally, or None if the model rules it out.

    Where the checker has another verdict or another cost than the model, no proof on the model holds.
    """
    from psumaa.timing import INFEASIBLE, timed

    jobs = _as_list(sequence)
    start, cost = timed(instance, jobs)
    if cost == INFEASIBLE or model.must_run(instance)[jobs].sum() < model.must_run(instance).sum():
        return None
    try:
        schedule = Schedule(instance, jobs, start)
    except ScheduleError as error:
        raise SolverError(f"{instance.name}: the checker refuses a solver's schedule: {error}") from None
    if schedule.scaled_cost != cost:
        raise SolverError(
            f"{instance.name}: a solver's schedule costs {instance.user_cost(cost)} by the model, "
            f"and {schedule.cost} by the checker"
        )
    return schedule


def _as_list(values: Iterable[int]) -> list[Any]:
    try:
        return list(values.tolist() if isinstance(values, np.ndarray) else values)
    except TypeError:
        raise ScheduleError(f"invalid schedule: got {type(values).__name__}, not a list") from None


def _refuse(problems: Iterable[str]) -> None:
    found = list(problems)
    if found:
        more = f"; and {len(found) - 3} more" if len(found) > 3 else ""
        raise ScheduleError(f"invalid schedule: {'; '.join(found[:3])}{more}")

"""A schedule that has passed the checker."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from psumaa.checker import check, sequence_problems
from psumaa.errors import ScheduleError
from psumaa.instance import Instance

if TYPE_CHECKING:
    import pandas as pd


class Schedule:
    """Job indices from 0 in running order, with their start times in the instance's integer units.

    Without `start`, the sequence is timed optimally. Raises ScheduleError if the checker refuses it.
    """

    def __init__(
        self, instance: Instance, sequence: Iterable[int], start: Iterable[int] | None = None
    ) -> None:
        jobs = _as_list(sequence)
        if start is None:
            _refuse(sequence_problems(instance, jobs))
            from psumaa.timing import best_starts  # numba is slow to import, and checking needs none

            start = best_starts(instance, jobs)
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

    def rows(self) -> list[dict[str, Any]]:
        """A row a job, in the user's units: job (its label), start, end, earliness, tardiness, cost.

        With setup costs there is a `setup_cost` too, which is part of `cost`.
        """
        instance = self.instance
        rows = []
        priced = not {"setup_cost", "initial_setup_cost"}.isdisjoint(instance.extensions)
        for before, job, start in zip((None, *self.sequence), self.sequence, self.start, strict=False):
            end = start + int(instance.processing_time[job])
            early = max(0, int(instance.due_start[job]) - end)
            late = max(0, end - int(instance.due_end[job]))
            cost = early * int(instance.earliness_cost[job]) + late * int(instance.tardiness_cost[job])
            costs = {"cost": cost}
            if priced:
                paid = (
                    instance.initial_setup_cost[job] if before is None else instance.setup_cost[before, job]
                )
                costs = {"setup_cost": int(paid), "cost": cost + int(paid)}
            times = {"start": start, "end": end, "earliness": early, "tardiness": late}
            rows.append(
                {"job": instance.labels[job]}
                | {key: instance.user_time(time) for key, time in times.items()}
                | {key: instance.user_cost(value) for key, value in costs.items()}
            )
        return rows if instance.source is None else instance.source.annotate(self, rows)

    def to_frame(self) -> "pd.DataFrame":
        """The same rows as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.rows())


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

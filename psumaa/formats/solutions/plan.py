"""A result in the user's units, exactly, for every form that shows or stores one."""

import math
from decimal import Decimal
from typing import NamedTuple

from psumaa.formats.text.numbers import exact
from psumaa.result import Result
from psumaa.schedule import Schedule


class PlanRow(NamedTuple):
    """One job. `setup` is the time needed before it."""

    job: str
    setup: Decimal
    start: Decimal
    end: Decimal
    due_start: Decimal
    due_end: Decimal
    earliness: Decimal
    tardiness: Decimal
    cost: Decimal


def as_result(answer: Result | Schedule) -> Result:
    return answer if isinstance(answer, Result) else Result(answer)


def plan_rows(schedule: Schedule) -> list[PlanRow]:
    """The jobs in running order. Unlike `Schedule.rows`, this never passes through a float."""
    instance = schedule.instance
    rows, previous = [], None
    for job, start in zip(schedule.sequence, schedule.start, strict=True):
        processing, due_start, due_end, alpha, beta = (int(array[job]) for array in instance.arrays[:5])
        setup = int(instance.initial_setup[job] if previous is None else instance.setup[previous, job])
        end = start + processing
        early, late = max(0, due_start - end), max(0, end - due_end)
        times = [
            exact(time, instance.time_scale) for time in (setup, start, end, due_start, due_end, early, late)
        ]
        paid = instance.initial_setup_cost[job] if previous is None else instance.setup_cost[previous, job]
        rows.append(
            PlanRow._make(
                [
                    instance.labels[job],
                    *times,
                    exact(alpha * early + beta * late + int(paid), instance.cost_scale),
                ]
            )
        )
        previous = job
    return rows


def total_cost(schedule: Schedule) -> Decimal:
    return exact(schedule.scaled_cost, schedule.instance.cost_scale)


def lower_bound(result: Result) -> Decimal | None:
    bound = result.scaled_bound
    return None if bound is None else exact(int(bound), result.schedule.instance.cost_scale)


def verdict(result: Result) -> str:
    """The cost, and in plain words how far from the best it can be."""
    cost, bound = f"Cost {total_cost(result.schedule):f}", lower_bound(result)
    if result.status == "optimal":
        return f"{cost}. This is optimal: no schedule costs less."
    if not bound or result.gap is None:
        return f"{cost}. Not proven optimal: it is not known how much a better schedule could save."
    return (
        f"{cost}. Not proven optimal: no schedule costs less than {bound:f}, "
        f"so at most {math.ceil(result.gap * 100) / 100:g}% could be saved."
    )

"""Check whatever a method returned against the instance."""

import math
from collections.abc import Mapping, Set
from dataclasses import replace
from numbers import Real
from typing import Any

from psumaa.errors import ScheduleError
from psumaa.instance import Instance
from psumaa.result import Result
from psumaa.schedule import Schedule


def as_result(instance: Instance, answer: Any) -> Result:
    """From a sequence, a Schedule, a Result, or a dict of `sequence` and perhaps `start` and `cost`."""
    if isinstance(answer, Result):
        return replace(answer, schedule=as_result(instance, answer.schedule).schedule)
    if isinstance(answer, Schedule):
        return Result(Schedule(instance, answer.sequence, answer.start))
    if not isinstance(answer, Mapping):
        answer = {"sequence": answer}
    if "sequence" not in answer or answer.keys() - {"sequence", "start", "cost"}:
        raise ScheduleError(f"returned the keys {list(answer)}; give sequence, and perhaps start and cost")
    sequence, cost = answer["sequence"], answer.get("cost")
    if isinstance(sequence, str | bytes | Set) or not hasattr(sequence, "__iter__"):
        raise ScheduleError(f"returned {sequence!r:.60}, which is not a list of job indices")
    schedule = Schedule(instance, sequence, answer.get("start"))
    if cost is not None and whole_cost(cost) != schedule.scaled_cost:
        stated, true = whole_cost(cost), schedule.scaled_cost
        raise ScheduleError(f"misreported its cost: it stated {stated}, and the schedule costs {true}")
    return Result(schedule)


def whole_cost(cost: Any) -> int:
    """A cost that a method states, as an integer."""
    if not isinstance(cost, Real) or not math.isfinite(cost) or cost != math.floor(cost):
        raise ScheduleError(f"misreported its cost: it stated {cost!r:.40}, which is no whole number")
    return int(cost)  # type: ignore[call-overload]

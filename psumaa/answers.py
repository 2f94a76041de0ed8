"""Check whatever a method returned against the instance."""

import math
from collections.abc import Mapping, Set
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from psumaa.errors import ScheduleError
from psumaa.instance import Instance
from psumaa.result import Result
from psumaa.schedule import Schedule

EXTRAS = ("bound", "trace", "details")  # the keys of an answer that are not about its schedule


def as_result(instance: Instance, answer: Any) -> Result:
    """From a sequence, a Schedule, a Result, or a dict with `sequence` and perhaps more."""
    if isinstance(answer, Result):
        return replace(answer, schedule=as_result(instance, answer.schedule).schedule)
    if isinstance(answer, Schedule):
        return Result(Schedule(instance, answer.sequence, answer.start))
    if not isinstance(answer, Mapping):
        answer = {"sequence": answer}
    if "sequence" not in answer or answer.keys() - {"sequence", "start", "cost", *EXTRAS}:
        raise ScheduleError(
            f"returned the keys {list(answer)}; give sequence, and perhaps start, cost, {', '.join(EXTRAS)}"
        )
    sequence, cost = answer["sequence"], answer.get("cost")
    if isinstance(sequence, str | bytes | Set) or not hasattr(sequence, "__iter__"):
        raise ScheduleError(f"returned {sequence!r:.60}, which is not a list of job indices")
    schedule = Schedule(instance, sequence, answer.get("start"))
    if cost is not None and whole_cost(cost) != schedule.scaled_cost:
        stated, true = whole_cost(cost), schedule.scaled_cost
        raise ScheduleError(f"misreported its cost: it stated {stated}, and the schedule costs {true}")
    details = {} if answer.get("details") is None else answer["details"]
    if not isinstance(details, Mapping):
        raise ScheduleError(f"returned the details {details!r:.40}; give a dict")
    bound, trace = _bound(answer.get("bound"), schedule), _trace(answer.get("trace"), schedule)
    notes = [f"the method claims a lower bound of {instance.user_cost(bound)}, unchecked"] if bound else []
    return Result(schedule, claimed_bound=bound, trace=trace, details=details, notes=tuple(notes))


def _bound(bound: Any, schedule: Schedule) -> int | None:
    """Rounded up, as costs are whole, but for a solver's rounding error."""
    if bound is None:
        return None
    if isinstance(bound, bool) or not isinstance(bound, Real) or not bound < math.inf:
        raise ScheduleError(f"returned the bound {bound!r:.40}; give a number")
    value: Any = max(bound, 0)  # type: ignore[call-overload]
    whole = int(value) if isinstance(value, Integral) else math.ceil(value - min(0.5, 1e-6 + 1e-9 * value))
    if whole > schedule.scaled_cost:
        raise ScheduleError(f"its lower bound {bound} is above its own cost {schedule.scaled_cost}")
    return whole


def _trace(trace: Any, schedule: Schedule) -> tuple[tuple[float, int], ...]:
    try:
        points = [(float(seconds), cost) for seconds, cost in (() if trace is None else trace)]
    except (TypeError, ValueError, OverflowError):
        points = [(math.nan, None)]
    if not all(0 <= seconds < math.inf for seconds, _ in points):
        raise ScheduleError(f"returned the trace {trace!r:.40}; give a list of (seconds, cost)")
    found = tuple(sorted(((seconds, whole_cost(cost)) for seconds, cost in points), key=lambda each: each[0]))
    if (least := min((cost for _, cost in found), default=math.inf)) < schedule.scaled_cost:
        raise ScheduleError(
            f"misreported its cost: its trace reaches {least}, and the schedule costs {schedule.scaled_cost}"
        )
    return found


def whole_cost(cost: Any) -> int:
    """A cost that a method states, as an integer."""
    if not isinstance(cost, Real) or not math.isfinite(cost) or cost != math.floor(cost):
        raise ScheduleError(f"misreported its cost: it stated {cost!r:.40}, which is no whole number")
    return int(cost)  # type: ignore[call-overload]

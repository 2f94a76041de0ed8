"""Turn whatever a method returned into an outcome."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from bench.runner.tasks import NO_SCHEDULE, Outcome
from psumaa import Instance, NoScheduleError, Result, Schedule, ScheduleError
from psumaa.answers import as_result, whole_cost
from psumaa.checker import sequence_problems


def read_answer(instance: Instance, answer: Any) -> Outcome:
    """Raises ScheduleError for a wrong answer. An order that cannot be run is only no schedule."""
    if isinstance(answer, Result):
        return replace(
            read_answer(instance, answer.schedule),
            bound=None if answer.scaled_bound is None else int(answer.scaled_bound),
            trace=tuple(
                (float(seconds), whole_cost(cost)) for seconds, cost in answer.trace if math.isfinite(seconds)
            ),
            notes=tuple(map(str, answer.notes)),
            details=json.loads(json.dumps(dict(answer.details), default=_plain, skipkeys=True)),
        )
    if isinstance(answer, Schedule):  # of another instance, its cost would be wrong
        answer = {"sequence": answer.sequence, "start": answer.start, "cost": answer.scaled_cost}
    answer = list(answer) if isinstance(answer, Iterator) else answer
    try:
        schedule = as_result(instance, answer).schedule
    except ScheduleError as error:
        if not _is_bare_order(instance, answer):
            raise
        cause = str(error).removeprefix("invalid schedule: ")
        return Outcome(failure=f"{NO_SCHEDULE}: its order cannot be run: {cause}"[:300])
    return Outcome(sequence=schedule.sequence, start=schedule.start, cost=schedule.scaled_cost)


def no_schedule(error: NoScheduleError) -> Outcome:
    failure = f"{NO_SCHEDULE}: {' '.join(str(error).split())}"[:300].removesuffix(": ")
    return Outcome(failure=failure, infeasible=bool(error.proven))


def _is_bare_order(instance: Instance, answer: Any) -> bool:
    """Whether it has every job once, and claims no times and no cost."""
    if isinstance(answer, Mapping):
        answer = answer["sequence"] if answer.keys() == {"sequence"} else None
    ordered = isinstance(answer, list | tuple | range) or getattr(answer, "ndim", 0) == 1
    return ordered and not sequence_problems(instance, list(answer))


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)

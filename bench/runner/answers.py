"""In a worker process: read whatever a method returned."""

import json
import math
from collections.abc import Mapping, Set
from dataclasses import replace
from numbers import Real
from typing import Any

from bench.runner.tasks import Outcome
from psumaa import Instance, Result, Schedule


class RunFailure(Exception):
    """A failed run, with its cause as the message."""


def read_answer(instance: Instance, answer: Any) -> Outcome:
    """From a sequence, a Schedule, a Result, or a dict of `sequence` and perhaps `start` and `cost`."""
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
    if isinstance(answer, Schedule):
        answer = {"sequence": answer.sequence, "start": answer.start, "cost": answer.scaled_cost}
    if not isinstance(answer, Mapping):
        answer = {"sequence": answer}
    if "sequence" not in answer or answer.keys() - {"sequence", "start", "cost"}:
        raise RunFailure(f"returned the keys {list(answer)}; give sequence, and perhaps start and cost")
    sequence, cost = answer["sequence"], answer.get("cost")
    if isinstance(sequence, str | bytes | Set) or not hasattr(sequence, "__len__"):
        raise RunFailure(f"returned {sequence!r:.60}, which is not a list of job indices")
    schedule = Schedule(instance, sequence, answer.get("start"))
    return Outcome(
        sequence=schedule.sequence, start=schedule.start, cost=None if cost is None else whole_cost(cost)
    )


def whole_cost(cost: Any) -> int:
    """A cost that a method states, as an integer."""
    if not isinstance(cost, Real) or not math.isfinite(cost) or cost != math.floor(cost):
        raise RunFailure(f"misreported its cost: it stated {cost!r:.40}, which is no whole number")
    return int(cost)  # type: ignore[call-overload]


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)

"""What goes to a worker, and what comes back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bench.methods.contenders import Contender
from psumaa import Instance, check


@dataclass(frozen=True)
class Task:
    """One run to make."""

    contender: Contender
    instance: Instance
    seed: int


@dataclass(frozen=True)
class Outcome:
    """A run's schedule, or in `failure` why there is none. Costs and times are in integer units.

    `cost` is only the method's claim until `judge` has seen it. `environment` is the worker's machine and
    versions, as JSON. An `interrupted` run was cut short by Ctrl-C, and says nothing about its method.
    """

    seconds: float = 0.0
    failure: str | None = None
    sequence: tuple[int, ...] = ()
    start: tuple[int, ...] = ()
    cost: int | None = None
    bound: int | None = None
    trace: tuple[tuple[float, int], ...] = ()
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    environment: str = "{}"
    interrupted: bool = False


def allowed_seconds(contender: Contender) -> float:
    """When a run counts as hanging. Built-in methods get longer, so that a busy machine loses no proof."""
    if contender.time_limit is None:
        return float("inf")
    return 1.1 * contender.time_limit + (30 if contender.trusted else 1)


def overrun(contender: Contender) -> str:
    """The cause of a run that took more than `allowed_seconds`."""
    return f"ran past its time limit of {contender.time_limit:g} s"


def judge(task: Task, outcome: Outcome) -> Outcome:
    """Check and cost an outcome here, in a process that the method could not touch."""
    if outcome.failure:
        return outcome
    verdict = check(task.instance, outcome.sequence, outcome.start)
    cost, bound = verdict.scaled_cost, outcome.bound if task.contender.trusted else None
    claim = outcome.cost
    if cost is not None and claim in (None, cost):
        claim = min([cost, *(traced for _, traced in outcome.trace)])
    if outcome.seconds > allowed_seconds(task.contender):
        failure = overrun(task.contender)
    elif cost is None:
        failure = f"invalid schedule: {verdict.problems[0]}"
    elif claim != cost:
        failure = f"misreported its cost: it stated {claim}, and the schedule costs {cost}"
    elif bound is not None and bound > cost:
        failure = f"its lower bound {bound} is above its own cost {cost}"
    else:
        return replace(outcome, cost=cost, bound=bound)
    return Outcome(outcome.seconds, failure, environment=outcome.environment, interrupted=outcome.interrupted)

"""What goes to a worker, and what comes back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bench.methods.method import Method
from bench.methods.snapshot import Read
from psumaa import Instance, check

NO_SCHEDULE = "found no schedule"  # how this failure begins
PRINTED, STACKS, READS, MIRROR = "printed", "stacks", "reads", "mirror"  # in a worker's scratch folder
IN_WORKER = "PSUMAA_RUNNING_METHOD"  # an environment variable, which holds the method's label


class Task(NamedTuple):
    """One run to make."""

    method: Method
    instance: Instance
    seed: int


@dataclass(frozen=True)
class Outcome:
    """A run's schedule, or in `failure` why there is none. Costs and times are in integer units.

    `cost` and `infeasible` are only the method's claims until `judge` has seen them. `environment` is the
    worker's machine and versions, as JSON. `output` is what the method printed. An `interrupted` run was cut
    short by Ctrl-C, and says nothing about its method.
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
    infeasible: bool = False
    output: str = ""
    traceback: str = ""
    claimed_bound: int | None = None  # a user's, which unlike `bound` is never believed

    @property
    def no_schedule(self) -> bool:
        """Whether the method ended well but for having none, which is no fault if none exists."""
        return (self.failure or "").startswith(NO_SCHEDULE)


class Description(NamedTuple):
    """What a loaded method says of itself.

    `parameters` is None if it takes any. `rules` are those of the model that it handles. `borrowed` names the
    packages of ours that it has imported.
    """

    parameters: Sequence[str] | None = None
    rules: Sequence[str] = ()
    borrowed: Sequence[str] = ()


class Reply(NamedTuple):
    """A worker's answer to a request, or its `refusal`, with all that it has read of the user's files."""

    value: Any = None
    refusal: str | None = None
    reads: frozenset[Read] = frozenset()
    generation: int = 0


INTERRUPTED = Reply(Outcome(failure="was interrupted", interrupted=True))


def judge(task: Task, outcome: Outcome) -> Outcome:
    """Check and cost an outcome here, in a process that the method could not touch."""
    if outcome.failure and not outcome.no_schedule:
        return outcome
    trusted = task.method.trusted
    if outcome.seconds > task.method.allowed_seconds:
        return _failed(outcome, task.method.overrun)
    if outcome.no_schedule:
        return replace(outcome, infeasible=outcome.infeasible and trusted)
    verdict = check(task.instance, outcome.sequence, outcome.start)
    cost, bound = verdict.scaled_cost, outcome.bound if trusted else None
    if cost is None:
        return _failed(outcome, f"invalid schedule: {verdict.problems[0]}")
    claim = outcome.cost
    if claim in (None, cost):
        claim = min([cost, *(traced for _, traced in outcome.trace)])
    if claim != cost:
        return _failed(outcome, f"misreported its cost: it stated {claim}, and the schedule costs {cost}")
    if bound is not None and bound > cost:
        return _failed(outcome, f"its lower bound {bound} is above its own cost {cost}")
    return replace(outcome, cost=cost, bound=bound)


def _failed(outcome: Outcome, failure: str) -> Outcome:
    kept = {name: getattr(outcome, name) for name in ("environment", "interrupted", "output")}
    return Outcome(outcome.seconds, failure, **kept)

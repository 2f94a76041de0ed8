"""Small reasons why an instance has no schedule. Each is a proof, in the user's labels and units."""

from milp.causes.deadlines import missed_deadlines
from milp.causes.orders import no_order
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Instance

__all__ = ["explain", "refute"]

_SHARE = 0.25  # of the time that is left


def explain(instance: Instance, clock: Clock) -> str | None:
    """Why there is no schedule. None if no small cause is found in time, which proves nothing."""
    cause = no_order(instance, clock) if "forbidden" in instance.extensions else None
    return cause or (missed_deadlines(instance, clock) if "deadline" in instance.extensions else None)


def refute(standing: Standing) -> None:
    """Settle a standing that has no schedule, if a small cause rules out all."""
    if standing.best is None and not standing.cause:
        standing.cause = explain(standing.instance, Clock(_SHARE * standing.clock.remaining())) or ""
        if standing.cause:
            standing.raise_bound(standing.cost)

"""What every method returns."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from psumaa.errors import SolverError
from psumaa.schedule import Schedule


@dataclass(frozen=True)
class Result:
    """A checked schedule and what is known about it.

    `scaled_bound` is a proven lower bound in the instance's integer units, or None. `trace` holds
    (seconds, integer cost) at each improvement. `notes` are lines for the user, such as why there is no
    proof. `details` holds a method's own records, as JSON values. `interrupted` is set after Ctrl-C.
    `claimed_bound` is a lower bound that a user's method states, in integer units. It proves nothing.
    """

    schedule: Schedule
    _: KW_ONLY
    scaled_bound: int | None = None
    method: str = ""
    seed: int | None = None
    seconds: float = 0.0
    trace: tuple[tuple[float, int], ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)
    interrupted: bool = False
    claimed_bound: int | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        instance = self.schedule.instance
        for bound in (self.scaled_bound, self.claimed_bound):
            if bound is not None and bound > self.schedule.scaled_cost:
                raise SolverError(
                    f"{instance.name}: the lower bound {instance.user_cost(bound)} is above "
                    f"the cost {self.cost} of a valid schedule"
                )

    @property
    def cost(self) -> int | float:
        """The schedule's cost in the user's units."""
        return self.schedule.cost

    @property
    def lower_bound(self) -> int | float | None:
        """No schedule costs less than this, in the user's units. None if the method gives no bound."""
        return None if self.scaled_bound is None else self.schedule.instance.user_cost(self.scaled_bound)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """Optimal only when the bound equals the cost."""
        return "optimal" if self.scaled_bound == self.schedule.scaled_cost else "feasible"

    @property
    def gap(self) -> float | None:
        """The percentage of the cost that a better schedule could save at most. None without a bound."""
        if self.scaled_bound is None:
            return None
        cost = self.schedule.scaled_cost
        return 100 * (cost - self.scaled_bound) / cost if cost else 0.0

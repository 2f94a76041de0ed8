"""How one run compares with its instance's reference."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from bench.runner.tasks import NO_SCHEDULE

CONTRADICTION = "contradicts a proof"
NO_SCHEDULE_EXISTS = 2**63 - 1  # the lower bound of an instance that is proven infeasible
SETTLED = ("proven", "infeasible")

# The kinds of proof, and how a table's notes describe each. `proof_of` chooses among them.
PROOFS = {
    "certificate": "certified",
    "file": "read from {file} and not checked",
    "run": "made in this experiment",
}


def proof_of(file: str | None, certified: bool) -> tuple[str, str | None]:
    """The kind of a proof that was read from `file` or made by a run, and the file if it is believed."""
    return ("certificate", None) if certified else ("file", file) if file else ("run", None)


class Score(NamedTuple):
    """`deviation` is a percentage: infinite for a failed run, and NaN where the reference is 0 or none."""

    failure: str | None
    deviation: float
    hit: bool


@dataclass(frozen=True)
class Reference:
    """What runs on an instance are measured against.

    `cost` and `bound` are the best checked ones, in integer units. `listed` is an unchecked value from a
    table, in the user's units, and goes first where there is one. With neither, no schedule is known.
    `proof_file` is where the bound was read, if it was. It is `certified` if the checker has confirmed it.
    """

    cost: int | None
    bound: int
    listed: Decimal | None
    cost_scale: int
    proof_file: str | None = None
    certified: bool = False

    @cached_property
    def target(self) -> int | Fraction | None:
        """The reference in integer units."""
        return self.cost if self.listed is None else Fraction(self.listed) * self.cost_scale

    @property
    def status(self) -> str:
        if self.listed is not None:
            return "unchecked"
        if self.cost is None:
            return "infeasible" if self.bound == NO_SCHEDULE_EXISTS else "unknown"
        return "proven" if self.cost == self.bound else "unproven"

    @property
    def settled(self) -> bool:
        return self.status in SETTLED

    @property
    def proof(self) -> tuple[str | None, str | None]:
        """The kind and the file of the proof that settles it."""
        return proof_of(self.proof_file, self.certified) if self.settled else (None, None)

    def in_user_units(self, scaled: int | Fraction) -> int | float:
        whole, rest = divmod(scaled, self.cost_scale)
        return (
            math.inf if scaled == NO_SCHEDULE_EXISTS else float(scaled / self.cost_scale) if rest else whole
        )

    def score(
        self, cost: int | None, bound: int | None, failure: str | None, claim: int | None = None
    ) -> Score:
        """Deviation is 100 (cost - reference) / reference. A hit is at or below the reference.

        To find no schedule is a failure only where one is known. `claim` is a user's lower bound, which fails
        its own run if any known schedule costs less.
        """
        failure = self._contradiction(cost, bound) or failure
        if not failure and claim is not None and self.cost is not None and claim > self.cost:
            claimed, known = map(self.in_user_units, (claim, self.cost))
            failure = f"its lower bound {claimed} is above the cost {known} of a known schedule"
        if self.target is None and (failure is None or failure.startswith(NO_SCHEDULE)):
            return Score(None, math.nan, self.settled)
        if failure or cost is None or self.target is None:
            return Score(failure, math.inf, False)
        deviation = float(100 * (cost - self.target) / self.target) if self.target else math.nan
        return Score(None, deviation, cost <= self.target)

    def _contradiction(self, cost: int | None, bound: int | None) -> str | None:
        shown, where = self.in_user_units, f" in {self.proof_file}" if self.proof_file else ""
        if cost is not None and self.bound == NO_SCHEDULE_EXISTS:
            return f"{CONTRADICTION}: it has a schedule for an instance that is proven infeasible{where}"
        if cost is not None and cost < self.bound:
            below = f"is below the proven bound {shown(self.bound)}{where}"
            return f"{CONTRADICTION}: its cost {shown(cost)} {below}"
        if bound == NO_SCHEDULE_EXISTS and self.cost is not None:
            return (
                f"{CONTRADICTION}: it calls the instance infeasible, but a schedule costs {shown(self.cost)}"
            )
        if bound is not None and self.cost is not None and bound > self.cost:
            return f"{CONTRADICTION}: its bound {shown(bound)} is above the known cost {shown(self.cost)}"
        return None

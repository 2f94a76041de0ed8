"""How one run compares with its instance's reference."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

CONTRADICTION = "contradicts a proof"


class Score(NamedTuple):
    """`deviation` is a percentage: infinite for a failed run, and NaN where the reference is 0."""

    failure: str | None
    deviation: float
    hit: bool


@dataclass(frozen=True)
class Reference:
    """What runs on an instance are measured against.

    `cost` and `bound` are the best checked ones, in integer units. `listed` is an unchecked value from a
    table, in the user's units, and goes first where there is one.
    """

    cost: int | None
    bound: int
    listed: Decimal | None
    cost_scale: int

    @cached_property
    def target(self) -> int | Fraction:
        """The reference in integer units."""
        if self.listed is not None:
            return Fraction(self.listed) * self.cost_scale
        assert self.cost is not None
        return self.cost

    @property
    def status(self) -> str:
        if self.listed is not None:
            return "unchecked"
        return "proven" if self.cost == self.bound else "unproven"

    def in_user_units(self, scaled: int | Fraction) -> int | float:
        whole, rest = divmod(scaled, self.cost_scale)
        return float(scaled / self.cost_scale) if rest else whole

    def score(self, cost: int | None, bound: int | None, failure: str | None) -> Score:
        """Deviation is 100 (cost - reference) / reference. A hit is at or below the reference."""
        shown = self.in_user_units
        if cost is not None and cost < self.bound:
            failure = f"{CONTRADICTION}: its cost {shown(cost)} is below the proven bound {shown(self.bound)}"
        elif bound is not None and self.cost is not None and bound > self.cost:
            failure = f"{CONTRADICTION}: its bound {shown(bound)} is above the known cost {shown(self.cost)}"
        if failure or cost is None:
            return Score(failure, math.inf, False)
        deviation = float(100 * (cost - self.target) / self.target) if self.target else math.nan
        return Score(None, deviation, cost <= self.target)

"""What is known of one instance: its best schedule and bound, or that it has no schedule."""

from dataclasses import dataclass, field, replace
from typing import Self

from psumaa import Instance, Schedule, SolverError


@dataclass(frozen=True)
class Record:
    """The best schedule and lower bound known for an instance, in its integer units.

    `proved_by` is the method that proved `bound`, and is empty where the bound is only 0. `file` and `line`
    say where that proof was read, which nothing can check. An infeasible instance has no `cost`.
    """

    name: str
    hash: str
    cost: int | None
    bound: int
    found_by: str
    proved_by: str
    sequence: tuple[int, ...]
    start: tuple[int, ...]
    file: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)

    @classmethod
    def of(cls, schedule: Schedule, method: str, bound: int | None = None) -> Self:
        """The record of a schedule that `method` found, with the integer bound that it proved."""
        instance = schedule.instance
        return cls(
            name=instance.name,
            hash=instance.content_hash,
            cost=schedule.scaled_cost,
            bound=bound or 0,
            found_by=method,
            proved_by=method if bound else "",
            sequence=schedule.sequence,
            start=schedule.start,
        )

    @classmethod
    def infeasible(cls, instance: Instance, method: str) -> Self:
        """The record of an instance that `method` proved to have no schedule."""
        return cls(instance.name, instance.content_hash, None, 0, "", method, (), ())

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.file else ""

    @property
    def proven(self) -> bool:
        return self.cost in (None, self.bound)

    @property
    def status(self) -> str:
        return "infeasible" if self.cost is None else "optimal" if self.proven else "feasible"

    def improved_by(self, other: "Record") -> "Record":
        """The lower cost and the higher bound of two records of one instance. A tie keeps this one's."""
        if self.cost is None and other.cost is None:
            return self
        finder = min(self, other, key=lambda record: (record.cost is None, record.cost))
        prover = max(self, other, key=lambda record: (record.cost is None, record.bound))
        if prover.cost is None or (finder.cost or 0) < prover.bound:
            claim = (
                "yet it was proven infeasible"
                if prover.cost is None
                else f"below the bound {prover.bound} proven"
            )
            raise SolverError(
                f"{self.name}: {finder.found_by} found a valid schedule of cost {finder.cost}, {claim} "
                f"by {prover.proved_by}; that proof is wrong"
                + (f", so remove the record at {prover.place}" if prover.place else "")
            )
        proof = {key: getattr(prover, key) for key in ("bound", "proved_by", "file", "line")}
        return replace(finder, name=self.name, **proof)

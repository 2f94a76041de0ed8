"""The cheapest feasible sequence that a search has seen, and the result that it ends as."""

from typing import Any

from psumaa.clock import Clock, Progress
from psumaa.errors import NoScheduleError
from psumaa.instance import Instance, Ints
from psumaa.result import Result
from psumaa.schedule import solvers_schedule
from psumaa.timing import INFEASIBLE, NO_CUTOFF, make_scratch, sequence_cost


class Incumbent:
    def __init__(self, instance: Instance, progress: Progress | None = None) -> None:
        self.instance = instance
        self.sequence: Ints | None = None
        self.cost = INFEASIBLE
        self._trace: list[tuple[float, int]] = []
        self._arrays, self._scratch = instance.arrays, make_scratch(len(instance))
        self._progress, self._clock = progress, Clock(None)

    def record(self, sequence: Ints) -> int:
        """Keep a sequence if it is the best so far. Returns its true cost, or INFEASIBLE."""
        cost = sequence_cost(self._arrays, sequence, self._scratch, NO_CUTOFF)
        if cost < self.cost:
            self.sequence, self.cost = sequence.copy(), cost
            self._trace.append((self._clock.elapsed(), cost))
            if self._progress is not None:
                self._progress(cost, None)
        return cost

    def consider(self, sequence: Ints, penalised_cost: int) -> None:
        """Record a sequence unless its penalised cost rules it out. NO_CUTOFF says that it is not set yet."""
        if penalised_cost < min(self.cost, NO_CUTOFF):
            self.record(sequence)

    def result(self, method: str, clock: Clock, **details: Any) -> Result:
        """Raises NoScheduleError if the search has seen only infeasible sequences."""
        schedule = None if self.sequence is None else solvers_schedule(self.instance, self.sequence)
        if schedule is None:
            rules = {"deadline": "meets every deadline", "forbidden": "avoids every forbidden pair"}
            rules["initial_forbidden"] = "begins with a job that may come first"
            broken = " and ".join(text for rule, text in rules.items() if rule in self.instance.extensions)
            raise NoScheduleError(
                f"{method} found no order that {broken}; a longer run may find one, and the method exact can "
                "show that there is none",
                interrupted=clock.interrupted,
            )
        return Result(schedule, trace=tuple(self._trace), details=details, interrupted=clock.interrupted)

"""The algorithm's parameters. The defaults are the paper's."""

from dataclasses import dataclass
from numbers import Integral, Real

from heuristics.aga.crossover import OPERATORS
from psumaa.errors import InputError

MUTATIONS = ("swap", "relocate")
_MOST_INDIVIDUALS = 10_000
_MOST_GENES = 5_000_000  # in a population, so that a generation stays small and short
_MOST_STEPS = 10**15


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Give any of these as keywords of `solve`."""

    generations: int = 100
    population: int = 100
    constructions: int = 200  # individuals built under each dispatch rule
    gamma: float = 0.20  # 0 builds greedily, 1 at random
    crossover_rate: float = 0.80
    crossovers: str = "ox+sjox+rrx+boux+pmx"
    adaptive: bool = True  # or else the crossovers stay equally likely
    mutation_rate: float = 0.05  # 0 turns mutation off
    mutation: str = "swap"
    interval: int = 5  # generations between adaptation, descent and path relinking
    local_search: bool = True  # the descents, those within path relinking too
    max_failures: int | None = None  # MRDmax; None is 7n, or 2n from 75 jobs
    relink_share: float = 0.75  # of the positions; 0 turns path relinking off

    def __post_init__(self) -> None:
        self._require_whole("generations", 0, _MOST_STEPS)
        self._require_whole("population", 1, _MOST_INDIVIDUALS)
        self._require_whole("constructions", 1, _MOST_INDIVIDUALS)
        self._require_whole("interval", 1, _MOST_STEPS)
        if self.max_failures is not None:
            self._require_whole("max_failures", 0, _MOST_STEPS)
        for name in ("gamma", "crossover_rate", "mutation_rate", "relink_share"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
                raise InputError(f"aga: {name} is {value!r}; give a number from 0 to 1")
        if self.mutation not in MUTATIONS:
            raise InputError(f"aga: mutation is {self.mutation!r}; choose from {', '.join(MUTATIONS)}")
        for name in ("adaptive", "local_search"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"aga: {name} is {getattr(self, name)!r}; give true or false")
        if not isinstance(self.crossovers, str) or not self._crossover_names() <= set(OPERATORS):
            raise InputError(
                f"aga: crossovers is {self.crossovers!r}; join any of {', '.join(OPERATORS).lower()} "
                "with +, as in ox+pmx"
            )

    def crossovers_in_use(self) -> list[bool]:
        return [name in self._crossover_names() for name in OPERATORS]

    def failure_limit(self, size: int) -> int:
        """MRDmax for an instance of `size` jobs."""
        if not self.local_search:
            return 0
        if self.max_failures is not None:
            return int(self.max_failures)
        return (7 if size < 75 else 2) * size

    def require_room(self, size: int) -> None:
        """Refuse a population that is too large for an instance of `size` jobs."""
        self._require_whole("population", 1, _MOST_GENES // size)

    def _crossover_names(self) -> set[str]:
        return {name.strip().upper() for name in self.crossovers.split("+")}

    def _require_whole(self, name: str, least: int, most: int) -> None:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
            raise InputError(f"aga: {name} is {value!r}; give a whole number from {least} to {most:,}")

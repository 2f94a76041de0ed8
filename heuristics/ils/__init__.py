"""The iterated local search: the project's fastest heuristic."""

from heuristics.ils.method import solve, warm_ups
from heuristics.ils.search import Search

__all__ = ["Search", "solve", "warm_ups"]

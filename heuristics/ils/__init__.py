"""The iterated local search: the project's fastest heuristic."""

from heuristics.ils.search import Search, solve

__all__ = ["Search", "solve"]

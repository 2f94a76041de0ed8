"""The iterated local search: the project's fastest heuristic."""

from heuristics.ils.search import solve

__all__ = ["solve"]

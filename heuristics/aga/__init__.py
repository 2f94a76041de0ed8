"""The adaptive genetic algorithm of Ribeiro, Souza and de Souza. Use `psumaa.solve(instance, "aga")`."""

from heuristics.aga.algorithm import solve
from heuristics.aga.parameters import Parameters

__all__ = ["Parameters", "solve"]

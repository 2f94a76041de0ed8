"""Heuristics: the adaptive genetic algorithm and the iterated local search. Use `psumaa.solve`."""

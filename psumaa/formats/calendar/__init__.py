"""Working time: the change of clock between dates and the integers that solvers see."""

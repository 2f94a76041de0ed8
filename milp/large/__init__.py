"""A lower bound for hundreds of jobs, from a network whose arcs are never stored."""

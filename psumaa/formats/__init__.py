"""Instances and solutions in files."""

from psumaa.formats.instances.files import INSTANCE_SUFFIXES, read, read_all, write
from psumaa.formats.solutions.files import SOLUTION_SUFFIXES, read_solution, write_solution

__all__ = [
    "INSTANCE_SUFFIXES",
    "SOLUTION_SUFFIXES",
    "read",
    "read_all",
    "read_solution",
    "write",
    "write_solution",
]

"""Instances and solutions in files."""

from psumaa.formats.instances.files import INSTANCE_SUFFIXES, read, read_all, write
from psumaa.formats.solutions.reading import read_solution
from psumaa.formats.solutions.writing import SOLUTION_SUFFIXES, write_solution

__all__ = [
    "INSTANCE_SUFFIXES",
    "SOLUTION_SUFFIXES",
    "read",
    "read_all",
    "read_solution",
    "write",
    "write_solution",
]

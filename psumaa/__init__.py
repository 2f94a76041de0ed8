"""One machine, due windows, earliness and tardiness costs, and sequence-dependent setups."""

from psumaa.checker import Check, check
from psumaa.errors import InputError, InputWarning, ScheduleError, SolverError
from psumaa.formats import read, read_all, write
from psumaa.instance import Instance
from psumaa.methods import method_names, solve
from psumaa.result import Result
from psumaa.schedule import Schedule

__all__ = [
    "Check",
    "InputError",
    "InputWarning",
    "Instance",
    "Result",
    "Schedule",
    "ScheduleError",
    "SolverError",
    "check",
    "method_names",
    "read",
    "read_all",
    "solve",
    "write",
]

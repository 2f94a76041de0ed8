"""One machine, due windows, earliness and tardiness costs, and sequence-dependent setups."""

from psumaa.certificates import CertificateError, verify
from psumaa.checker import Check, check
from psumaa.errors import InputError, InputWarning, NoScheduleError, ScheduleError, SolverError
from psumaa.formats import read, read_all, read_solution, write, write_solution
from psumaa.gantt import draw_gantt
from psumaa.instance import Instance
from psumaa.limits import MUST_RUN, NO_DEADLINE
from psumaa.methods import method_names, solve
from psumaa.result import Result
from psumaa.schedule import Schedule

__all__ = [
    "MUST_RUN",
    "NO_DEADLINE",
    "CertificateError",
    "Check",
    "InputError",
    "InputWarning",
    "Instance",
    "NoScheduleError",
    "Result",
    "Schedule",
    "ScheduleError",
    "SolverError",
    "check",
    "draw_gantt",
    "method_names",
    "read",
    "read_all",
    "read_solution",
    "solve",
    "verify",
    "write",
    "write_solution",
]

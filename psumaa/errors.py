"""The errors and warnings that users can meet."""

import importlib
from types import ModuleType
from typing import Literal


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place, the cause and the fix."""


class ScheduleError(InputError):
    """A schedule that the checker refuses."""


class SolverError(RuntimeError):
    """Results that contradict each other, such as a cost below a proven bound."""


class NoScheduleError(RuntimeError):
    """A method ended without a schedule. `proven` says that none exists; the message names the cause."""

    def __init__(
        self,
        message: str,
        proven: bool = False,
        *,
        scaled_bound: int | None = None,
        interrupted: bool = False,
    ) -> None:
        super().__init__(message)
        self.proven, self.scaled_bound, self.interrupted = proven, scaled_bound, interrupted

    @property
    def status(self) -> Literal["infeasible", "unknown"]:
        return "infeasible" if self.proven else "unknown"


class InputWarning(UserWarning):
    """A default that was assumed, or a part of the input that was ignored."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module of an optional extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs {error.name}, which is not installed; "
            f'run pip install ".[{extra}]" in the psumaa checkout'
        ) from None

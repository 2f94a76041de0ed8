"""Why a method failed, as its author needs to see it."""

import os
import signal
import traceback
from pathlib import Path

from bench.methods.snapshot import library_of
from psumaa.packages import ROOT

_OURS = ("<frozen", f"{ROOT / 'bench'}{os.sep}", str(ROOT / "psumaa" / "methods.py"))
_MOST_CHARACTERS = 8000


def cause(error: BaseException) -> str:
    """In one line, with the last place in the method's own code that it passed."""
    frames = [frame for frame in _frames(error) if library_of(frame.filename) != "psumaa"]
    own = [frame for frame in frames if _is_users(frame)]
    own = own or [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
    message = " ".join(str(error).split())[:300].encode(errors="replace").decode()
    return f"raised {type(error).__name__}{place}" + (f": {message}" if message else "")


def exit_cause(status: int) -> str:
    """How a process ended, from its return code."""
    if status >= 0:
        return f"exited with status {status}"
    return f"crashed with signal {-status} ({signal.strsignal(-status)})"


def passed_users_code(error: BaseException) -> bool:
    return any(map(_is_users, _frames(error)))


def own_traceback(error: BaseException) -> str:
    """Without the frames that lead to the method."""
    found = traceback.TracebackException.from_exception(error)
    found.stack = traceback.StackSummary.from_list(_frames(error))
    text = "".join(found.format()).encode(errors="replace").decode()
    half = _MOST_CHARACTERS // 2
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:half]}\n[...]\n{text[-half:]}"


def _is_users(frame: traceback.FrameSummary) -> bool:
    return not frame.filename.startswith("<") and library_of(frame.filename) is None


def _frames(error: BaseException) -> list[traceback.FrameSummary]:
    stack = traceback.TracebackException.from_exception(error).stack
    return [frame for frame in stack if not frame.filename.startswith(_OURS)]

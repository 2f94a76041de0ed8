"""Python runs this first in a process that a user's method starts. See `bench/runner/worker/children.py`.

It may be another Python, without psumaa, so it imports that only once one of the four names is wanted.
"""

import os
import sys

_NAMES = ("heuristics", "milp", "instances", "bench")
_LOG = os.environ.get("PSUMAA_CHILD_LOG")


class _Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> object:
        if name not in _NAMES or "psumaa.packages" in sys.modules:
            return None
        try:
            from psumaa.packages import users_spec
        except ImportError:
            return None
        return users_spec(name)


def _note(event: str, arguments: tuple) -> None:
    if event == "exec" and _LOG:
        path = getattr(arguments[0], "co_filename", "")
        if path.endswith(".py"):
            try:
                with open(_LOG, "ab") as log:  # noqa: PTH123
                    log.write(os.fsencode(os.path.abspath(path)) + b"\n")  # noqa: PTH100
            except OSError:
                pass


def _hand_over() -> None:
    """To the `sitecustomize` that this one hides, if there is one."""
    sys.path.remove(os.path.dirname(__file__))  # noqa: PTH120
    own = sys.modules.pop("sitecustomize")
    try:
        __import__("sitecustomize")
    except ImportError:
        pass
    finally:
        sys.modules.setdefault("sitecustomize", own)


if __name__ == "sitecustomize":
    sys.meta_path.insert(0, _Finder)  # type: ignore[arg-type]
    sys.addaudithook(_note)
    _hand_over()

"""A solver's best cost and bound on standard error, while it runs."""

import sys
import threading
import time
from typing import Self

from psumaa.formats.text.numbers import rounded
from psumaa.instance import Instance


class SolveProgress:
    """A `progress` callback, for use in a `with` block.

    A terminal gets one line that is redrawn, and a log a new line when there is news. A thread draws, so
    that an improvement right after another shows even if the solver is then silent for long.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._live = sys.stderr.isatty()
        self._latest: tuple[int, int | None] = (0, None)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._thread.is_alive():
            self._thread.join()

    def __call__(self, cost: int, bound: int | None) -> None:
        self._latest = cost, bound
        if self._thread.ident is None:
            self._thread.start()

    def _draw(self) -> None:
        started, shown, width = time.monotonic(), "", 0
        while True:
            state = self._describe(*self._latest)
            line = f"{time.monotonic() - started:6.1f} s  {state}"
            if self._live:
                width = max(width, len(line))
                print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
            elif state != shown:
                print(line, file=sys.stderr, flush=True)
            shown = state
            if self._done.wait(0.2 if self._live else 1.0):
                break
        if self._live:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)

    def _describe(self, cost: int, bound: int | None) -> str:
        scale = self._instance.cost_scale
        found = (
            "no schedule yet" if cost > self._instance.worst_cost else f"cost {rounded(int(cost), scale):f}"
        )
        return found + ("" if bound is None else f"  lower bound {rounded(int(bound), scale, down=True):f}")

"""Jobs and times in a sentence."""

from collections.abc import Iterable
from typing import SupportsInt

from psumaa.instance import Instance

_MOST_NAMED = 10


def listed(words: Iterable[object]) -> str:
    *head, last = map(str, words)
    if len(head) >= _MOST_NAMED:
        head, last = head[: _MOST_NAMED - 1], f"{len(head) - _MOST_NAMED + 2} more"
    return f"{', '.join(head)} and {last}" if head else last


def moment(instance: Instance, time: SupportsInt, begins: bool = False) -> str:
    """A date if the instance was read with a calendar, or else a number in the user's units."""
    if instance.source is None:
        return str(instance.user_time(int(time)))
    return instance.source.when(instance, int(time), begins)


def named(instance: Instance, jobs: Iterable[int]) -> str:
    labels = [instance.labels[job] for job in jobs]
    return f"job{'s' * (len(labels) > 1)} {listed(labels)}"

"""Lists of jobs in a sentence."""

from collections.abc import Iterable

from psumaa.instance import Instance

_MOST_NAMED = 10


def listed(words: Iterable[object]) -> str:
    *head, last = map(str, words)
    if len(head) >= _MOST_NAMED:
        head, last = head[: _MOST_NAMED - 1], f"{len(head) - _MOST_NAMED + 2} more"
    return f"{', '.join(head)} and {last}" if head else last


def named(instance: Instance, jobs: Iterable[int]) -> str:
    labels = [instance.labels[job] for job in jobs]
    return f"job{'s' * (len(labels) > 1)} {listed(labels)}"

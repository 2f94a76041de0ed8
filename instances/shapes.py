"""Recipes shaped like a plant's orders. Each returns the keywords of an `Instance`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from instances.stream import Stream
from psumaa.instance import Ints
from psumaa.limits import NO_DEADLINE

Fields = dict[str, Any]

_FAR = 10_000_000
_HOUR, _DAY = 3600, 86400


def _jobs(stream: Stream, size: int, shortest: int, longest: int) -> tuple[Fields, int]:
    """Processing times and unit costs, and the total work."""
    processing_time = stream.integers(shortest, longest, size)
    return {
        "processing_time": processing_time,
        "earliness_cost": stream.integers(1, 5, size),
        "tardiness_cost": stream.integers(5, 20, size),
    }, int(processing_time.sum())


def _windows(due_start: Ints, width: int | Ints) -> Fields:
    return {"due_start": due_start, "due_end": due_start + width}


def _changeover(stream: Stream, size: int) -> Fields:
    jobs, work = _jobs(stream, size, 10, 60)
    windows = _windows(stream.integers(0, 5 * work // 3, size), stream.integers(0, 120, size))
    return jobs | windows | {"setup": stream.family_matrix(240, 480, 3, size)}


def _changeover_noisy(stream: Stream, size: int) -> Fields:
    fields = _changeover(stream, size)
    return fields | {"setup": fields["setup"] + stream.matrix(0, 5, size)}


def _common_date(stream: Stream, size: int) -> Fields:
    jobs, work = _jobs(stream, size, 10, 100)
    date = 3 * work // 5
    windows = _windows(stream.integers(date, date, size), 0)
    return jobs | windows | {"setup": stream.family_matrix(60, 200, 4, size)}


def _loose(stream: Stream, size: int) -> Fields:
    jobs, work = _jobs(stream, size, 10, 100)
    windows = _windows(stream.integers(0, work // 3, size), stream.integers(work // 2, 3 * work // 4, size))
    return jobs | windows | {"setup": stream.matrix(0, 50, size)}


def _seconds(stream: Stream, size: int) -> Fields:
    jobs, work = _jobs(stream, size, _HOUR, 12 * _HOUR)
    day = stream.integers(0, 6 * work // (5 * _DAY), size)
    windows = _windows(day * _DAY + 9 * _HOUR, 8 * _HOUR)
    return jobs | windows | {"setup": stream.matrix(_HOUR // 4, 2 * _HOUR, size)}


def _with_far_windows(stream: Stream, size: int, far_jobs: int) -> Fields:
    jobs, work = _jobs(stream, size, 10, 100)
    due_start = stream.integers(0, work, size)
    due_start[:far_jobs] += _FAR
    return jobs | _windows(due_start, stream.integers(0, 50, size)) | {"setup": stream.matrix(0, 50, size)}


def _constrained(stream: Stream, size: int) -> Fields:
    """All the wider model's data, drawn around a hidden schedule that keeps to it."""
    jobs, work = _jobs(stream, size, 10, 100)
    setup, initial_setup = stream.matrix(0, 50, size), stream.integers(0, 50, size)
    order = np.argsort(stream.integers(0, 2**62, size), kind="stable")
    end = np.empty(size, np.int64)
    setups = np.append(initial_setup[order[0]], setup[order[:-1], order[1:]])
    end[order] = np.cumsum(setups + jobs["processing_time"][order])
    reach = work // 4

    release_date = np.maximum(0, end - jobs["processing_time"] - stream.integers(0, reach, size))
    deadline = end + stream.integers(0, reach, size)
    earliest_end = release_date + jobs["processing_time"]
    due_start = earliest_end + stream.integers(0, deadline - earliest_end, size)
    forbidden = stream.matrix(0, 9, size) == 0
    forbidden[order[:-1], order[1:]] = False
    return {
        **jobs,
        **_windows(due_start, np.minimum(stream.integers(0, 50, size), deadline - due_start)),
        "setup": setup,
        "initial_setup": initial_setup,
        "release_date": release_date,
        "deadline": np.where(stream.integers(0, 1, size) == 0, deadline, NO_DEADLINE),
        "setup_cost": stream.matrix(0, 200, size),
        "initial_setup_cost": stream.integers(0, 200, size),
        "forbidden": forbidden,
    }


SHAPES: dict[str, Callable[[Stream, int], Fields]] = {
    "changeover": _changeover,
    "changeover-noisy": _changeover_noisy,
    "common-date": _common_date,
    "loose": _loose,
    "seconds": _seconds,
    "far-start": lambda stream, size: _with_far_windows(stream, size, size),
    "one-far": lambda stream, size: _with_far_windows(stream, size, 1),
    "constrained": _constrained,
}

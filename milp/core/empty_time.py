"""Stretches of time in which no job needs to end, and a clock that skips them.

Take the optimal schedule whose jobs end soonest. Each of its runs of jobs without idle time is held in place
by time 0, or by a job that ends at one of the model's breakpoints. So every job ends within the total work of
such a time. A *skip* is a row (moment, length): after that moment on the shortened clock, real time is
`length` further on.
"""

from typing import Any

import numpy as np

from psumaa import model
from psumaa.instance import Instance, Ints
from psumaa.jit import inline_kernel

NO_SKIPS = np.zeros((0, 2), np.int64)


def find_skips(instance: Instance) -> Ints:
    """The stretches that are further from every breakpoint than the sum of the jobs' longest lags.

    The first job after a skip ends at least its own longest lag into the time that is kept. So the jobs of
    that schedule are still far enough apart on the shortened clock.
    """
    work, horizon = int(model.lags(instance).max(axis=0).sum()), instance.horizon
    times = np.unique(np.append(model.breakpoints(instance), [0, horizon]).clip(0, horizon))
    lengths = np.maximum(0, np.diff(times) - 2 * work)
    moments = times[:-1] + work - (np.cumsum(lengths) - lengths)
    return np.column_stack([moments, lengths])[lengths > 0]


def shortened(skips: Ints, time: Any) -> Any:
    """A real time, or an array of them, on the shortened clock. One within a skip goes to its beginning."""
    for skip in range(len(skips)):
        into, past = time - skips[skip, 0], time - skips[skip, 0] - skips[skip, 1]
        time = time - into * (into > 0) + past * (past > 0)
    return time


def real_time(skips: Ints, moment: Any) -> Any:
    """The first real time of a moment on the shortened clock, or of an array of them."""
    time = moment
    for skip in range(len(skips)):
        time = time + skips[skip, 1] * (moment > skips[skip, 0])
    return time


compiled_shortened, compiled_real_time = inline_kernel(shortened), inline_kernel(real_time)

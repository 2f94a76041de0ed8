"""Stretches of time in which no job needs to end, and a clock that skips them.

Take the optimal schedule whose jobs end soonest. Each of its runs of jobs without idle time is held in place
by an *anchor*: time 0, or a job at its release date, its deadline or an edge of its window. So every job ends
within the total work of some anchor. A *cut* is a row (moment, length): after that moment on the shortened
clock, real time is `length` further on.
"""

import numpy as np

from psumaa.instance import Instance, Ints
from psumaa.jit import inline_kernel

NO_CUTS = np.zeros((0, 2), np.int64)


def find_cuts(instance: Instance) -> Ints:
    """The stretches that are further from every anchor than the sum of the jobs' longest lags.

    The first job after a cut ends at least its own longest lag into the time that is kept. So the jobs of
    that schedule are still far enough apart on the shortened clock.
    """
    longest_setup = np.maximum(instance.setup.max(axis=0), instance.initial_setup)
    work, horizon = int((instance.processing_time + longest_setup).sum()), instance.horizon
    soonest = instance.release_date + instance.processing_time
    anchors = np.concatenate([[0, horizon], soonest, instance.deadline, instance.due_start, instance.due_end])
    anchors = np.unique(anchors.clip(0, horizon))
    lengths = np.maximum(0, np.diff(anchors) - 2 * work)
    moments = anchors[:-1] + work - (np.cumsum(lengths) - lengths)
    return np.column_stack([moments, lengths])[lengths > 0]


def shortened(cuts: Ints, times: Ints) -> Ints:
    """Real times on the shortened clock. One within a cut goes to its beginning."""
    for moment, length in cuts.tolist():
        times = times - (times - moment).clip(0, length)
    return times


def real_times(cuts: Ints, moments: Ints) -> Ints:
    return (
        moments + np.append(0, cuts[:, 1].cumsum())[cuts[:, 0].searchsorted(moments)]
        if len(cuts)
        else moments
    )


@inline_kernel
def real_time(cuts: Ints, moment: int) -> int:
    time = moment
    for cut in range(len(cuts)):
        time += cuts[cut, 1] if moment > cuts[cut, 0] else 0
    return time

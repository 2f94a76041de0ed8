"""How soon one job can end after another, when setups need not obey the triangle inequality."""

import numpy as np

from psumaa.instance import Instance, Ints

NEVER = 2**60  # later than any horizon, and a few of them can be added
_MOST_JOBS_FOR_PATHS = 300  # the work is cubic


def allowed_lags(instance: Instance) -> Ints:
    """The time from the end of i to the end of j right after it, or NEVER. Row n is the start."""
    lag = np.vstack([instance.setup, instance.initial_setup]) + instance.processing_time
    lag[:-1][instance.forbidden] = NEVER
    np.fill_diagonal(lag, NEVER)
    return lag


def least_distances(lag: Ints) -> Ints:
    """No less time than this passes from the end of i to the end of j, whatever runs between them.

    These are shortest paths, or for many jobs the better of the lag and the cheapest way out and in.
    """
    distance = lag[:-1].copy()
    if len(distance) > _MOST_JOBS_FOR_PATHS:
        np.minimum(distance, distance.min(axis=1)[:, None] + distance.min(axis=0), out=distance)
    else:
        for via in range(len(distance)):
            np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    np.fill_diagonal(distance, 0)
    return distance


def earliest_ends(instance: Instance, lag: Ints) -> Ints:
    """The soonest that each job can end, by way of any others, if deadlines are ignored (Dijkstra)."""
    released = instance.release_date + instance.processing_time
    ends, waiting = np.maximum(released, lag[-1]), np.ones(len(instance), np.bool_)
    for _ in range(len(instance)):
        job = np.where(waiting, ends, NEVER).argmin()
        waiting[job] = False
        np.minimum(ends, np.maximum(released, ends[job] + lag[job]), out=ends)
    return ends

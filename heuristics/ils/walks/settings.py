"""The moves and kicks that suit an instance, found from its numbers."""

from typing import Any

import numpy as np

from psumaa.instance import Flags, Instance

_SAMPLE = 200  # jobs
_FAMILY_SAMPLE = 60
_MANY_JOBS = 100  # with more, time is too short to roam, and a job has more short setups to chain


def settings_for(instance: Instance, regular: bool) -> dict[str, Any]:
    """The fields of a walk. Long blocks pay only where changeovers bind jobs together."""
    n, many = len(instance), len(instance) > _MANY_JOBS
    setup, link = instance.setup[:_SAMPLE, :_SAMPLE], instance.setup_cost[:_SAMPLE, :_SAMPLE]
    binding = setup.any() or link.any() or "forbidden" in instance.extensions
    symmetric = (setup == setup.T).all() and (link == link.T).all()
    small_setup, small_link = setup.mean() // 2, link.mean() // 2
    families = _forms_families((setup <= small_setup) & (link <= small_link))
    return {
        "heat": (10 / n if many else 0.2) / n,
        "leaps": 0.05 if many else min(0.25, n / 300),
        "longest": 2 if not binding else 10 if regular else 5 if many else 3,
        "reversible": 3 if binding and symmetric else 1,
        "kick_reach": min(60 if regular else 20, 2 + _rivals(instance) // 2),
        "small_setup": small_setup if families else -1,
        "small_link": small_link,
    }


def _forms_families(near: Flags) -> bool:
    """Whether only some jobs are near each other, and those that are near a third mostly are."""
    steps = near[:_FAMILY_SAMPLE, :_FAMILY_SAMPLE].astype(np.int32)
    np.fill_diagonal(steps, 0)
    paths = steps @ steps
    np.fill_diagonal(paths, 0)
    return bool(not near.all() and 2 * (paths * steps).sum() > paths.sum())


def _rivals(instance: Instance) -> int:
    """Twice the mean number of jobs whose hard windows overlap one job's, as some have more than others."""
    if "deadline" not in instance.extensions:
        return 2 * len(instance)
    release, deadline = instance.release_date, instance.deadline
    overlaps = (release[:_SAMPLE, None] < deadline) & (release < deadline[:_SAMPLE, None])
    return int(2 * overlaps.sum(axis=1).mean())

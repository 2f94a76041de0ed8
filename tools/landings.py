"""Aircraft landings drawn at random, as instances."""

import numpy as np

from psumaa import Instance

_SEPARATION = np.array([[96, 200, 228], [72, 80, 120], [72, 80, 90]])  # heavy, medium and light, in seconds


def random_landings(planes: int, load: float, seed: int, own_rates: bool = True) -> Instance:
    """Targets so close that the runway is busy for `load` of the time, in windows of half an hour.

    The rates are each plane's own, or else those of its class.
    """
    rng = np.random.default_rng([planes, round(100 * load), seed])
    kind = rng.integers(0, 3, planes)
    target = 300 + np.cumsum(rng.exponential(_SEPARATION.mean() / load, planes)).astype(int)
    rates = rng.integers(100, 200, (2, planes)) if own_rates else [100 * (3 - kind)] * 2
    earliest = target - rng.integers(0, 300, planes)
    return Instance(
        np.ones(planes, int),
        target + 1,
        target + 1,
        *rates,
        setup=_SEPARATION[np.ix_(kind, kind)] - 1,
        release_date=earliest,
        deadline=earliest + 1801,
        name=f"landings-{planes}-{load}-{seed}",
        rate_scale=100,
    )

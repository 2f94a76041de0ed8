"""How `auto` shares one thread between the search and the proof, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from milp.core.bounds import Bounds
from milp.core.heuristic import Heuristic
from psumaa import Instance, clock


@pytest.mark.parametrize(("gain", "least", "most"), [(0.0, 0, 0), (0.001, 25, 60), (0.05, 80, 100)])
def test_the_search_gets_more_of_the_time_the_more_it_gains(gain, least, most, monkeypatch):
    now, searched = [0.0], [1.0]
    monkeypatch.setattr(clock._stopwatch, "now", lambda: now[0])

    def run(allowed, iterations):
        """Each doubling of its time lowers the cost by `gain`."""
        seconds = allowed.remaining()
        search.cost *= (1 + seconds / searched[0]) ** (-1.44 * gain)
        now[0], searched[0] = now[0] + seconds, searched[0] + seconds

    bounds = Bounds(Instance([1], [0], [0], [0], [1]), clock.Clock(100))
    heuristic, search = Heuristic(bounds, 0), SimpleNamespace(run=run, cost=1e9, best=None)
    heuristic._search = search
    heuristic.improve(None, 0.5)
    heuristic.improve(None, 1.5)
    while not bounds.clock.expired():
        now[0] += 1  # the proof
        heuristic.take_due()
    assert least <= searched[0] - 3 <= most

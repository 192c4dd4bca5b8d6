"""How one worker is shared among bounds and a second search."""

from collections import Counter
from itertools import count, islice

from batchshop.solvers.search import Search
from batchshop.solvers.search.sharing import by_gain


def steps_taken(workers, **gains):
    """By lane, out of 60. Each step of a lane raises its own bound by its gain."""
    search, taken = Search(float, workers=workers), Counter()
    search.offer(1000)

    def lane(name, gain):
        for number in count(1):
            taken[name] += 1
            search.view(name).prove(number * gain)
            yield

    bounds = {name: lane(name, gain) for name, gain in gains.items()}
    list(islice(by_gain(search, bounds, lane("search", 0)), 60))
    return taken


def test_after_a_trial_the_steps_go_to_the_bound_that_is_rising():
    assert steps_taken(2, stalled=0, slow=1, quick=5) == {"stalled": 3, "slow": 3, "quick": 54}


def test_a_lone_worker_takes_the_lanes_in_turn():
    assert steps_taken(1, stalled=0, quick=5) == {"stalled": 20, "quick": 20, "search": 20}

"""Per-block optimizers share round trips."""

import threading
from functools import partial

import numpy as np
import pytest

from mpppfw.distributed import pooling
from mpppfw.distributed.pooling import run_pooled


class Recorded:
    """A selection whose sums show which block and point they are for."""

    def __init__(self, fail_at=None, error=None):
        self.calls, self.fail_at, self.error = [], fail_at, error

    def expand(self, which, thetas, curvature):
        self.calls.append((which.tolist(), curvature))
        if len(self.calls) == self.fail_at:
            raise self.error
        bands = thetas[:, :, None] ** 2 if curvature else np.empty((0, 2, 1))
        return which + thetas.sum(axis=1), thetas + which[:, None], bands


def walk(block, kinds, selection):
    theta = np.ones(2)
    for curvature in kinds:
        logs, gradients, bands = selection.expand(np.array([block]), theta[None], curvature)
        assert len(bands) == curvature
        theta = gradients[0] / 2 + logs[0] / 8 + bands.sum() / 100
    return theta


def blocks_running():
    return [thread for thread in threading.enumerate() if thread.name == "mpppfw-block"]


@pytest.mark.parametrize("at_once", [3, 128])
@pytest.mark.parametrize("seed", range(5))
def test_pooled_jobs_get_what_they_would_alone_and_always_in_the_same_calls(seed, at_once, monkeypatch):
    monkeypatch.setattr(pooling, "MOST_AT_ONCE", at_once)
    rng = np.random.default_rng(seed)
    jobs = [partial(walk, block, (rng.random(rng.integers(7)) < 0.4).tolist()) for block in range(12)]
    first, second = Recorded(), Recorded()
    np.testing.assert_array_equal(run_pooled(first, jobs), [job(Recorded()) for job in jobs])
    run_pooled(second, jobs)
    assert first.calls == second.calls
    assert max(len(which) for which, _ in first.calls) <= at_once
    assert not blocks_running()


def test_there_are_as_many_round_trips_as_the_slowest_job_needs():
    selection = Recorded()
    run_pooled(selection, [partial(walk, block, [False, True] * block) for block in range(6)])
    assert len(selection.calls) == 10


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_a_failed_or_interrupted_round_trip_ends_every_job(error):
    with pytest.raises(error):
        run_pooled(Recorded(2, error), [partial(walk, block, [False] * 5) for block in range(4)])
    assert not blocks_running()


def test_one_jobs_error_ends_the_others_even_if_they_catch_everything():
    def broken(selection):
        walk(0, [False], selection)
        raise ZeroDivisionError

    def stubborn(selection):
        try:
            return walk(1, [False] * 5, selection)
        except Exception:
            return walk(1, [False] * 5, selection)

    with pytest.raises(ZeroDivisionError):
        run_pooled(Recorded(), [stubborn, broken, stubborn])
    assert not blocks_running()

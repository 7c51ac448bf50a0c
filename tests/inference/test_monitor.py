"""Progress and interrupts."""

import pytest
from numpy.testing import assert_array_equal

from mpppfw import MpppfwWarning, PointProcessMixture

SLOW = {"search": {"name": "restarts", "starts": 1}, "max_clusters": 8}


def stop_at(iteration, error):
    def progress(news):
        if news.iteration == iteration:
            raise error

    return progress


def test_an_interrupt_keeps_the_best_state_so_far(demo):
    seen = []

    def progress(news):
        seen.append(news)
        stop_at(6, KeyboardInterrupt)(news)

    with pytest.warns(MpppfwWarning, match="interrupted"):
        model = PointProcessMixture(**SLOW).fit(demo, progress=progress)
    assert model.interrupted_ and not model.converged_
    assert model.elbo_ == max(news.elbo for news in seen if news.elbo is not None)
    assert_array_equal(model.predict(demo), model.labels_)

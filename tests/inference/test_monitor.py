"""Progress, interrupts and checkpoints."""

import pytest
from numpy.testing import assert_array_equal

from mpppfw import InputError, MpppfwWarning, PointProcessMixture
from mpppfw.inference import monitor
from mpppfw.simulation import get_setting, simulate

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


@pytest.mark.filterwarnings("ignore::mpppfw.MpppfwWarning")
def test_a_fit_that_died_resumes_from_its_checkpoint(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "CHECKPOINT_SECONDS", 0)
    path, whole = tmp_path / "checkpoint", PointProcessMixture(**SLOW).fit(demo)
    with pytest.raises(MemoryError):
        PointProcessMixture(**SLOW).fit(
            demo, progress=stop_at(len(whole.elbo_trace_) - 1, MemoryError), checkpoint=path
        )
    resumed = PointProcessMixture(**SLOW, random_state=99).fit(demo, checkpoint=path)
    assert_array_equal(resumed.labels_, whole.labels_)
    assert len(resumed.elbo_trace_) < len(whole.elbo_trace_)

    with pytest.raises(InputError, match="of other events"):
        PointProcessMixture().fit(simulate(get_setting("demo"), 1), checkpoint=path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="not a readable checkpoint"):
        PointProcessMixture().fit(demo, checkpoint=path)

"""A cluster that loses all its workers, or is restarted, in the middle of a fit."""

import gc
import signal
import threading

import pytest
from distributed import Client, LocalCluster

from mpppfw import InputError, MpppfwWarning, PointProcessMixture
from mpppfw.distributed import waiting
from mpppfw.distributed.connection import connect
from mpppfw.inference.options import Dask
from mpppfw.inference.workers import open_workers


@pytest.fixture
def cluster(tmp_path):
    """Inside this process, where it starts at once."""
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, local_directory=tmp_path, **loopback) as cluster:
        yield cluster


def fit_and_meanwhile(cluster, events, act):
    pending = [act]
    backend = {"name": "dask", "address": cluster.scheduler_address}
    model = PointProcessMixture(backend=backend, basis={"name": "bspline", "knots": 3}, n_jobs=2)
    return model.fit(events, progress=lambda progress: progress.iteration and pending and pending.pop()())


def remove_workers(cluster):
    cluster.scale(0)
    cluster.sync(cluster._correct_state)


def test_a_fit_with_no_worker_left_gives_up_quietly(cluster, events, monkeypatch, caplog):
    monkeypatch.setattr(waiting, "WORKERLESS_SECONDS", 0.2)
    with pytest.raises(
        InputError, match=f"no workers for 0.2 seconds.*dask worker {cluster.scheduler_address}"
    ):
        fit_and_meanwhile(cluster, events, lambda: remove_workers(cluster))
    gc.collect()
    assert "never retrieved" not in caplog.text


def test_ctrl_c_ends_the_wait_with_the_best_state(cluster, events):
    def strand():
        remove_workers(cluster)
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.warns(MpppfwWarning, match="interrupted"):
            assert fit_and_meanwhile(cluster, events, strand).interrupted_
    finally:
        signal.signal(signal.SIGINT, handler)


def test_a_thread_that_waits_ends_with_its_fit(cluster):
    began, errors = threading.Event(), []

    def wait(values):
        began.set()
        try:
            values.fetch()
        except InputError as error:
            errors.append(str(error))

    def interrupt():
        began.wait()
        raise KeyboardInterrupt

    with connect(Dask(cluster.scheduler_address), 1) as pool:
        remove_workers(cluster)
        values = pool.hold("nothing", abs, [1])
        with pytest.raises(KeyboardInterrupt), open_workers(2) as workers:
            main = threading.current_thread()
            workers.map(lambda _: interrupt() if threading.current_thread() is main else wait(values), [0, 1])
    assert not any("no workers" in error for error in errors)


def test_a_restart_is_called_one(cluster, events):
    with Client(cluster, set_as_default=False) as client, pytest.raises(InputError, match="was restarted"):
        fit_and_meanwhile(cluster, events, lambda: client.restart(wait_for_workers=False))

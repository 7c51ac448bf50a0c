"""Starting, reaching and leaving a cluster."""

import json
import socket
import subprocess
import sys

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mpppfw import InputError, PointProcessMixture
from mpppfw.distributed import connection
from mpppfw.inference.options import Dask

UNGUARDED_SCRIPT = """
import json, psutil, mpppfw
from mpppfw.simulation import get_setting, simulate

print("started")
seen = {}

def look(progress):
    if progress.iteration and not seen:
        processes = psutil.Process().children(recursive=True)
        sockets = [s for process in processes for s in process.net_connections() if s.status == "LISTEN"]
        seen.update(pids=[p.pid for p in processes], hosts=[s.laddr.ip for s in sockets])

events = simulate(get_setting("demo").scaled(subjects=0.2, exposure=1.0), 0)
model = mpppfw.PointProcessMixture(backend="dask", n_jobs=1).fit(events, start=events.truth, progress=look)
print(json.dumps(seen | {"clusters": model.n_clusters_, "left": len(psutil.Process().children())}))
"""


def test_a_script_with_no_main_guard_gets_a_quiet_cluster_on_loopback_that_is_closed(tmp_path, wait_until):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    started, report = done.stdout.splitlines()
    seen = json.loads(report)
    assert (started, seen["clusters"], seen["left"]) == ("started", 4, 0)
    assert set(seen["hosts"]) == {"127.0.0.1"}
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]
    wait_until(lambda: not any(map(is_running, seen["pids"])))


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def fit(events, **backend):
    PointProcessMixture(backend={"name": "dask", **backend}).fit(events)


@pytest.mark.parametrize(
    "form", ["tcp://127.0.0.1:{}", "127.0.0.1:{}", "http://127.0.0.1:{}", "127.0.0.1:x{}"]
)
def test_an_address_where_nothing_listens_is_a_mistake(events, form):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(
            InputError, match=r"No Dask scheduler answers at .*127\.0\.0\.1.*backend\.address"
        ):
            fit(events, address=form.format(reserved.getsockname()[1]))


def test_blas_is_held_to_one_thread_and_the_cluster_is_left_as_it_was(address, client):
    def threads(*_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def set_threads(count):
        import scipy.linalg  # noqa: F401

        threadpool_limits(count, "blas")

    client.run(set_threads, 2)
    try:
        with connection.connect(Dask(address), 1) as cluster:
            assert cluster.hold("threads", threads, range(2)).fetch() == [{1}, {1}]
        assert list(client.run(threads).values()) == [{2}, {2}]
    finally:
        client.run(set_threads, 1)


def test_workers_and_an_address_do_not_go_together(address, events):
    with pytest.raises(InputError, match=r"backend\.workers .* no effect with backend\.address"):
        fit(events, address=address, workers=3)


def test_a_scheduler_with_no_workers_says_how_to_start_some(events, monkeypatch):
    monkeypatch.setattr(connection, "WORKER_SECONDS", 0.1)
    with connection.local_cluster(0) as address, pytest.raises(InputError, match=f"dask worker {address}"):
        fit(events, address=address)


def test_without_dask_the_error_says_what_to_install(events, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install '\.\[dask\]'"):
        fit(events)

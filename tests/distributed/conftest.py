"""One real cluster of two worker processes on loopback, shared by all these tests."""

import itertools
import os
import time

import psutil
import pytest
from distributed import Client

from mpppfw.distributed.connection import local_cluster
from mpppfw.distributed.pool import ShardValues
from mpppfw.simulation import get_setting, simulate


@pytest.fixture(scope="session")
def address():
    with local_cluster(2) as address:
        yield address


@pytest.fixture(scope="session")
def client(address):
    client = Client(address, set_as_default=False)
    yield client
    client.close()


@pytest.fixture(scope="session")
def events():
    return simulate(get_setting("demo").scaled(subjects=0.4, exposure=1.0), 0)


@pytest.fixture
def kill_a_worker(client, monkeypatch):
    """Arranges to kill one of this cluster's workers, and its shard, during a later round trip."""
    trips, killed, fetch = itertools.count(1), [], ShardValues.fetch

    def arrange(at_trip):
        def fetch_or_kill(held):
            if next(trips) == at_trip:
                holder = next(worker for worker, keys in client.has_what().items() if keys)
                killed.append(psutil.Process(client.run(os.getpid, workers=[holder])[holder]))
                killed[0].kill()
            return fetch(held)

        monkeypatch.setattr(ShardValues, "fetch", fetch_or_kill)

    yield arrange
    assert not killed[0].is_running()
    assert next(trips) > 10  # the fit went on after it
    client.wait_for_workers(2, timeout=60)


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    return wait

"""The sharded design against the local one, operation by operation."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from experiments.dask_traffic.meter import metered
from mpppfw.distributed.connection import connect
from mpppfw.distributed.source import balanced_runs, ship
from mpppfw.inference.options import Dask
from mpppfw.model.layout import Layout
from mpppfw.numerics import band
from mpppfw.plugin.registry import installed


@pytest.fixture(scope="module")
def cluster(address):
    with connect(Dask(address), 1) as cluster:
        yield cluster


def layout_of(events, basis):
    mark = installed().create("mark", "categorical").learn(events.marks.values, events.marks.counts)
    return Layout(events.domain, mark, installed().create("basis", basis))


@pytest.mark.parametrize(
    ("basis", "periodic"),
    [
        ({"name": "bspline", "knots": [7, 5]}, False),
        ({"name": "bspline", "knots": [7, 5]}, True),
        ({"name": "gp", "points": 4}, False),
    ],
)
def test_every_operation_equals_the_local_one(cluster, events, basis, periodic):
    axes = tuple(replace(axis, periodic=periodic) for axis in events.domain.axes)
    events = replace(events, domain=replace(events.domain, axes=axes))
    layout, rng = layout_of(events, basis), np.random.default_rng(0)
    channels, thetas = np.array([1, 0, 1]), rng.uniform(0.5, 2, (3, layout.size))
    weights = rng.random((3, events.n_subjects)) * (rng.random((3, events.n_subjects)) < 0.5)
    weights[2, 3:] = 0  # a block with no events in the second shard
    root = rng.normal(size=(layout.size, layout.size)) / layout.size
    covariances = np.array([band.from_matrix(root @ root.T, layout.width)] * 3)
    operations = [
        lambda design: design.select(channels, weights).expand(np.array([2, 0]), thetas[:2], True),
        lambda design: design.select(channels, weights).expand(np.array([1]), thetas[:1], False),
        lambda design: [design.expected_logs(channels, thetas, covariances)],
        lambda design: design.subject_sums(1, thetas[:1], root[:, :4]),
        lambda design: design.subject_sums(1, thetas, None, np.arange(events.n_subjects) % 3),
        lambda design: design.subject_sums(
            1, np.resize(thetas, (events.n_subjects, layout.size)), root[:, :4]
        ),
    ]
    local, sharded = layout.design(events), ship(events, cluster).design(layout)
    with ThreadPoolExecutor(2) as pool:  # as the engine may call it
        found = list(pool.map(lambda operation: operation(sharded), operations))
    for operation, parts in zip(operations, found, strict=True):
        for part, expected in zip(parts, operation(local), strict=True):
            np.testing.assert_allclose(part, expected, rtol=1e-9, atol=1e-9, strict=True)
    assert not np.isfinite(sharded.select(channels, weights).expand(np.array([0]), -thetas[:1], True)[0][0])


def test_each_worker_holds_one_shard_and_only_its_subjects(cluster, events):
    source = ship(events, cluster)
    sizes = source.shards.ask("sizes", lambda shard: (shard.n_subjects, shard.n_events))
    assert sizes == [(len(positions), events.counts[positions].sum()) for positions in source.positions]
    holders = cluster.client.who_has(source.shards.futures).values()
    assert sorted(worker for workers in holders for worker in workers) == sorted(cluster.client.nthreads())


def test_the_bytes_on_the_wire_do_not_grow_with_the_events(address, events):
    def traffic(copies):
        rows = np.tile(np.arange(events.n_events), copies)
        marks = replace(events.marks, codes=events.marks.codes[rows])
        more = replace(events, owner=events.owner[rows], points=events.points[rows], marks=marks)
        layout, channels = layout_of(events, "bspline"), np.zeros(8, int)
        thetas, bands = np.ones((8, layout.size)), np.zeros((8, layout.size, layout.width))
        with metered(address) as (relay, counts), connect(Dask(relay), 1) as cluster:
            design = ship(more, cluster).design(layout)
            design.subject_sums(0, thetas[:1], thetas.T)
            before = counts.copy()
            design.select(channels, np.ones((8, events.n_subjects))).expand(np.arange(8), thetas, True)
            design.expected_logs(channels, thetas, bands)
            return counts - before, bands.nbytes

    (few, band_bytes), (many, _) = traffic(1), traffic(20)
    assert few["trips"] == many["trips"] == 2
    for direction in ("sent", "received"):
        assert many[direction] == pytest.approx(few[direction], rel=0.1)
    assert few["sent"] < band_bytes / 2 and few["received"] < 2 * band_bytes / 2  # once; from two shards


@pytest.mark.parametrize("seed", range(20))
def test_runs_cover_everything_once_and_are_balanced(seed):
    rng = np.random.default_rng(seed)
    sizes, most = rng.integers(0, 3, rng.integers(1, 30)) * rng.integers(100), int(rng.integers(1, 9))
    runs = balanced_runs(sizes, most)
    assert len(runs) <= most and all(len(run) for run in runs)
    assert np.concatenate(runs).tolist() == list(range(len(sizes)))
    assert max(sizes[run].sum() for run in runs) <= sizes.sum() / most + sizes.max()

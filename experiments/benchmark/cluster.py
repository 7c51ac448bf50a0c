"""Very many events in Parquet files, fitted and assigned on a local Dask cluster."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd

import mpppfw
from experiments.benchmark.timing import peak_bytes, warm_up_events
from experiments.common import markdown_table
from mpppfw.results.anywhere import AnyEvents
from mpppfw.simulation import SETTINGS
from mpppfw.simulation.scores import adjusted_rand_index

_CELLS = 256  # a side
_EVENTS_IN_A_FILE = 2_000_000
_SQUARE = [[0, 1], [0, 1]]
_OF_WORKERS = "Workers' peaks together, MB"


def cluster_table(
    events: Sequence[int], locally: int, subjects: int, workers: int, folder: str | None, seed: int
) -> str:
    """Up to `locally` events are also fitted without Dask. Files in `folder` are kept, and used again."""
    rows = []
    for count in map(int, events):
        with TemporaryDirectory() as scratch:
            files = Path(folder or scratch, f"{count}-events-{subjects}-subjects-seed-{seed}")
            table = stored(files, count, subjects, seed)
            for measure in (_on_threads, _on_workers) if count <= locally else (_on_workers,):
                with ProcessPoolExecutor(1, get_context("spawn")) as driver:
                    rows.append(driver.submit(measure, files, table, workers).result())
                print(", ".join(rows[-1].values()), flush=True)
    return markdown_table(list(rows[0]), [list(row.values()) for row in rows])


def stored(files: Path, n_events: int, n_subjects: int, seed: int) -> pd.DataFrame:
    """The subjects of the events in the folder `files`. Their table is written last, so it marks the end."""
    if not (table := files.with_suffix(".parquet")).exists():
        files.mkdir(parents=True, exist_ok=True)
        write_events(files, n_events, n_subjects, seed).to_parquet(table)
    return pd.read_parquet(table)


def write_events(folder: Path, n_events: int, n_subjects: int, seed: int) -> pd.DataFrame:
    """Setting B, with intensities constant on a fine grid and so quick to draw. Returns the subjects."""
    setting, rng = SETTINGS["B"], np.random.default_rng(seed)
    centres = (np.indices((_CELLS, _CELLS)).reshape(2, -1).T + 0.5) / _CELLS
    rates = setting.intensity(centres).reshape(setting.n_clusters, -1) / _CELLS**2
    truth = rng.choice(setting.n_clusters, n_subjects, p=np.divide(setting.sizes, sum(setting.sizes)))
    exposure = rng.uniform(*setting.exposure, n_subjects)
    exposure *= n_events / (exposure @ rates.sum(axis=1)[truth])
    parts = np.array_split(np.arange(n_subjects), max(n_events // _EVENTS_IN_A_FILE, 2))
    for number, part in enumerate(parts):
        owners, cells = [], []
        for cluster, rate in enumerate(rates):
            members = part[truth[part] == cluster]
            owners.append(np.repeat(members, rng.poisson(exposure[members] * rate.sum())))
            drawn = np.repeat(np.arange(len(rate)), rng.multinomial(len(owners[-1]), rate / rate.sum()))
            cells.append(rng.permutation(drawn))
        mark, *corners = np.unravel_index(
            np.concatenate(cells), (rates.shape[1] // _CELLS**2, _CELLS, _CELLS)
        )
        x, y = (((corner + rng.random(len(mark))) / _CELLS).astype(np.float32) for corner in corners)
        table = {
            "subject": np.concatenate(owners).astype(np.int32),
            "x": x,
            "y": y,
            "mark": mark.astype(np.int8),
        }
        pd.DataFrame(table).to_parquet(folder / f"{number:04}.parquet", use_dictionary=["subject", "mark"])
    return pd.DataFrame({"subject": np.arange(n_subjects), "exposure": exposure, "cluster": truth})


def _on_threads(folder: Path, subjects: pd.DataFrame, threads: int) -> dict[str, str]:
    model, started = mpppfw.PointProcessMixture(n_jobs=threads).fit(warm_up_events(2)), perf_counter()
    events = mpppfw.read_events(folder, subjects=subjects, domain=_SQUARE)
    row = _fitted(model, events, subjects, perf_counter() - started)
    return {"Backend": f"Local, {threads} threads", **row, _OF_WORKERS: "–"}


def _on_workers(folder: Path, subjects: pd.DataFrame, workers: int) -> dict[str, str]:
    from mpppfw.distributed.connection import connect, local_cluster
    from mpppfw.inference.options import Dask

    with local_cluster(workers) as address, connect(Dask(address), 1) as cluster:
        model = mpppfw.PointProcessMixture(backend=Dask(address)).fit(warm_up_events(2))
        started = perf_counter()
        with mpppfw.scan_events(folder, address=address, subjects=subjects, domain=_SQUARE) as events:
            row = _fitted(model, events, subjects, perf_counter() - started)
        peaks = sum(cluster.client.run(peak_bytes).values())
    return {"Backend": f"Dask, {workers} workers", **row, _OF_WORKERS: f"{peaks / 1e6:,.0f}"}


def _fitted(
    model: mpppfw.PointProcessMixture, events: AnyEvents, subjects: pd.DataFrame, reading: float
) -> dict[str, str]:
    times = [perf_counter()]
    model.fit(events)
    times.append(perf_counter())
    labels = model.predict(events)
    fitting, predicting = np.diff([*times, perf_counter()])
    return {
        "Events": f"{events.n_events:,}",
        "Reading, s": f"{reading:.1f}",
        "Fitting, s": f"{fitting:.1f}",
        "Fitting, µs an event": f"{1e6 * fitting / events.n_events:.2f}",
        "Predicting, s": f"{predicting:.1f}",
        "ARI (K)": f"{adjusted_rand_index(subjects['cluster'].to_numpy(), labels):.3f} ({model.n_clusters_})",
        "Driver's peak, MB": f"{peak_bytes() / 1e6:,.0f}",
    }

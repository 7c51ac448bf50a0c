"""Fit each case locally and from a folder of Parquet files on a local cluster, and write one table."""

import resource
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import hydra
import numpy as np
from omegaconf import DictConfig

from experiments.common import hardware, markdown_table, plain
from experiments.dask_traffic.meter import metered
from mpppfw import Events, PointProcessMixture, scan_events
from mpppfw.inference.distributed.connection import connect, local_cluster
from mpppfw.inference.options import Dask
from mpppfw.simulation import get_setting, simulate
from mpppfw.simulation.scores import adjusted_rand_index

HEADER = [
    "Case",
    "Events",
    "Subjects",
    "Iterations",
    "Round trips",
    "Trips an iteration",
    "MB sent an iteration",
    "MB received an iteration",
    "MB for the scan",
    "Local CPU seconds",
    "Dask seconds",
    "Worker's peak MB so far",
    "ARI between the two",
]


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    out = Path(config.out)
    out.mkdir(parents=True, exist_ok=True)
    with local_cluster(config.workers) as scheduler:
        warm_up = simulate(get_setting("demo"), config.seed)
        PointProcessMixture().fit(warm_up)
        PointProcessMixture(backend={"name": "dask", "address": scheduler}).fit(warm_up)
        rows = [[name, *_measure(case, scheduler, config)] for name, case in config.cases.items()]
    page = f"{markdown_table(HEADER, rows)}\n{config.workers} workers on {hardware()}.\n"
    (out / "results.md").write_text(page, encoding="utf-8")
    print(f"{page}\nWrote results.md in {out}")


def _measure(case: DictConfig, scheduler: str, config: DictConfig) -> list[str]:
    events = simulate(get_setting(case.setting).scaled(case.subjects, case.exposure), config.seed)
    model = PointProcessMixture(**plain(case.options), n_jobs=1)
    started = time.process_time()
    local_labels = model.fit(events).labels_
    local_seconds = time.process_time() - started

    with TemporaryDirectory() as folder, metered(scheduler) as (address, counts):
        _write_by_subject(events, Path(folder), config.workers)
        with scan_events(folder, address=address, domain=events.domain) as scanned:
            of_scan, started = counts.copy(), time.perf_counter()
            model.fit(scanned)
            seconds, of_fit = time.perf_counter() - started, counts - of_scan
    iterations = of_fit["logs"]  # each iteration that refits any cluster ends with one such trip
    return [
        *(f"{count:,}" for count in (events.n_events, events.n_subjects, iterations, of_fit["trips"])),
        f"{of_fit['trips'] / iterations:.1f}",
        *(f"{of_fit[direction] / iterations / 1e6:.2f}" for direction in ("sent", "received")),
        f"{(of_scan['sent'] + of_scan['received']) / 1e6:.2f}",
        f"{local_seconds:.2f}",
        f"{seconds:.1f}",
        f"{_peak_worker_bytes(scheduler) / 1e6:,.0f}",
        f"{adjusted_rand_index(local_labels, model.labels_):.3f}",
    ]


def _peak_worker_bytes(scheduler: str) -> int:
    with connect(Dask(scheduler), 1) as cluster:
        usages = cluster.client.run(resource.getrusage, resource.RUSAGE_SELF).values()
    return int(max(usage.ru_maxrss for usage in usages)) * (1 if sys.platform == "darwin" else 1024)


def _write_by_subject(events: Events, folder: Path, files: int) -> None:
    table, _ = events.to_frames()
    table["exposure"] = events.exposure[events.owner]
    for number in range(files):
        table.iloc[np.flatnonzero(events.owner % files == number)].to_parquet(folder / f"{number}.parquet")


if __name__ == "__main__":
    main()

"""Fit each case locally and from a folder of Parquet files on a local cluster, and write two tables."""

import resource
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import hydra
import numpy as np
from omegaconf import DictConfig

from experiments.common import hardware, markdown_table, plain
from experiments.dask_traffic.meter import metered
from experiments.nba.season import as_events, read_table
from mpppfw import Events, PointProcessMixture, scan_events
from mpppfw.arrays import Floats
from mpppfw.distributed.connection import connect, local_cluster
from mpppfw.inference.options import Dask
from mpppfw.simulation import get_setting, simulate

Row = dict[str, str]


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    out = Path(config.out)
    out.mkdir(parents=True, exist_ok=True)
    with local_cluster(config.workers) as scheduler, connect(Dask(scheduler), 1) as cluster:
        warm_up = simulate(get_setting("demo"), config.seed)
        PointProcessMixture().fit(warm_up)
        PointProcessMixture(backend=Dask(scheduler)).fit(warm_up)
        found = {
            name: _measure(events, options, cluster.client, config.workers)
            for name, events, options in _cases(config)
        }
    tables = [_table({name: rows[part] for name, rows in found.items()}) for part in range(2)]
    page = "\n".join([*tables, f"{config.workers} workers on {hardware()}.\n"])
    (out / "results.md").write_text(page, encoding="utf-8")
    print(f"{page}\nWrote results.md in {out}")


def _cases(config: DictConfig) -> Iterator[tuple[str, Events, dict[str, Any]]]:
    if config.shots:
        shots, players = (read_table(config[key], key, ["PLAYER_ID"]) for key in ("shots", "players"))
        yield "NBA season", as_events(shots, players), {}
    for name, case in config.cases.items():
        setting = get_setting(case.setting).scaled(case.subjects, case.exposure)
        yield name, simulate(setting, config.seed), plain(case.options)


def _measure(events: Events, options: dict[str, Any], client: Any, files: int) -> tuple[Row, Row]:
    """The traffic, and the cost."""
    model, started = PointProcessMixture(**options, n_jobs=1), time.process_time()
    local_labels = model.fit(events).labels_
    local_seconds = time.process_time() - started

    (table, subjects), columns = events.to_frames(), events.columns
    keys: dict[str, Any] = {"subject": columns.subject, "mark": columns.mark, "exposure": columns.exposure}
    with TemporaryDirectory() as folder, metered(client.scheduler.address) as (address, counts):
        for number in range(files):
            table[events.owner % files == number].to_parquet(Path(folder) / f"{number}.parquet")
        with scan_events(folder, address=address, subjects=subjects, domain=events.domain, **keys) as scanned:
            of_scan, before = counts.copy(), _cpu_seconds(client)
            model.fit(scanned)
            of_fit, (driver, scheduler, workers) = counts - of_scan, _cpu_seconds(client) - before
    iterations = of_fit["logs"]  # each iteration that refits any cluster ends with one such trip
    traffic = {
        "Events": f"{events.n_events:,}",
        "Subjects": f"{events.n_subjects:,}",
        "Iterations": f"{iterations:,}",
        "Round trips an iteration": f"{of_fit['trips'] / iterations:.1f}",
        "MB sent an iteration": f"{of_fit['sent'] / iterations / 1e6:.2f}",
        "MB received an iteration": f"{of_fit['received'] / iterations / 1e6:.2f}",
        "MB for the scan": f"{(of_scan['sent'] + of_scan['received']) / 1e6:.2f}",
        "Labels as local": "yes" if np.array_equal(local_labels, model.labels_) else "no",
    }
    seconds = {"Local fit": local_seconds, "Driver": driver, "Scheduler": scheduler, "All workers": workers}
    cost = {f"{name}, CPU s": f"{value:.2f}" for name, value in seconds.items()}
    return traffic, cost | {"A worker's peak so far, MB": f"{_peak_worker_bytes(client) / 1e6:,.0f}"}


def _cpu_seconds(client: Any) -> Floats:
    workers = sum(client.run(time.process_time).values())
    return np.array([time.process_time(), client.run_on_scheduler(time.process_time), workers])


def _peak_worker_bytes(client: Any) -> int:
    usages = client.run(resource.getrusage, resource.RUSAGE_SELF).values()
    return int(max(usage.ru_maxrss for usage in usages)) * (1 if sys.platform == "darwin" else 1024)


def _table(rows: Mapping[str, Row]) -> str:
    header = ["Case", *next(iter(rows.values()))]
    return markdown_table(header, [[name, *row.values()] for name, row in rows.items()])


if __name__ == "__main__":
    main()

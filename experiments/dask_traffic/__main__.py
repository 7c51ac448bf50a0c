"""Fit each case locally and from a folder of Parquet files on a local cluster, and count what travels."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import hydra
import numpy as np
from omegaconf import DictConfig

from experiments.common import markdown_table, plain
from experiments.dask_traffic.meter import metered
from experiments.nba.season import as_events, read_table
from mpppfw import Events, PointProcessMixture, scan_events
from mpppfw.distributed.connection import local_cluster
from mpppfw.simulation import get_setting, simulate


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    out = Path(config.out)
    out.mkdir(parents=True, exist_ok=True)
    with local_cluster(config.workers) as scheduler:
        rows = [
            {"Case": name} | _traffic(events, options, scheduler, config.workers)
            for name, events, options in _cases(config)
        ]
    page = markdown_table(list(rows[0]), [list(row.values()) for row in rows])
    (out / "results.md").write_text(page, encoding="utf-8")
    print(f"{page}\nWrote results.md in {out}")


def _cases(config: DictConfig) -> Iterator[tuple[str, Events, dict[str, Any]]]:
    if config.shots:
        shots, players = (read_table(config[key], key, ["PLAYER_ID"]) for key in ("shots", "players"))
        yield "NBA season", as_events(shots, players), {}
    for name, case in config.cases.items():
        setting = get_setting(case.setting).scaled(case.subjects, case.exposure)
        yield name, simulate(setting, config.seed), plain(case.options)


def _traffic(events: Events, options: dict[str, Any], scheduler: str, files: int) -> dict[str, str]:
    model = PointProcessMixture(**options, n_jobs=1)
    local_labels = model.fit(events).labels_
    (table, subjects), columns = events.to_frames(), events.columns
    keys: dict[str, Any] = {"subject": columns.subject, "mark": columns.mark, "exposure": columns.exposure}
    with TemporaryDirectory() as folder, metered(scheduler) as (address, counts):
        for number in range(files):
            table[events.owner % files == number].to_parquet(Path(folder) / f"{number}.parquet")
        with scan_events(folder, address=address, subjects=subjects, domain=events.domain, **keys) as scanned:
            of_scan = counts.copy()
            model.fit(scanned)
            of_fit = counts - of_scan
    return {
        "Events": f"{events.n_events:,}",
        "Subjects": f"{events.n_subjects:,}",
        "Members": model.members_,
        "Reading, MB": f"{(of_scan['sent'] + of_scan['received']) / 1e6:.1f}",
        "The fit's round trips": f"{of_fit['trips']:,}",
        "Sent, MB": f"{of_fit['sent'] / 1e6:.0f}",
        "Received, MB": f"{of_fit['received'] / 1e6:.0f}",
        "Same labels as a local fit": "yes" if np.array_equal(local_labels, model.labels_) else "no",
    }


if __name__ == "__main__":
    main()

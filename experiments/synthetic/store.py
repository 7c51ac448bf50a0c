"""Finished jobs on disk, a line each, so that the study resumes wherever it stopped."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from experiments.synthetic.jobs import Job, Scores


@dataclass(frozen=True)
class Store:
    folder: Path

    def read(self, setting: str, method: str, options: dict[str, Any]) -> dict[int, Scores]:
        """The scores by seed of the jobs that ran with these options."""
        path = self._path(setting, method)
        rows = []
        for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else []:
            with suppress(json.JSONDecodeError):  # a line cut short by a kill; that job runs again
                rows.append(json.loads(line))
        return {row["seed"]: Scores(**row["scores"]) for row in rows if row["options"] == options}

    def add(self, job: Job, scores: Scores) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        row = {"seed": job.seed, "options": job.options, "scores": asdict(scores)}
        with self._path(job.setting, job.method).open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(row))  # the newline first, to end any broken line

    def forget(self, setting: str, method: str) -> None:
        self._path(setting, method).unlink(missing_ok=True)

    def _path(self, setting: str, method: str) -> Path:
        return self.folder / f"{setting}-{method}.jsonl"

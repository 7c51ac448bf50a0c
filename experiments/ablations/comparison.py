"""A sweep's jobs, arranged as variants of the method on the same data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from experiments.common import markdown_table

_DATA_KEYS = ("simulation.setting", "events")


@dataclass(frozen=True)
class Measure:
    column: str
    title: str
    format: str
    relative: bool = False  # a likelihood: only its distance from the best variant on the same data matters
    average: str = "mean"


_MEASURES = (
    Measure("n_clusters", "Clusters", ".1f"),
    Measure("ari", "ARI", ".3f"),
    Measure("elbo", "ELBO, from the best", "z,.1f", relative=True),
    Measure("holdout_log_likelihood", "Held-out nats an event, from the best", "z.4f", relative=True),
    Measure("fit_seconds", "Seconds", ".2f", average="median"),  # the first job also loads the kernels
)


@dataclass(frozen=True)
class Comparison:
    varied: str  # the keys
    jobs: pd.DataFrame  # data, variant, and a column for each measure
    measures: tuple[Measure, ...]

    @classmethod
    def read(cls, path: Path) -> Self:
        sweep = pd.read_csv(path, dtype=str, keep_default_na=False)
        swept = list(sweep.columns[1 : list(sweep).index("n_subjects")])
        varied = [key for key in swept if key not in (*_DATA_KEYS, "seed")]
        data = sweep[[key for key in swept if key in _DATA_KEYS]].agg(" ".join, axis="columns")
        jobs = pd.DataFrame({"data": data, "variant": sweep[varied].agg(", ".join, axis="columns")})
        if "true_clusters" in sweep:
            jobs["data"] = (jobs["data"] + ", " + sweep["true_clusters"] + " clusters").str.lstrip(", ")
        # Fits with and without the marks are likelihoods of different data.
        measures = tuple(m for m in _MEASURES if m.column in sweep and not (m.relative and "mark" in varied))
        same_data = [jobs["data"], *([sweep["seed"]] if "seed" in sweep else [])]
        for measure in measures:
            values = sweep[measure.column].astype(float)
            jobs[measure.column] = values - (values.groupby(same_data).transform("max") * measure.relative)
        return cls(", ".join(varied), jobs, measures)

    def averages(self) -> pd.DataFrame:
        """Over the seeds."""
        grouped = self.jobs.groupby(["data", "variant"], sort=False, as_index=False)
        averages = grouped.agg({measure.column: measure.average for measure in self.measures})
        return averages.sort_values("data", kind="stable")

    def table(self) -> str:
        header = ["Data", f"`{self.varied}`", *(measure.title for measure in self.measures)]
        rows = [
            [row["data"], row["variant"], *(format(row[m.column], m.format) for m in self.measures)]
            for row in self.averages().to_dict("records")
        ]
        first = 0 if self.jobs["data"].any() else 1
        return markdown_table(header[first:], [row[first:] for row in rows])

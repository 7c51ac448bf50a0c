"""Each variant's scores over its seeds, and their differences from a reference on the same seeds."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mpppfw.arrays import Floats
from mpppfw.data.messages import counted
from mpppfw.errors import InputError
from mpppfw.report.comparison.sweep import Job, Measure, Sweep

_TIME = "fit_seconds"
_OF_THE_FIT = ("n_clusters", "ari", "purity", "elbo")  # a held-out score also follows the seed's split


@dataclass(frozen=True)
class Sample:
    """One figure for each seed."""

    by_seed: dict[str, float]
    fixed: bool = False  # the seed changes nothing, so these are copies and not a sample

    @property
    def values(self) -> Floats:
        return np.array(list(self.by_seed.values()))

    @property
    def mean(self) -> float:
        return float(self.values.mean()) if self.by_seed else np.nan

    @property
    def spread(self) -> float:
        return np.nan if self.fixed or len(self.by_seed) < 2 else float(self.values.std(ddof=1))

    @property
    def margin(self) -> float:
        """Half the width of the mean's 95% interval, by Student's t."""
        count = len(self.by_seed)
        return float(stdtrit(count - 1, 0.975) * self.spread / count**0.5) if count > 1 else np.nan

    def minus(self, other: "Sample") -> "Sample":
        pairs = {
            seed: value - other.by_seed[seed] for seed, value in self.by_seed.items() if seed in other.by_seed
        }
        return Sample(pairs, self.fixed and other.fixed)


@dataclass(frozen=True)
class Variant:
    """The jobs that differ only in their seed."""

    jobs: tuple[Job, ...]
    scores: dict[str, Sample]
    differences: dict[str, Sample]  # from the reference, for the measures that compare
    is_reference: bool = False
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.jobs[0].data + self.jobs[0].variant

    @property
    def finished(self) -> list[Job]:
        return [job for job in self.jobs if job.scores]


@dataclass(frozen=True)
class Comparison:
    keys: tuple[str, ...]
    measures: tuple[Measure, ...]
    variants: tuple[Variant, ...]  # those of one data set lie together

    @property
    def paired_measures(self) -> list[Measure]:
        return [m for m in self.measures if any(m.column in variant.differences for variant in self.variants)]

    def frame(self) -> pd.DataFrame:
        rows = []
        for variant in self.variants:
            row: dict[str, object] = dict(zip(self.keys, variant.names, strict=True))
            row |= {"seeds": len(variant.finished), "failed": len(variant.jobs) - len(variant.finished)}
            for name, sample in variant.scores.items():
                row |= {f"{name}_mean": sample.mean, f"{name}_sd": sample.spread}
            row["reference"] = variant.is_reference
            for name in variant.scores:
                gap = variant.differences.get(name, Sample({}))
                row[f"{name}_difference"] = gap.mean
                row[f"{name}_difference_low"] = gap.mean - gap.margin
                row[f"{name}_difference_high"] = gap.mean + gap.margin
            rows.append(row | {"note": " ".join(variant.notes)})
        return pd.DataFrame(rows)


def compare(sweep: Sweep, reference: int | None = None) -> Comparison:
    """On each data set the reference is the variant of that job, or else the first that has results."""
    wanted = next((job.variant for job in sweep.jobs if job.number == reference and job.scores), None)
    if reference is not None and wanted is None:
        raise InputError(
            f"reference is {reference}, which is no finished job. See the column job of sweep.csv."
        )
    grouped: dict[tuple[str, ...], dict[tuple[str, ...], list[Job]]] = {}
    for job in sweep.jobs:
        grouped.setdefault(job.data, {}).setdefault(job.variant, []).append(job)
    variants = []
    for same_data in grouped.values():
        rivals = [_summarised(jobs, sweep) for jobs in same_data.values()]
        finished = [rival for rival in rivals if rival.finished]
        base = min(finished, key=lambda rival: rival.jobs[0].variant != wanted) if len(finished) > 1 else None
        variants += [_against(rival, base, sweep.measures) for rival in rivals]
    return Comparison(sweep.data_keys + sweep.variant_keys, sweep.measures, tuple(variants))


def _summarised(jobs: list[Job], sweep: Sweep) -> Variant:
    finished, notes = [job for job in jobs if job.scores], []
    if failed := len(jobs) - len(finished):
        notes.append(f"{counted(failed, 'job')} failed; sweep.csv says why.")
    scores = {measure.column: _sample(finished, measure.column) for measure in sweep.measures}
    if (
        "elbo" in scores
        and len(elbos := scores["elbo"].values) > 1
        and np.ptp(elbos) <= 1e-10 * abs(elbos[0])
    ):
        scores = {name: replace(sample, fixed=name in _OF_THE_FIT) for name, sample in scores.items()}
        notes.append("Seeds change nothing in this fit, so its clusters and ELBO have no spread to show.")
    if _TIME in scores and not all(job.timed_alone for job in finished):
        later = [job for job in finished if job is not sweep.jobs[0]]
        if later and len(later) < len(finished):
            scores[_TIME] = _sample(later, _TIME)
            notes.append("The seconds leave out the sweep's first job, whose time includes compiling.")
        elif not later:
            notes.append("The seconds are of the sweep's first job, and may include compiling.")
    return Variant(tuple(jobs), scores, {}, notes=tuple(notes))


def _sample(jobs: list[Job], column: str) -> Sample:
    by_seed: dict[str, list[float]] = {}
    for job in jobs:
        if np.isfinite(job.scores[column]):
            by_seed.setdefault(job.seed, []).append(job.scores[column])
    return Sample({seed: float(np.mean(values)) for seed, values in by_seed.items()})


def _against(variant: Variant, base: Variant | None, measures: tuple[Measure, ...]) -> Variant:
    if base is None or variant is base or not variant.finished:
        return replace(variant, is_reference=variant is base)
    differences, notes = {}, list(variant.notes)
    for measure in measures:
        gaps = variant.scores[measure.column].minus(base.scores[measure.column])
        if not gaps.by_seed:
            continue
        pairs = [
            (job, other) for job in variant.finished for other in base.finished if job.seed == other.seed
        ]
        if keys := [key for job, other in pairs for key in job.differences_from(other, measure.depends_on)]:
            notes.append(f"{measure.title}: not comparable with the reference's, as {keys[0]} differs.")
        else:
            differences[measure.column] = gaps
    return replace(variant, differences=differences, notes=tuple(notes))

"""All that is found out about a fit, for the report, the terminal and the output files."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mpppfw.analysis.associations import Association, associate, association_table, own_columns
from mpppfw.analysis.refits import Refits
from mpppfw.analysis.resolutions import Resolutions, find_resolutions, resolution_table
from mpppfw.analysis.separation import Separation
from mpppfw.analysis.stability import Stability, measure_stability, stability_tables
from mpppfw.data.events import subjects_of
from mpppfw.results.checks import ModelCheck, check, count_advice
from mpppfw.results.result import Result


@dataclass(frozen=True, eq=False)
class Findings:
    """What needs the events is None without them, as is what was not asked for."""

    check: ModelCheck | None
    advice: tuple[str, ...]
    associations: tuple[Association, ...]
    separation: Separation | None = None
    stability: Stability | None = None
    resolutions: Resolutions | None = None

    def tables(self, result: Result) -> dict[str, pd.DataFrame]:
        """Those to write beside the fit's own, or in their place."""
        tables = {} if self.stability is None else stability_tables(result, self.stability)
        if self.resolutions is not None:
            tables["resolutions"] = resolution_table(result, self.resolutions)
        if self.associations:
            tables["associations"] = association_table(self.associations)
        return tables

    def summary(self) -> dict[str, Any]:
        """The entries of summary.json."""
        entries: dict[str, Any] = {}
        if self.separation is not None:
            entries["continuum"] = self.separation.is_continuum
        if self.stability is not None:
            entries["stability"] = {
                "repeats": len(self.stability.n_clusters),
                "agreement": self.stability.agreement,
                "n_clusters": self.stability.n_clusters.tolist(),
            }
        if self.resolutions is not None:
            entries["resolutions"] = self.resolutions.evidence
        return entries


def find_out(
    result: Result,
    refits: Refits | None,
    repeats: int | None,
    most: int | None,
    rng: np.random.Generator,
    announce: Callable[[str], None],
) -> Findings:
    """Of `repeats` and `most`, None is as many as are cheap, and 0 is none."""
    if refits is None:
        return Findings(None, count_advice(result), associate(result, own_columns(result, result.subjects)))
    checked = check(result, refits.events)
    associations = associate(result, own_columns(result, subjects_of(refits.events)))
    stability = resolutions = None
    if repeats := refits.cheap_repeats if repeats is None else repeats:
        announce("stability")
        stability = stability_of(refits, repeats, rng)
    if most := refits.cheap_levels if most is None else most:
        announce("resolutions")
        resolutions = find_resolutions(result, refits.with_clusters, most)
    return Findings(checked, checked.advice, associations, None, stability, resolutions)


def stability_of(refits: Refits, repeats: int, rng: np.random.Generator) -> Stability:
    fit, counts = refits.result.fit, refits.result.subjects.counts
    labels = fit.responsibilities.argmax(axis=1)
    return measure_stability(labels, len(fit.weights), counts, refits.of_subjects, repeats, rng)

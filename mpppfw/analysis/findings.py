"""All that is found out about a fit, for the report, the terminal and the output files."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mpppfw.analysis.associations import Association, associate, association_table, own_columns
from mpppfw.analysis.neighbours import embedding_table
from mpppfw.analysis.refits import Refits
from mpppfw.analysis.resolutions import Resolutions, resolution_table
from mpppfw.analysis.separation import Separation, separation_of
from mpppfw.analysis.stability import Stability, measure_stability, stability_tables
from mpppfw.data.events import Events, subjects_of
from mpppfw.results.anywhere import AnyEvents
from mpppfw.results.checks import ModelCheck, check, count_advice
from mpppfw.results.result import Result


@dataclass(frozen=True, eq=False)
class Findings:
    """What needs the events is None without them, as is what was not asked for."""

    check: ModelCheck | None
    advice: tuple[str, ...]
    associations: tuple[Association, ...]
    separation: Separation
    stability: Stability | None = None
    resolutions: Resolutions | None = None

    def tables(self, result: Result) -> dict[str, pd.DataFrame]:
        """Those to write beside the fit's own, or in their place."""
        tables = {"embedding": embedding_table(result.subjects, result.fit.embedding)}
        if self.stability is not None:
            tables |= stability_tables(result, self.stability)
        if self.resolutions is not None:
            tables["resolutions"] = resolution_table(result, self.resolutions)
        if self.associations:
            tables["associations"] = association_table(self.associations)
        return tables

    def summary(self) -> dict[str, Any]:
        """The entries of summary.json."""
        entries: dict[str, Any] = {
            "continuum": self.separation.is_continuum,
            "separation": self.separation.sentence,
        }
        if self.stability is not None:
            entries["stability"] = {
                "repeats": len(self.stability.n_clusters),
                "agreement": self.stability.agreement,
                "n_clusters": self.stability.n_clusters.tolist(),
            }
        if self.resolutions is not None:
            entries["resolutions"] = self.resolutions.evidence
        return entries


def find_out(result: Result, events: AnyEvents | None) -> Findings:
    """All that needs no refit."""
    checked = None if events is None else check(result, events)
    advice = count_advice(result) if checked is None else checked.advice
    columns = own_columns(result, subjects_of(events) if isinstance(events, Events) else result.subjects)
    return Findings(checked, advice, associate(result, columns), separation_of(result))


def stability_of(result: Result, refits: Refits, repeats: int, rng: np.random.Generator) -> Stability:
    fit, counts = result.fit, result.subjects.counts
    labels = fit.responsibilities.argmax(axis=1)
    return measure_stability(labels, len(fit.weights), counts, refits.of_subjects, repeats, rng)

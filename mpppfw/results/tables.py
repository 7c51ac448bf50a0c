"""Results as tables, and tables as CSV files that are safe to open in a spreadsheet."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mpppfw.arrays import Floats
from mpppfw.data.events import Events, subjects_of
from mpppfw.data.subjects import Subjects
from mpppfw.results.anywhere import AnyEvents, by_subject
from mpppfw.results.files import write_text
from mpppfw.results.marginal import Marginal
from mpppfw.results.parameters import described
from mpppfw.results.result import Result
from mpppfw.results.scores import log_predictive, responsibilities
from mpppfw.results.typicality import typicality

# Apostrophes in front count too, so that taking one away always restores the text.
_FORMULA = re.compile(r"'*(?![+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\Z)\s*[-=+@＝＋－＠]", re.ASCII)


def fit_tables(result: Result) -> dict[str, pd.DataFrame]:
    return _subject_tables(result.subjects, result.fit.responsibilities) | {"clusters": _clusters(result)}


def prediction_tables(result: Result, events: AnyEvents) -> dict[str, pd.DataFrame]:
    return by_subject(_predictions, result, events)


def _predictions(result: Result, events: Events) -> dict[str, pd.DataFrame]:
    belonging = responsibilities(result, events)
    tables, typical = (
        _subject_tables(subjects_of(events), belonging),
        typicality(result, events, belonging.argmax(axis=1)),
    )
    tables["assignments"] = tables["assignments"].assign(
        log_score=log_predictive(result, events), typicality=typical.overall, **vars(typical)
    )
    return tables


def summary(result: Result) -> dict[str, Any]:
    """The model's part of summary.json."""
    fit = result.fit
    return {
        "n_subjects": len(result.subjects),
        "n_events": int(result.subjects.counts.sum()),
        "n_clusters": len(fit.weights),
        "members": fit.members.name,
        "members_reason": fit.members_reason,
        "elbo": float(fit.elbo_trace[-1]),
        "converged": bool(fit.converged),
        "interrupted": bool(fit.interrupted),
        "iterations": len(fit.elbo_trace),
        "elbo_terms": {term: float(value) for term, value in fit.elbo_terms.items()},
        "cluster_sizes": _sizes(result),
        "marks": list(fit.layout.mark.channels()),
        "basis": described("basis", fit.layout.basis),
        "warnings": list(fit.warnings),
    }


def _subject_tables(rows: Subjects, belonging: Floats) -> dict[str, pd.DataFrame]:
    assignments = {
        "subject": rows.ids,
        "cluster": belonging.argmax(axis=1),
        "probability": belonging.max(axis=1),
        "n_events": rows.counts,
        "exposure": rows.exposure,
    }
    if rows.names is not None:
        assignments["name"] = rows.names
    by_cluster = {f"cluster_{k}": column for k, column in enumerate(belonging.T)}
    return {
        "assignments": pd.DataFrame(assignments),
        "responsibilities": pd.DataFrame({"subject": rows.ids} | by_cluster),
    }


def _sizes(result: Result) -> list[int]:
    labels = result.fit.responsibilities.argmax(axis=1)
    return [int(size) for size in np.bincount(labels, minlength=len(result.fit.weights))]


def _clusters(result: Result) -> pd.DataFrame:
    fit, subjects, rates = result.fit, result.subjects, result.surfaces.event_rates
    belonging, labels, n_clusters = fit.responsibilities, fit.responsibilities.argmax(axis=1), len(rates)
    rate = rates.sum(axis=1)
    if not result.volume.is_modelled:  # the model has no rate, so the members' own stands in
        rate = subjects.counts @ belonging / np.maximum(subjects.exposure @ belonging, np.finfo(float).tiny)
    table = {
        "cluster": np.arange(n_clusters),
        "size": np.array(_sizes(result)),
        "weight": fit.weights,
        "n_events": np.bincount(labels, subjects.counts, n_clusters).astype(np.int64),
        "exposure": np.bincount(labels, subjects.exposure, n_clusters),
        "event_rate": rate,
    }
    if len(fit.layout.mark.axes()) == 1:
        table["mark_mean"] = Marginal(result.surfaces).overall_mark_mean()
    if result.typical_marks or fit.layout.n_channels > 1:
        shares = rates.T / rates.sum(axis=1)
        table |= {
            f"share_{level}": row for level, row in zip(fit.layout.mark.channels(), shares, strict=True)
        }
    return pd.DataFrame(table)


def csv_text(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. Numbers never do."""
    safe = table.rename(columns=_as_text)
    for place, (_, column) in enumerate(table.items()):
        if not (pd.api.types.is_numeric_dtype(column) or column.dtype.kind in "mM"):
            safe.isetitem(place, pd.array([_as_text(cell) for cell in column], dtype=object))
    text = safe.to_csv(index=False, lineterminator="\n")
    # Python 3.11 quotes a carriage return in a cell only if lines end with one.
    return safe.to_csv(index=False, lineterminator="\r\n") if "\r" in text else text


def write_table(table: pd.DataFrame, path: Path) -> None:
    write_text(path, csv_text(table))


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

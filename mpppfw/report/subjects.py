"""The subjects on the page: all of them, each cluster's leaders, and their agreement with known labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpppfw.arrays import Values
from mpppfw.results.result import Result
from mpppfw.simulation.scores import adjusted_rand_index, purity

_LEADERS = 8
_MOST_CLASSES = 30  # known labels, beyond which their table is left out


@dataclass(frozen=True)
class Agreement:
    index: float
    purity: float
    n_classes: int
    rows: list[tuple[str, list[int]]]  # a known label, and its subjects in each cluster


def subject_table(result: Result, truth: Values | None) -> dict[str, Any]:
    """The columns and the rows that page.js shows. A column's kind says how it is sorted and written."""
    belonging = result.fit.responsibilities
    everyone, labels, others = np.arange(len(belonging)), belonging.argmax(axis=1), belonging.copy()
    others[everyone, labels] = -1
    second, chance = others.argmax(axis=1), others.max(axis=1)
    # Where every other probability has underflowed to 0, none of them is the runner-up.
    runner_up, its_chance = (
        np.where(chance > 0, values.astype(object), np.array(None)).tolist()
        if belonging.shape[1] > 1
        else None
        for values in (second, chance.round(4))
    )
    columns = [
        ("subject", "Subject", "text", _texts(result.subjects.ids)),
        ("name", "Name", "text", _texts(result.subjects.names)),
        ("cluster", "Cluster", "cluster", labels.tolist()),
        ("probability", "Probability", "share", belonging.max(axis=1).round(4).tolist()),
        ("runner_up", "Runner-up", "cluster", runner_up),
        ("second", "Its probability", "share", its_chance),
        ("events", "Events", "count", result.subjects.counts.tolist()),
        (
            "exposure",
            "Exposure",
            "amount",
            [float(f"{amount:.6g}") for amount in result.subjects.exposure.tolist()],
        ),
        ("truth", "Known label", "text", _texts(truth)),
    ]
    given = [column for column in columns if column[-1] is not None]
    return {
        "columns": [{"key": key, "title": title, "kind": kind} for key, title, kind, _ in given],
        "rows": list(zip(*(values for *_, values in given), strict=True)),
    }


def leading_members(result: Result) -> list[list[str]]:
    """Of each cluster, those who bring it the most events."""
    belonging, names = (
        result.fit.responsibilities,
        result.subjects.ids if result.subjects.names is None else result.subjects.names,
    )
    order = np.argsort(-result.subjects.counts * belonging.max(axis=1), kind="stable")
    labels = belonging.argmax(axis=1)[order]
    return [[str(name) for name in names[order[labels == k][:_LEADERS]]] for k in range(belonging.shape[1])]


def agreement(result: Result, truth: Values) -> Agreement:
    belonging = result.fit.responsibilities
    labels, (classes, codes) = belonging.argmax(axis=1), np.unique(truth, return_inverse=True)
    rows = []
    if len(classes) <= _MOST_CLASSES:
        table = np.zeros((len(classes), belonging.shape[1]), dtype=int)
        np.add.at(table, (codes, labels), 1)
        rows = [(str(classes[c]), table[c].tolist()) for c in np.argsort(table.argmax(axis=1), kind="stable")]
    return Agreement(adjusted_rand_index(truth, labels), purity(truth, labels), len(classes), rows)


def _texts(values: Values | None) -> list[str] | None:
    return None if values is None else [str(value) for value in values.tolist()]

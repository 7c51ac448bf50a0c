"""The subjects on the page: all of them, the typical ones, and their agreement with known labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.subjects import Subjects
from mpppfw.results.result import Result
from mpppfw.simulation.scores import adjusted_rand_index, purity

_TYPICAL = 8
_MOST_CLASSES = 30  # known labels, beyond which their table is left out


@dataclass(frozen=True)
class Agreement:
    index: float
    purity: float
    n_classes: int
    rows: list[tuple[str, list[int]]]  # a known label, and its subjects in each cluster


def subject_table(result: Result, truth: Values | None, stability: Floats | None) -> dict[str, Any]:
    """The columns and rows of script/table.js. A column's kind says how it is sorted and written."""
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
        ("stability", "Stability", "ratio", None if stability is None else stability.round(3).tolist()),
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


def typical_members(subjects: Subjects, embedding: Floats, labels: Ints, n_clusters: int) -> list[list[str]]:
    """Of each cluster, those with the most events among the half that lie nearest its centre.

    The centre is weighted by events, since a subject with few has a place that says little.
    """
    typical = []
    for k in range(n_clusters):
        members = np.flatnonzero(labels == k)
        if len(members) > _TYPICAL:
            counts = subjects.counts[members] + 1e-9
            distances = np.linalg.norm(
                embedding[members] - counts @ embedding[members] / counts.sum(), axis=1
            )
            order = np.argsort(distances, kind="stable")
            half = int(np.searchsorted(counts[order].cumsum(), counts.sum() / 2)) + 1
            members = members[order[: max(half, _TYPICAL)]]
        typical.append(busiest(subjects, members))
    return typical


def busiest(subjects: Subjects, rows: Ints) -> list[str]:
    """The names of the few at these positions who have the most events."""
    names = subjects.ids if subjects.names is None else subjects.names
    return [str(name) for name in names[rows[np.argsort(-subjects.counts[rows], kind="stable")[:_TYPICAL]]]]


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

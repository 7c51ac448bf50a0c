"""Who lies close to whom in the embedding."""

import numpy as np
import pandas as pd

from mpppfw.arrays import Floats, Ints
from mpppfw.data.lookup import position_of
from mpppfw.data.subjects import Subjects
from mpppfw.inference.options import require_count

_DISTANCES_AT_ONCE = 4_000_000


def neighbour_table(subjects: Subjects, embedding: Floats, subject: object, n: int) -> pd.DataFrame:
    require_count("n", n)
    place = position_of(subjects, subject)
    distances = np.linalg.norm(embedding - embedding[place], axis=1)
    order = np.argsort(distances, kind="stable")
    rows = order[order != place][:n]
    table = {"subject": subjects.ids[rows], "distance": distances[rows]}
    return pd.DataFrame(table if subjects.names is None else table | {"name": subjects.names[rows]})


def embedding_table(subjects: Subjects, embedding: Floats) -> pd.DataFrame:
    directions = {f"direction_{d}": column for d, column in enumerate(embedding.T)}
    return pd.DataFrame({"subject": subjects.ids} | directions)


def nearest(embedding: Floats, n: int, of: Ints | None = None) -> tuple[Ints, Floats]:
    """The positions of the n nearest others, and their distances, for every subject or for those in `of`."""
    rows, n = np.arange(len(embedding)) if of is None else of, min(n, len(embedding) - 1)
    centred = embedding - embedding.mean(axis=0)
    halves, step = np.vecdot(centred, centred) / 2, max(_DISTANCES_AT_ONCE // len(centred), 1)
    positions, distances = np.empty((len(rows), n), np.int64), np.empty((len(rows), n))
    for start in range(0, len(rows) if n else 0, step):
        some = rows[start : start + step]
        remoteness = halves - centred[some] @ centred.T
        remoteness[np.arange(len(some)), some] = np.inf
        close = np.argpartition(remoteness, n - 1, axis=1)[:, :n]
        apart = np.linalg.norm(centred[close] - centred[some, None], axis=2)
        order = np.lexsort((close, apart))
        positions[start : start + step] = np.take_along_axis(close, order, axis=1)
        distances[start : start + step] = np.take_along_axis(apart, order, axis=1)
    return positions, distances

"""How the clusters relate to the user's own columns: an effect size, a p-value and a phrase for each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from mpppfw.arrays import Floats, Ints, Values
from mpppfw.data.subjects import Subjects
from mpppfw.results.result import Result

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

_NAMED_AS_ID = re.compile(
    r"(?i:(^|[\W_])(id|ids|key|code|index|idx|row|uuid|no|nr)$|^id[\W_]|^unnamed)|[a-z]I[dD]$"
)
_MOST_CODES = 12  # whole numbers with no more values than this, such as months, are categories
_STRONG = 0.3  # Cohen's medium effect
_CHANCE = 0.01  # of calling any one unrelated column strong
_NULL_TABLES = 500
_MOST_NULL_CELLS = 5_000_000
_STANDS_OUT = 0.2  # by how much a cluster's share of a level, or its mean rank, must differ to be told
_BEYOND_CHANCE = 3.0  # standard deviations
_SAME_COLUMN = 0.98  # a rank correlation from which a second column says nothing new


@dataclass(frozen=True, eq=False)
class Association:
    """One column against the clusters. Subjects for whom it is empty are left out."""

    column: str
    kind: Literal["categorical", "numeric"]
    effect: float  # 0 to 1, less what chance gives: Cramér's V, or the correlation ratio of the ranks
    p: float
    values: Floats  # (subjects,) numbers, or positions in `levels`; NaN where empty
    phrases: tuple[str | None, ...]  # (clusters,) what sets each apart, if the column is strong
    levels: tuple[str, ...] = ()
    counts: Ints | None = None  # (clusters, levels), if categorical
    quantiles: Floats | None = None  # (clusters, QUANTILES), if numeric; NaN for a cluster with no value
    is_date: bool = False  # the numbers are days since 1970
    is_strong: bool = False

    @property
    def measure(self) -> str:
        return "Cramér's V" if self.kind == "categorical" else "correlation ratio of ranks"

    def show(self, value: float) -> str:
        return _date(value) if self.is_date else _number(value)


def own_columns(result: Result, subjects: Subjects) -> dict[str, Values]:
    """Those that were read with the events, the known labels among them."""
    known = {} if subjects.truth is None else {result.columns.truth or "truth": subjects.truth}
    return known | dict(subjects.other_columns)


def associate(result: Result, columns: Mapping[str, Values]) -> tuple[Association, ...]:
    """Strongest first. Known labels are categorical whatever they hold."""
    subjects, truth, found = result.subjects, result.columns.truth or "truth", []
    labels, n_clusters = result.fit.responsibilities.argmax(axis=1), len(result.fit.weights)
    for name, values in columns.items():
        if name != truth and _is_no_finding(name, values, subjects):
            continue
        measure = _categorical if name == truth or _is_categorical(name, values) else _numeric
        found.append(measure(name, values, labels, n_clusters))
    found.sort(key=lambda association: -association.effect)
    told = [subjects.counts.astype(float), subjects.exposure]  # a cluster's description has these already
    for place, association in enumerate(found):
        strong = association.effect >= _STRONG and association.p < _CHANCE / len(found)
        is_new = strong and not (association.kind == "numeric" and _repeats(association.values, told))
        if is_new and association.kind == "numeric":
            told.append(association.values)
        phrases = association.phrases if is_new else (None,) * n_clusters
        found[place] = replace(association, is_strong=strong, phrases=phrases)
    return tuple(found)


def association_table(associations: Sequence[Association]) -> pd.DataFrame:
    rows = [(a.column, a.effect, a.p, a.kind, int(np.isfinite(a.values).sum())) for a in associations]
    table = pd.DataFrame(rows, columns=["column", "effect", "p", "kind", "n"])
    return table.astype({"effect": float, "p": float, "n": int})


def _is_no_finding(name: str, values: Values, subjects: Subjects) -> bool:
    """Another id, a name, or the exposure again in other units."""
    given = ~pd.isna(values)
    distinct, present = len(pd.unique(values[given])), int(given.sum())
    if distinct < 2:
        return False
    if values.dtype == object:
        return distinct > 0.8 * present
    if values.dtype.kind != "f":
        return False
    if distinct == present and _is_whole(values[given]) and _NAMED_AS_ID.search(name):
        return True
    if subjects.ids.dtype != object and np.array_equal(values, subjects.ids):
        return True
    numbers, exposure = values[given], subjects.exposure[given]
    return bool(np.allclose(numbers * exposure.sum(), exposure * numbers.sum(), rtol=1e-6, atol=0))


def _is_categorical(name: str, values: Values) -> bool:
    if values.dtype.kind != "f":
        return values.dtype.kind != "M"
    numbers = values[np.isfinite(values)]
    distinct = len(np.unique(numbers))
    are_codes = distinct <= min(_MOST_CODES, len(numbers) / 3) or bool(_NAMED_AS_ID.search(name))
    return distinct <= 2 or (are_codes and _is_whole(numbers))


def _is_whole(numbers: Floats) -> bool:
    return bool((numbers == np.rint(numbers)).all())


def _categorical(name: str, values: Values, labels: Ints, n_clusters: int) -> Association:
    codes, distinct = pd.factorize(values, sort=True)
    levels = tuple(f"{level:.15g}" if isinstance(level, float) else str(level) for level in distinct.tolist())
    given = codes >= 0
    counts = np.bincount(labels[given] * len(levels) + codes[given], minlength=n_clusters * len(levels))
    counts = counts.reshape(n_clusters, len(levels))
    effect, p = _independence(counts[counts.any(axis=1)])
    phrases = tuple(_level_phrase(name, levels, row, counts.sum(axis=0)) for row in counts)
    return Association(
        name, "categorical", effect, p, np.where(given, codes, np.nan), phrases, levels, counts
    )


def _independence(table: Ints) -> tuple[float, float]:
    """Cramér's V with Bergsma's correction for chance, and the p-value of the likelihood-ratio statistic."""
    (rows, columns), n = table.shape, int(table.sum())
    if min(rows, columns) < 2 or n <= max(rows, columns):
        return 0.0, 1.0
    expected, freedom = np.outer(table.sum(axis=1), table.sum(axis=0)) / n, (rows - 1) * (columns - 1)
    excess = ((table - expected) ** 2 / expected).sum() / n - freedom / (n - 1)
    most = min(size - (size - 1) ** 2 / (n - 1) for size in (rows, columns)) - 1
    effect = float(np.sqrt(np.clip(excess / most, 0, 1)))

    def statistic(tables: Ints) -> Floats:
        return np.asarray(2 * xlogy(tables, tables / expected).sum(axis=(-2, -1)))

    if expected.min() >= 5:
        return effect, float(chdtrc(freedom, max(float(statistic(table)), 0)))
    return effect, _tail(float(statistic(table)), statistic(_shuffled(table)))


def _shuffled(table: Ints) -> Ints:
    """Tables with the same margins, as shuffling the subjects' values gives them."""
    from scipy.stats import random_table

    draws = int(np.clip(_MOST_NULL_CELLS // table.size, 30, _NULL_TABLES))
    margins = random_table(table.sum(axis=1), table.sum(axis=0), seed=np.random.default_rng(0))
    return np.asarray(margins.rvs(draws, method="patefield"))


def _tail(observed: float, null: Floats) -> float:
    """The share of null draws that reach it; beyond them, the tail of a χ² with their mean and variance."""
    reaching = int((null >= observed * (1 - 1e-9) - 1e-9).sum())
    counted = (reaching + 1) / (len(null) + 1)
    if reaching or null.var() < 1e-12:
        return counted
    scale = null.var() / (2 * null.mean())
    return min(counted, float(chdtrc(null.mean() / scale, observed / scale)))


def _level_phrase(name: str, levels: tuple[str, ...], own: Ints, everyone: Ints) -> str | None:
    size = int(own.sum())
    if size == 0:
        return None
    overall = everyone / everyone.sum()
    excess = own / size - overall
    level = int(excess.argmax())
    chance = np.sqrt(overall[level] * (1 - overall[level]) / size * (1 - size / everyone.sum()))
    if excess[level] < max(_STANDS_OUT, _BEYOND_CHANCE * chance):
        return None
    return (
        f"{name} is {levels[level]} for {own[level]:,} of its {size:,} members, "
        f"against {overall[level]:.0%} of all subjects."
    )


def _numeric(name: str, values: Values, labels: Ints, n_clusters: int) -> Association:
    """Kruskal and Wallis's test, which a few huge values cannot decide."""
    is_date = values.dtype.kind == "M"
    numbers = (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D") if is_date else values
    given = np.isfinite(numbers)
    known, groups, n = numbers[given], labels[given], int(given.sum())
    ranks, sizes = _centred_ranks(known), np.bincount(groups, minlength=n_clusters)
    means = np.bincount(groups, ranks, n_clusters) / np.maximum(sizes, 1)
    freedom, effect, p = np.count_nonzero(sizes) - 1, 0.0, 1.0
    if 0 < freedom < n - 1 and ranks.any():
        statistic = (n - 1) * (sizes @ means**2) / (ranks @ ranks)
        effect = float(np.sqrt(np.clip((statistic - freedom) / (n - 1 - freedom), 0, 1)))
        p = float(chdtrc(freedom, statistic))
    quantiles = np.full((n_clusters, len(QUANTILES)), np.nan)
    phrases: list[str | None] = [None] * n_clusters
    show, words = (_date, ("early", "late")) if is_date else (_number, ("low", "high"))
    for k in np.flatnonzero(sizes):
        quantiles[k] = np.quantile(known[groups == k], QUANTILES)
        if abs(means[k]) >= max(_STANDS_OUT, _BEYOND_CHANCE * np.sqrt((1 - sizes[k] / n) / (12 * sizes[k]))):
            phrases[k] = (
                f"{name} is {words[int(means[k] > 0)]}: its median is {show(quantiles[k, 2])}, "
                f"against {show(float(np.median(known)))} for all subjects."
            )
    return Association(
        name, "numeric", effect, p, numbers, tuple(phrases), quantiles=quantiles, is_date=is_date
    )


def _centred_ranks(numbers: Floats) -> Floats:
    """From -½ to ½, with ties at their mean."""
    return np.asarray((pd.Series(numbers).rank().to_numpy() - (len(numbers) + 1) / 2) / max(len(numbers), 1))


def _repeats(numbers: Floats, others: Sequence[Floats]) -> bool:
    for other in others:
        both = np.isfinite(numbers) & np.isfinite(other)
        x, y = _centred_ranks(numbers[both]), _centred_ranks(other[both])
        if abs(x @ y) > _SAME_COLUMN * np.sqrt((x @ x) * (y @ y)):
            return True
    return False


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.4g}"


def _date(days: float) -> str:
    return str(np.datetime64("1970-01-01") + np.timedelta64(int(np.floor(days)), "D"))

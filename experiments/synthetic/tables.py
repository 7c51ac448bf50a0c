"""The study's results as Markdown."""

from collections.abc import Callable, Iterable, Mapping
from statistics import fmean, median, pstdev

from experiments.common import hardware, markdown_table
from experiments.synthetic.jobs import BASELINES, METHODS, Scores
from experiments.synthetic.settings import (
    CHECKS,
    PAPER_SETTINGS,
    PUBLISHED_ARI,
    PUBLISHED_CLUSTERS,
    PUBLISHED_PURITY,
    STUDY_SETTINGS,
)

Runs = Mapping[int, Scores]  # by seed
Results = Mapping[tuple[str, str], Runs]  # by setting and method, for every pair

_MISSING = "–"
_ELBO_SLACK = 1.0  # nats


def results_page(results: Results) -> str:
    sections = {
        "The default fit": _headline(results),
        "The paper's method [published]": _paper(results),
        "Checks on the number of clusters": _checks(results),
        "Purity: mean (standard deviation) [published]": _by_method(results, _purity),
        "Adjusted Rand index": _by_method(results, lambda _, __, runs: _mean(runs, "ari")),
        "Right number of clusters": _by_method(results, lambda setting, _, runs: _right_k(setting, runs)),
        "Relative L2 error of the surfaces": _by_method(
            results, lambda _, __, runs: _mean(runs, "surface_error")
        ),
        "Coverage of 95% intervals": _by_method(results, lambda _, __, runs: _mean(runs, "coverage", ".1%")),
        "Fits that converged": _by_method(results, lambda _, __, runs: _mean(runs, "converged", ".0%")),
        "Median seconds, on one thread": _by_method(results, lambda _, __, runs: _seconds(runs)),
        "Data sets": _by_method(results, lambda _, __, runs: str(len(runs))),
    }
    body = "\n".join(f"## {title}\n\n{table}" for title, table in sections.items())
    return f"# The synthetic study\n\n{hardware()}.\n\n{body}"


def confusion_page(results: Results, seed: int) -> str:
    parts = [
        f"# Matched confusion matrices\n\nSeed {seed}. Rows are true clusters, and columns found ones.\n"
    ]
    for (setting, method), runs in results.items():
        if seed in runs:
            matrix = runs[seed].confusion
            rows = [[true, *row] for true, row in enumerate(matrix)]
            parts.append(f"## {setting}, {method}\n\n{markdown_table(['', *range(len(matrix[0]))], rows)}")
    return "\n".join(parts)


def elbo_gaps(runs: Runs, from_truth: Runs) -> list[float]:
    """The ELBO less that of the fit from the true labels, on the data sets that both have."""
    pairs = [(runs[seed].elbo, from_truth[seed].elbo) for seed in runs if seed in from_truth]
    return [ours - theirs for ours, theirs in pairs if ours is not None and theirs is not None]


def _headline(results: Results) -> str:
    columns = []
    for setting in PAPER_SETTINGS:
        runs = results[setting, "default"]
        rivals = [rival for method in BASELINES if (rival := results[setting, method])]
        best = max(rivals, key=lambda rival: fmean(scores.purity for scores in rival.values()), default={})
        published = max(PUBLISHED_PURITY[method][setting] for method in BASELINES)
        columns.append(
            {
                "Data sets": str(len(runs)),
                "Right K": _right_k(setting, runs),
                "ARI": _mean(runs, "ari"),
                "ARI, oracle": _mean(results[setting, "oracle"], "ari"),
                "Purity": _mean(runs, "purity"),
                "Purity, best of the paper's baselines": _mean(best, "purity"),
                "Purity, k-means on square roots": _mean(results[setting, "root_kmeans"], "purity"),
                "Published purity, best baseline": f"{published:.3f}",
                **_search_quality(results, setting),
                "Surfaces' relative L2 error": _mean(runs, "surface_error"),
                "Coverage of 95% intervals": _mean(runs, "coverage", ".1%"),
                "The same, for mark probabilities": _mean(runs, "mark_coverage", ".1%"),
                "Median seconds": _seconds(runs),
            }
        )
    return _side_by_side(PAPER_SETTINGS, columns)


def _paper(results: Results) -> str:
    columns = []
    for setting in PAPER_SETTINGS:
        runs = results[setting, "paper"]
        found = ", ".join(str(count) for count in sorted(scores.n_clusters for scores in runs.values()))
        columns.append(
            {
                "True clusters": str(STUDY_SETTINGS[setting].n_clusters),
                "Clusters found": f"{found or _MISSING} [{PUBLISHED_CLUSTERS[setting]}]",
                "ARI": f"{_mean(runs, 'ari')} [{PUBLISHED_ARI[setting]:.3f}]",
                "Purity": f"{_mean(runs, 'purity')} [{PUBLISHED_PURITY['paper'][setting]:.3f}]",
                "Median seconds": _seconds(runs),
            }
        )
    return _side_by_side(PAPER_SETTINGS, columns)


def _checks(results: Results) -> str:
    columns = []
    for setting in CHECKS:
        runs = results[setting, "default"]
        columns.append(
            {
                "Data sets": str(len(runs)),
                "Right K": _right_k(setting, runs),
                "ARI": _mean(runs, "ari"),
                "ARI, from the true labels": _mean(results[setting, "from_truth"], "ari"),
                "Every subject placed rightly": _share(scores.ari == 1 for scores in runs.values()),
                **_search_quality(results, setting),
            }
        )
    return _side_by_side(CHECKS, columns)


def _search_quality(results: Results, setting: str) -> dict[str, str]:
    gaps = elbo_gaps(results[setting, "default"], results[setting, "from_truth"])
    return {
        "ELBO at most 1 nat below the fit from true labels": _share(gap >= -_ELBO_SLACK for gap in gaps),
        "Worst such shortfall, nats": f"{max(0, -min(gaps)):.1f}" if gaps else _MISSING,
    }


def _side_by_side(settings: Iterable[str], columns: list[dict[str, str]]) -> str:
    return markdown_table(
        ["", *settings], [[name, *(column[name] for column in columns)] for name in columns[0]]
    )


def _by_method(results: Results, cell: Callable[[str, str, Runs], str]) -> str:
    rows = [[method, *(cell(s, method, results[s, method]) for s in PAPER_SETTINGS)] for method in METHODS]
    return markdown_table(["Method", *PAPER_SETTINGS], [row for row in rows if set(row[1:]) != {_MISSING}])


def _purity(setting: str, method: str, runs: Runs) -> str:
    values = [scores.purity for scores in runs.values()]
    measured = f"{fmean(values):.3f} ({pstdev(values):.3f})" if values else _MISSING
    return f"{measured} [{PUBLISHED_PURITY[method][setting]:.3f}]" if method in PUBLISHED_PURITY else measured


def _mean(runs: Runs, score: str, style: str = ".3f") -> str:
    values = [value for scores in runs.values() if (value := getattr(scores, score)) is not None]
    return format(fmean(values), style) if values else _MISSING


def _share(outcomes: Iterable[bool]) -> str:
    values = list(outcomes)
    return f"{fmean(values):.0%}" if values else _MISSING


def _right_k(setting: str, runs: Runs) -> str:
    return _share(scores.n_clusters == STUDY_SETTINGS[setting].n_clusters for scores in runs.values())


def _seconds(runs: Runs) -> str:
    return f"{median(scores.seconds for scores in runs.values()):.2f}" if runs else _MISSING

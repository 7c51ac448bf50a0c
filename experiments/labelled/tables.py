"""The study's results as Markdown."""

from collections.abc import Callable, Mapping
from statistics import fmean

from experiments.common import hardware, markdown_table
from experiments.labelled.methods import Method, Scores

Results = Mapping[Method, Mapping[str, Scores]]  # and by set


def results_page(results: Results, groups: Mapping[str, int]) -> str:
    """`groups` is each set's number of labels."""

    def table(told: bool | None, last: list[str], cells: Callable[[list[Scores]], list[str]]) -> str:
        rows = [
            [
                method.title + ", told" * (told is None and method.told),
                *cells([scores[name] for name in groups]),
            ]
            for method, scores in results.items()
            if told in (None, method.told)
        ]
        header = ["Method", *(f"`{name}` ({count})" for name, count in groups.items()), *last]
        return markdown_table(header, rows) if rows else ""

    def unaided(row: list[Scores]) -> list[str]:
        near = sum(k / 2 <= s.n_clusters <= 2 * k for s, k in zip(row, groups.values(), strict=True))
        cells = [f"{s.ari:z.2f} ({s.n_clusters})" for s in row]
        return [*cells, f"{fmean(s.ari for s in row):z.2f}", f"{near} of {len(row)}"]

    sections = {
        "ARI with the labels, and in brackets the number of groups": table(
            False, ["Mean", "Number within a factor of 2"], unaided
        ),
        "ARI when told the number of groups": table(
            True, ["Mean"], lambda row: _with_mean([s.ari for s in row])
        ),
        "ARI between fits to random halves of the events": table(
            None, ["Mean"], lambda row: _with_mean([s.agreement for s in row])
        ),
        "CPU seconds": table(None, ["Mean"], lambda row: _with_mean([s.seconds for s in row])),
    }
    body = "\n".join(f"## {title}\n\n{text}" for title, text in sections.items() if text)
    dash = "A dash means that the halves were not fitted, or gave one cluster each."
    return f"# Labelled sets\n\nOn {hardware()}. {dash}\n\n{body}"


def _with_mean(values: list[float | None]) -> list[str]:
    known = [value for value in values if value is not None]
    return ["–" if value is None else f"{value:z.2f}" for value in [*values, fmean(known) if known else None]]

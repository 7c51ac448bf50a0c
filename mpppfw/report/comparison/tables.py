"""A comparison's tables as text, and their LaTeX."""

import re
from dataclasses import dataclass
from math import isnan

from mpppfw.report.comparison.statistics import Comparison, Sample, Variant

MISSING = "–"

_LATEX = {letter: f"\\{letter}" for letter in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "[": "{[}",  # after the end of a row, a bracket or a star would be read as its option
    "*": "{*}",
    "-": "-{}",  # two would join into a dash
}
_LATEX_NUMBERS = {"-": "$-$", "±": r"$\pm$", MISSING: "--"}


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    header: list[str]
    rows: list[list[str]]
    n_names: int  # the columns that hold names; the rest hold numbers


def tables(comparison: Comparison) -> list[Table]:
    """The means, and the paired differences if there are any."""
    keys, measures, paired = list(comparison.keys), comparison.measures, comparison.paired_measures
    means = [
        [*v.names, str(len(v.finished)), *(_mean(v.scores[m.column], m.decimals) for m in measures)]
        for v in comparison.variants
    ]
    found = [
        Table(
            "Means",
            "The mean over the seeds ± their standard deviation, where they differ.",
            [*keys, "Seeds", *(measure.title for measure in measures)],
            means,
            len(keys),
        )
    ]
    if paired:
        gaps = [
            [*v.names, *(_difference(v, m.column, m.decimals) for m in paired)] for v in comparison.variants
        ]
        caption = (
            "Each variant less the reference, on the same data and seeds: "
            "the mean difference ± the margin of its 95% interval."
        )
        found.append(
            Table("Paired differences", caption, [*keys, *(m.title for m in paired)], gaps, len(keys))
        )
    return found


def notes(comparison: Comparison) -> list[str]:
    """Each once, with the variants that it is about unless those are all."""
    about: dict[str, list[str]] = {}
    for variant in comparison.variants:
        for note in variant.notes:
            about.setdefault(note, []).append(", ".join(variant.names))
    lines = [
        note if len(names) == len(comparison.variants) else f"{note} ({'; '.join(names)})"
        for note, names in about.items()
    ]
    has_seed = any("seed" in variant.jobs[0].settings for variant in comparison.variants)  # predict has none
    if has_seed and all(len(variant.jobs) == 1 for variant in comparison.variants):
        lines.append("Each variant ran once. For spreads and intervals, also sweep over 'seed=range(5)'.")
    return lines


def _mean(sample: Sample, decimals: int) -> str:
    return _plus_minus(sample.mean, sample.spread, decimals, "")


def _difference(variant: Variant, column: str, decimals: int) -> str:
    if variant.is_reference:
        return "reference"
    gaps = variant.differences.get(column, Sample({}))
    return _plus_minus(gaps.mean, gaps.margin, decimals, "+")


def _plus_minus(centre: float, width: float, decimals: int, sign: str) -> str:
    if isnan(centre):
        return MISSING
    return f"{centre:{sign}z,.{decimals}f}" + (f" ± {width:,.{decimals}f}" if width > 1e-12 else "")


def latex(comparison: Comparison) -> str:
    """Floats to \\input. They need no package, but use booktabs and graphicx where those are loaded."""
    lines = []
    for number, table in enumerate(tables(comparison)):
        caption = " ".join([table.caption, *([] if number else notes(comparison))])
        rows = [
            [
                *map(_escaped, row[: table.n_names]),
                *(_replaced(c, _LATEX_NUMBERS) for c in row[table.n_names :]),
            ]
            for row in table.rows
        ]
        lines += [
            r"\begin{table}[htbp]",
            *(rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom")),
            r"\providecommand{\resizebox}[3]{\makebox[\linewidth]{#3}}",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{_escaped(caption)}}}",
            r"\smallskip\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * table.n_names}{'r' * (len(table.header) - table.n_names)}}}",
            r"\toprule",
            " & ".join(map(_escaped, table.header)) + r" \\",
            r"\midrule",
            *(" & ".join(row) + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    return _replaced(re.sub(r"[\s\x00-\x1f\x7f]+", " ", text), _LATEX | {"±": r"$\pm$"})


def _replaced(text: str, letters: dict[str, str]) -> str:
    return "".join(letters.get(letter, letter) for letter in text)

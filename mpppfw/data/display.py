"""Small pieces of HTML for notebooks. Every cell is escaped, and the colours are the notebook's own."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from mpppfw.arrays import Ints, Values
from mpppfw.data.geometry.domain import Domain

_MOST_ROWS = 30
# Jupyter would typeset what lies between two dollar signs.
_OPENING = '<div class="mpppfw tex2jax_ignore mathjax_ignore">'


def card(title: str, *parts: str) -> str:
    return f"{_OPENING}<p><strong>{escape(title)}</strong></p>{''.join(parts)}</div>"


def paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def facts(rows: Iterable[tuple[str, str]]) -> str:
    left = 'style="text-align:left"'
    lines = (f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>" for name, text in rows)
    return f"<table>{''.join(lines)}</table>"


def table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = ("".join(f"<td>{escape(_cell(value))}</td>" for value in row) for row in rows[:_MOST_ROWS])
    more = paragraphs([f"The first {_MOST_ROWS} of {len(rows):,} rows."] if len(rows) > _MOST_ROWS else [])
    lines = "".join(f"<tr>{row}</tr>" for row in body)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{lines}</tbody></table>{more}"


def subject_facts(counts: Ints, exposure: Values, domain: Domain) -> list[tuple[str, str]]:
    return [
        ("Domain", str(domain)),
        ("Events of a subject", _spread(counts)),
        ("Exposure", _spread(exposure)),
    ]


def _spread(values: Values) -> str:
    if len(values) == 0 or values.min() == values.max():
        return _cell(values[0]) if len(values) else "none"
    return f"{_cell(values.min())} to {_cell(values.max())}, median {_cell(np.median(values))}"


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else format(value, ",.0f" if abs(float(value)) >= 1000 else ".3g")
    return f"{value:,}" if isinstance(value, int | np.integer) else str(value)

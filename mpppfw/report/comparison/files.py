"""compare.csv, compare.tex, compare.pdf and compare.html."""

from base64 import b64encode
from io import BytesIO
from pathlib import Path

import jinja2
from matplotlib import style

from mpppfw.report.comparison import figure
from mpppfw.report.comparison.statistics import Comparison
from mpppfw.report.comparison.tables import latex, notes, tables
from mpppfw.results.files import atomic, together, write_text
from mpppfw.results.tables import write_table


def write_comparison(comparison: Comparison, folder: Path) -> None:
    with together():
        write_table(comparison.frame(), folder / "compare.csv")
        write_text(folder / "compare.tex", latex(comparison))
        # Journals refuse matplotlib's default Type 3 fonts.
        with style.context(["default", {"pdf.fonttype": 42}]), atomic(folder / "compare.pdf") as file:
            drawn, svg = figure.draw(comparison), BytesIO()
            drawn.savefig(file, format="pdf")
            drawn.savefig(svg, format="svg")
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("mpppfw.report", "comparison"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
        )
        page = environment.get_template("page.html").render(
            name=folder.resolve().name,
            tables=tables(comparison),
            notes=notes(comparison),
            figure=b64encode(svg.getvalue()).decode(),
            caption=figure.CAPTION,
        )
        write_text(folder / "compare.html", page)

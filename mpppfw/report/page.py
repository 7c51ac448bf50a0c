"""The report: one HTML page that needs no other file, and its main figures as PNG files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml

from mpppfw import __version__
from mpppfw.analysis.findings import Findings
from mpppfw.analysis.stability import DISSOLVED, STABLE, verdict_on
from mpppfw.arrays import Floats
from mpppfw.data.events import Events
from mpppfw.data.messages import counted
from mpppfw.errors import InputError
from mpppfw.estimator import PointProcessMixture, result_of
from mpppfw.report import figures
from mpppfw.report.columns import MOST_COLUMNS, column_picture
from mpppfw.report.contents import MOST_MARKS, card_folds, mark_shares
from mpppfw.report.figures import Picture, default_settings
from mpppfw.report.grid import Grid
from mpppfw.report.levels import levels, opening_level, up_to_the_fit
from mpppfw.report.outlines import read_outlines
from mpppfw.report.own_surfaces import OwnSurfaces
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.raw import raw_panels
from mpppfw.report.relations import differences
from mpppfw.report.scales import category_colour
from mpppfw.report.script_data import script_data
from mpppfw.report.subjects import agreement, subject_table, typical_members
from mpppfw.report.svg import Sheet, png_uri
from mpppfw.report.ticks import number
from mpppfw.report.variation import variations
from mpppfw.report.views import Panel
from mpppfw.report.words import describe, percent
from mpppfw.results.anywhere import not_events
from mpppfw.results.files import atomic, together, write_text
from mpppfw.results.result import Result
from mpppfw.results.tables import fit_tables

_MOST_PHRASES = 2  # about the user's columns, in a cluster's description


def write_report(
    model: PointProcessMixture,
    events: Events | None,
    folder: str | Path,
    *,
    config: str | None = None,
    outlines: Any = None,
    notes: Sequence[str] = (),
    stability: int | None = None,
    resolutions: int | None = None,
    report_events: bool = True,
) -> Path:
    """Write report.html and figures/ into `folder`, replacing any that are there, and return the page's path.

    Parameters
    ----------
    model : PointProcessMixture
    events : Events or None
        Those that were fitted. With None the page has no stability, levels, events or residual maps.
    folder : path
    config : str, optional
        Text to show in place of the model's parameters.
    outlines : GeoJSON file or mapping, or Shapely geometry, optional
        Lines to draw over maps.
    notes : sequence of str
        They go at the top.
    stability, resolutions : int, optional
        The number of refits, and the most clusters in the tree of levels. 0 leaves that part out.
    report_events : bool
        False leaves the subjects' events, and the plots of the raw events, out of the file.
    """
    lines = read_outlines(outlines)
    if events is not None:
        _check_fitted(result_of(model), events)
    findings = model._findings(events, stability, resolutions)
    return write_page(
        result_of(model), events, findings, Path(folder), config, lines, notes, report_events=report_events
    )


@default_settings()
def write_page(
    result: Result,
    events: Events | None,
    findings: Findings,
    folder: Path,
    config: str | None,
    outlines: list[Floats],
    notes: Sequence[str],
    *,
    report_events: bool,
) -> Path:
    """The report of findings that are at hand already, as the command line's are."""
    findings = replace(findings, resolutions=up_to_the_fit(findings.resolutions, result))
    maker, embedding = PanelMaker(Grid.of(result), outlines), result.fit.embedding
    folds, matrix = card_folds(maker), differences(maker.grid)
    pictures = figures.pictures(maker.grid, folds[0].series[0], matrix)
    sheet, own = Sheet(curve_width=330 if len(maker.main) == 1 else 168), OwnSurfaces.of(maker)
    truth, shown = None if events is None else events.truth, events if report_events else None
    page = _template().render(
        _messages(result, events, notes, _unused(outlines, folds[0].series[0][0]))
        | _tree(maker, events, findings, embedding),
        result=result,
        grid=maker.grid,
        clusters=_clusters(maker.grid, matrix, findings, embedding),
        folds=folds,
        shares=mark_shares(maker.grid),
        sheet=sheet,
        variations=variations(maker),
        stability=findings.stability,
        separation=findings.separation,
        associations=findings.associations,
        advice=findings.advice,
        check=findings.check,
        residuals=findings.check and maker.residuals(findings.check),
        agreement=None if truth is None else agreement(result, truth),
        raw=None if shown is None else raw_panels(maker, shown),
        subjects=subject_table(
            result, truth, None if findings.stability is None else findings.stability.subjects
        ),
        directions=embedding.shape[1],
        script=script_data(maker, sheet, findings, embedding, own, shown),
        pictures=pictures,
        per=_exposure_unit(result),
        config=config or yaml.safe_dump(dict(result.parameters), sort_keys=False, allow_unicode=True),
    )
    return _write(folder.expanduser(), page, pictures)


def _messages(
    result: Result, events: Events | None, notes: Sequence[str], own: list[str]
) -> dict[str, list[str]]:
    """Each is said once, in the first place that has it."""
    kinds = {
        "data_warnings": () if events is None else events.warnings,
        "warnings": [*result.fit.warnings, *own],
        "notes": [*(() if events is None else _remarks(events)), *notes],
    }
    said: dict[str, str] = {}
    for kind, messages in kinds.items():
        said |= {message: kind for message in messages if message not in said}
    return {kind: [message for message in said if said[message] == kind] for kind in kinds}


def _tree(maker: PanelMaker, events: Events | None, findings: Findings, embedding: Floats) -> dict[str, Any]:
    resolutions = findings.resolutions
    if events is None or resolutions is None or len(resolutions.n_clusters) < 2:
        return {"levels": None}
    return {
        "levels": levels(resolutions, findings, maker, events, embedding),
        "opening": opening_level(resolutions, findings),
    }


def _check_fitted(result: Result, events: Events) -> None:
    if not isinstance(events, Events):
        raise not_events(events)
    if not (
        np.array_equal(events.subjects, result.subjects.ids)
        and np.array_equal(events.counts, result.subjects.counts)
    ):
        raise InputError("These are not the events that the model was fitted to. Give those, or None.")


def _remarks(events: Events) -> list[str]:
    dropped = [f"{counted(rows, 'row')} ({reason})" for reason, rows in events.dropped.items() if rows]
    return [*events.notes, *([f"Left out as asked: {', '.join(dropped)}."] if dropped else [])]


def _exposure_unit(result: Result) -> str:
    return (
        "subject"
        if (result.subjects.exposure == 1).all()
        else f"unit of {result.columns.exposure or 'exposure'}"
    )


def _unused(outlines: list[Floats], panel: Panel) -> list[str]:
    if not outlines or panel.view.outlines:
        return []
    return ["No outline lies on the maps. Outlines must be in the units of the first two coordinates."]


def _clusters(grid: Grid, matrix: Floats, findings: Findings, embedding: Floats) -> list[dict[str, Any]]:
    """Each row of clusters.csv, with what the page adds to it."""
    rows, sentences = fit_tables(grid.result)["clusters"].to_dict("records"), describe(grid)
    typical = typical_members(grid.result.subjects, embedding, grid.labels, grid.n_clusters)
    apart = matrix + np.diag(np.full(len(matrix), np.inf))
    clusters = []
    for k, row in enumerate(rows):
        phrases = [association.phrases[k] for association in findings.associations if association.phrases[k]]
        added = {"sentences": sentences[k] + phrases[:_MOST_PHRASES], "typical": typical[k]}
        clusters.append(
            {str(key): value for key, value in row.items()} | added | {"nearest": int(apart[k].argmin())}
        )
    return clusters


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mpppfw.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters.update(counted=counted, number=number, percent=percent, png_uri=png_uri)
    environment.filters.update(colour=category_colour, column_picture=column_picture, verdict=verdict_on)
    environment.globals.update(version=__version__, most_marks=MOST_MARKS, most_columns=MOST_COLUMNS)
    environment.tests.update(any=any)
    environment.globals.update(stable_from=STABLE, dissolved_to=DISSOLVED)
    return environment.get_template("page.html")


def _write(folder: Path, page: str, pictures: dict[str, Picture]) -> Path:
    """The page comes last, so where it exists its figures do."""
    try:
        (folder / "figures").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write the report to {folder}: {error.strerror}. Choose another folder."
        ) from error
    with together(replacing=[folder / "figures" / "relations.png"]):  # a lone cluster would not replace it
        for name, picture in pictures.items():
            with atomic(folder / "figures" / f"{name}.png") as file:
                file.write(picture.png)
        write_text(folder / "report.html", page)
    return folder / "report.html"

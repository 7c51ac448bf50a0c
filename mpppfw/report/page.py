"""The report: one HTML page that needs no other file, and its main figures as PNG files."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml

from mpppfw.arrays import Floats
from mpppfw.data.events import Events
from mpppfw.data.messages import counted
from mpppfw.errors import InputError
from mpppfw.estimator import PointProcessMixture, result_of
from mpppfw.report import figures
from mpppfw.report.contents import MOST_MARKS, card_groups, mark_shares
from mpppfw.report.figures import Picture, default_settings
from mpppfw.report.grid import Grid
from mpppfw.report.outlines import read_outlines
from mpppfw.report.panel_maker import PanelMaker
from mpppfw.report.relations import differences
from mpppfw.report.subjects import agreement, leading_members, subject_table
from mpppfw.report.svg import Sheet, png_uri
from mpppfw.report.ticks import number
from mpppfw.report.views import Panel
from mpppfw.report.words import describe, percent
from mpppfw.results.checks import count_advice
from mpppfw.results.files import atomic, together, write_text
from mpppfw.results.result import Result
from mpppfw.results.scores import not_events
from mpppfw.results.tables import fit_tables

_SURE = 0.9  # the probability from which a subject counts as clearly placed


@default_settings()
def write_report(
    model: PointProcessMixture,
    events: Events | None,
    folder: str | Path,
    *,
    config: str | None = None,
    outlines: Any = None,
    notes: Sequence[str] = (),
) -> Path:
    """Write report.html and figures/ into `folder`, replacing any that are there, and return the page's path.

    `events` are those that were fitted; with None the page has no residual maps. `config` is text to show in
    place of the model's parameters, `outlines` is GeoJSON to draw over maps, and `notes` go at the top.
    """
    result, lines = result_of(model), read_outlines(outlines)
    if events is not None:
        _check_fitted(result, events)
    maker = PanelMaker(Grid.of(result), lines)
    groups, matrix = card_groups(maker), differences(maker.grid)
    pictures = figures.pictures(maker.grid, groups[0].series[0], matrix)
    check = None if events is None else model.check(events)
    truth = None if events is None else events.truth
    warnings = [
        *(events.warnings if events is not None else ()),
        *result.fit.warnings,
        *_unused(lines, groups[0].series[0][0]),
    ]
    remarks = [*(_remarks(events) if events is not None else ()), *notes]
    page = _template().render(
        result=result,
        grid=maker.grid,
        clusters=_clusters(maker.grid, matrix),
        groups=groups,
        shares=mark_shares(maker.grid),
        sheet=Sheet(curve_width=330 if len(maker.main) == 1 else 168),
        sure=np.mean(result.fit.responsibilities.max(axis=1) >= _SURE),
        warnings=list(dict.fromkeys(warnings)),
        advice=count_advice(result) if check is None else check.advice,
        notes=[note for note in dict.fromkeys(remarks) if note not in warnings],
        check=check,
        residuals=check and maker.residuals(check),
        agreement=None if truth is None else agreement(result, truth),
        subjects=subject_table(result, truth),
        pictures=pictures,
        per=_exposure_unit(result),
        config=config or yaml.safe_dump(dict(result.parameters), sort_keys=False, allow_unicode=True),
    )
    return _write(Path(folder).expanduser(), page, pictures)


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


def _clusters(grid: Grid, matrix: Floats) -> list[dict[str, Any]]:
    """Each row of clusters.csv, with what the page adds to it."""
    rows = fit_tables(grid.result)["clusters"].to_dict("records")
    apart = matrix + np.diag(np.full(len(matrix), np.inf))
    return [
        {str(key): value for key, value in row.items()}
        | {"sentences": sentences, "leaders": leaders, "nearest": int(gaps.argmin()), "gap": gaps.min()}
        for row, sentences, leaders, gaps in zip(
            rows, describe(grid), leading_members(grid.result), apart, strict=True
        )
    ]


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
    environment.globals.update(version=version("mpppfw"), most_marks=MOST_MARKS, sure_from=_SURE)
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

"""What `mpppfw fit` finds out after the fit, says, and adds to its files."""

import warnings
from pathlib import Path
from typing import Any

from mpppfw.analysis.findings import Findings
from mpppfw.cli.console import Console
from mpppfw.cli.schema import FittingConfig
from mpppfw.errors import MpppfwWarning
from mpppfw.estimator import PointProcessMixture, result_of
from mpppfw.inference.options import Progress
from mpppfw.results.anywhere import AnyEvents
from mpppfw.results.tables import write_tables

_COLUMNS_NAMED = 3


def write_findings(
    config: FittingConfig, model: PointProcessMixture, events: AnyEvents, folder: Path, console: Console
) -> Findings:
    """Without a report, nothing is refitted unless it is asked for."""
    repeats, most = (n if config.report else n or 0 for n in (config.stability, config.resolutions))
    if repeats == most == 0:
        findings = model._findings(events, 0, 0)
    else:
        with console.progress("Refitting") as progress:
            findings = model._findings(
                events, repeats, most, lambda stage: progress(Progress(stage, 0, 0, None))
            )
    write_tables(findings.tables(result_of(model)), folder)
    return findings


def with_findings(figures: dict[str, Any], findings: Findings) -> dict[str, Any]:
    return figures | findings.summary() | {"warnings": [*figures["warnings"], *findings.advice]}


def say_findings(findings: Findings, console: Console) -> None:
    for finding in (findings.stability, findings.separation):
        if finding is not None and finding.sentence:
            console.say(finding.sentence)
    telling = [association for association in findings.associations if any(association.phrases)]
    if telling:
        named = ", ".join(f"{a.column!r} (effect {a.effect:.2f})" for a in telling[:_COLUMNS_NAMED])
        console.say(f"The clusters go with {named}; see associations.csv.")
    for advice in findings.advice:
        warnings.warn(advice, MpppfwWarning, stacklevel=1)

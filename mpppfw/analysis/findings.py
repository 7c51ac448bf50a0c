"""All that is found out about a fit, for the report, the terminal and the output files."""

from dataclasses import dataclass

from mpppfw.analysis.associations import Association
from mpppfw.analysis.resolutions import Resolutions
from mpppfw.analysis.separation import Separation
from mpppfw.analysis.stability import Stability
from mpppfw.results.checks import ModelCheck


@dataclass(frozen=True, eq=False)
class Findings:
    """What needs the events is None without them, as is what was not asked for."""

    check: ModelCheck | None
    advice: tuple[str, ...]
    associations: tuple[Association, ...]
    separation: Separation | None = None
    stability: Stability | None = None
    resolutions: Resolutions | None = None

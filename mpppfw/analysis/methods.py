"""The methods that help to understand a fit. Each loads its own module, and pandas, when it is first used."""

import warnings
from typing import TYPE_CHECKING, Any

from mpppfw.arrays import Floats
from mpppfw.data.events import Events
from mpppfw.errors import InputError, MpppfwWarning
from mpppfw.results.fitted import FittedMixture, result_of

if TYPE_CHECKING:
    import pandas as pd

    from mpppfw.analysis.findings import Findings


class AnalysedMixture(FittedMixture):
    def contrast(self, a: int, b: int, points: Any, level: float = 0.95) -> tuple[Floats, Floats, Floats]:
        """Cluster a's intensity over cluster b's, with a pointwise, equal-tailed credible interval.

        The clusters differ at a point where the interval excludes 1. Like every interval here, it takes
        the clusters' members as given.

        Returns
        -------
        ratio, low, high : ndarray of shape (marks, points)
        """
        from mpppfw.analysis.contrast import contrast

        return contrast(result_of(self), a, b, points, level)

    def associations(self, table: Any = None) -> "pd.DataFrame":
        """How strongly the clusters go with each of the subjects' other columns.

        Parameters
        ----------
        table : a file or a frame with a row per subject, optional
            Its rows are matched by id. By default, the subjects table that was read with the fitted events.

        Returns
        -------
        DataFrame
            A row for each column but ids, names and the exposure, strongest first: `column`, `effect` from
            0 to 1, `p`, `kind` ("categorical" or "numeric") and `n`, the subjects that have a value.
        """
        from mpppfw.analysis.associations import associate, association_table, own_columns
        from mpppfw.analysis.given_table import columns_in
        from mpppfw.data.messages import Log

        result, log = result_of(self), Log()
        columns = own_columns(result, result.subjects) if table is None else columns_in(table, result, log)
        if table is None and not columns:
            raise InputError("The model holds no other columns of its subjects. Give a table of them.")
        for message in log.warnings:
            warnings.warn(message, MpppfwWarning, stacklevel=2)
        return association_table(associate(result, columns))

    def _findings(
        self, events: Events | None, stability: int | None = None, resolutions: int | None = None
    ) -> "Findings":
        """For the report and the command line. A count of None is the report's default, and 0 is none."""
        from mpppfw.analysis.associations import associate, own_columns
        from mpppfw.analysis.findings import Findings
        from mpppfw.data.events import subjects_of
        from mpppfw.results.checks import count_advice

        result, check = result_of(self), None if events is None else self.check(events)
        subjects = result.subjects if events is None else subjects_of(events)
        advice = count_advice(result) if check is None else check.advice
        return Findings(check, advice, associate(result, own_columns(result, subjects)))

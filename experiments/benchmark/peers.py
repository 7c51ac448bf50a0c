"""Other tools that cluster subjects by their events, each told the number of clusters."""

import os
import shutil
import subprocess
import warnings
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import BayesianGaussianMixture

from experiments.benchmark.timing import Timing
from experiments.features import cell_centres, cell_counts, rates
from mpppfw import Events
from mpppfw.arrays import Ints


class NotMeasured(Exception):
    """A tool gave no answer. The message takes the place of its time."""


def bayesian_mixture(events: Events, n_clusters: int, seed: int) -> Ints:
    """On the leading components of the binned rates' roots: on raw counts it finds little or one cluster."""
    features = PCA(n_clusters + 1, random_state=seed).fit_transform(np.sqrt(rates(events, cells=10)))
    model = BayesianGaussianMixture(
        n_components=n_clusters, covariance_type="tied", n_init=3, random_state=seed
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return np.asarray(model.fit_predict(features))


@dataclass(frozen=True)
class Flexmix:
    cells: int
    functions: int
    timeout: float

    def time(self, events: Events, n_clusters: int, seed: int) -> Timing:
        """Timed within R, so that starting R, binning and passing the counts are free."""
        if shutil.which("Rscript") is None or self._r("-e", "library(flexmix)").returncode:
            raise NotMeasured("skipped: needs R and its package flexmix")
        with TemporaryDirectory() as folder:
            counts, answer = Path(folder, "counts.csv"), Path(folder, "answer.txt")
            self._write_counts(events, counts)
            run = self._r(
                Path(__file__).with_name("flexmix.R"), counts, n_clusters, self.functions, seed, answer
            )
            if run.returncode:
                raise NotMeasured(f"failed: {' '.join(run.stderr.split())[:200]}")
            seconds, *labels = answer.read_text(encoding="utf-8").split()
        return Timing(float(seconds), np.array(labels, dtype=int))

    def _r(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        command = ["Rscript", *map(str, arguments)]
        try:
            return subprocess.run(
                command, capture_output=True, text=True, env=environment, timeout=self.timeout
            )
        except subprocess.TimeoutExpired:
            raise NotMeasured(f"stopped after {self.timeout:g} s") from None

    def _write_counts(self, events: Events, path: Path) -> None:
        counts = cell_counts(events, self.cells)
        subject, column, row = np.indices((events.n_subjects, self.cells, self.cells)).reshape(3, -1)
        exposure = np.maximum(events.exposure, 1e-9 * events.exposure.max())  # its logarithm is the offset
        centres = cell_centres(self.cells)
        table = {"subject": subject, "exposure": exposure[subject], "x": centres[column], "y": centres[row]}
        table |= {f"mark{mark}": counts[:, mark].ravel() for mark in range(counts.shape[1])}
        np.savetxt(
            path, np.column_stack(list(table.values())), "%.10g", ",", header=",".join(table), comments=""
        )

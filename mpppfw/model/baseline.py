"""The shared baseline, and the plugins that conf/baseline.yaml makes it from."""

from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
import yaml

from mpppfw.arrays import Floats
from mpppfw.model.layout import Layout
from mpppfw.numerics.design import Design


@dataclass(frozen=True, eq=False)
class Baseline:
    """The pooled surface g that every cluster multiplies. It is a plug-in estimate, with no uncertainty."""

    layout: Layout  # one channel, on the coordinates alone
    theta: Floats

    def at(self, unit_points: Floats) -> Floats:
        """g². Axes of the mark are ignored."""
        values = self.layout.evaluate(unit_points[:, : self.layout.space.dimensions])
        return np.asarray(values @ self.theta) ** 2

    def log_sums(self, design: Design) -> Floats:
        """Σ log g² over each subject's events, given the design of this baseline's layout."""
        certain = np.zeros((1, self.layout.size, self.layout.width))
        return np.asarray(design.expected_logs(np.zeros(1, np.int64), self.theta[None], certain)[0])


def baseline_recipe() -> dict[str, Any]:
    return dict(yaml.safe_load(files("mpppfw_conf").joinpath("baseline.yaml").read_bytes()))

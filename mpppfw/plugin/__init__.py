"""Everything that a plugin author imports. The conformance kit is `mpppfw.plugin.checks`."""

from mpppfw.data.domain import Axis
from mpppfw.plugin.contracts import Basis, Mark, Objective, ObjectiveBatch, Optimizer, Prior, Space
from mpppfw.plugin.hooks import hookimpl
from mpppfw.plugin.piecewise import PiecewiseBasis

__all__ = [
    "Axis",
    "Basis",
    "Mark",
    "Objective",
    "ObjectiveBatch",
    "Optimizer",
    "PiecewiseBasis",
    "Prior",
    "Space",
    "hookimpl",
]

"""Everything that a plugin author imports. The conformance kit is `mpppfw.plugin.checks`."""

from mpppfw.arrays import Floats, Ints, Matrix, Values
from mpppfw.data.geometry.domain import Axis
from mpppfw.plugin.batch import as_batch
from mpppfw.plugin.contracts import Basis, Mark, Objective, ObjectiveBatch, Optimizer, Prior, Space
from mpppfw.plugin.hooks import hookimpl
from mpppfw.plugin.piecewise import PiecewiseBasis

__all__ = [
    "Axis",
    "Basis",
    "Floats",
    "Ints",
    "Mark",
    "Matrix",
    "Objective",
    "ObjectiveBatch",
    "Optimizer",
    "PiecewiseBasis",
    "Prior",
    "Space",
    "Values",
    "as_batch",
    "hookimpl",
]

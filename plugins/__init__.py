"""The built-in plugins, registered through an entry point exactly as a third party's are."""

from mpppfw.plugin import Basis, Mark, Optimizer, Prior, hookimpl

from .basis.bspline import BSpline
from .basis.gp import KernelBasis
from .mark.binned import Binned
from .mark.categorical import Categorical
from .mark.continuous import Continuous
from .mark.none import Unmarked
from .optimizer.chamber import Chamber
from .optimizer.lbfgsb import LBFGSB
from .optimizer.newton import Newton
from .prior.gp import GaussianProcess
from .prior.pspline import PSpline


@hookimpl
def mpppfw_bases() -> dict[str, type[Basis]]:
    return {"bspline": BSpline, "gp": KernelBasis}


@hookimpl
def mpppfw_priors() -> dict[str, type[Prior]]:
    return {"pspline": PSpline, "gp": GaussianProcess}


@hookimpl
def mpppfw_marks() -> dict[str, type[Mark]]:
    return {"categorical": Categorical, "none": Unmarked, "binned": Binned, "continuous": Continuous}


@hookimpl
def mpppfw_optimizers() -> dict[str, type[Optimizer]]:
    return {"newton": Newton, "lbfgsb": LBFGSB, "cvxpy": Chamber}

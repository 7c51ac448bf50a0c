"""The built-in plugins, registered through an entry point exactly as a third party's are."""

from mpppfw.plugin import Basis, Mark, Optimizer, Prior, hookimpl

from .basis.bspline import BSpline
from .mark.categorical import Categorical
from .mark.none import Unmarked
from .optimizer.lbfgsb import LBFGSB
from .optimizer.newton import Newton
from .prior.pspline import PSpline


@hookimpl
def mpppfw_bases() -> dict[str, type[Basis]]:
    return {"bspline": BSpline}


@hookimpl
def mpppfw_priors() -> dict[str, type[Prior]]:
    return {"pspline": PSpline}


@hookimpl
def mpppfw_marks() -> dict[str, type[Mark]]:
    return {"categorical": Categorical, "none": Unmarked}


@hookimpl
def mpppfw_optimizers() -> dict[str, type[Optimizer]]:
    return {"newton": Newton, "lbfgsb": LBFGSB}

"""The pluggy hooks, one for each kind of plugin. They only register: each returns classes by name."""

from collections.abc import Mapping

import pluggy

from mpppfw.plugin.contracts import Basis, Mark, Optimizer, Prior

PROJECT = "mpppfw"  # also the entry-point group

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def mpppfw_bases() -> Mapping[str, type[Basis]] | None:
    """Choices for `basis`."""


@hookspec
def mpppfw_priors() -> Mapping[str, type[Prior]] | None:
    """Choices for `prior`."""


@hookspec
def mpppfw_marks() -> Mapping[str, type[Mark]] | None:
    """Choices for `mark`."""


@hookspec
def mpppfw_optimizers() -> Mapping[str, type[Optimizer]] | None:
    """Choices for `optimizer`."""

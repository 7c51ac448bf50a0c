"""What a fit can be asked for. The command line builds its config groups from these, so they import fast."""

from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real
from typing import Any

from mpppfw.errors import InputError


def require_count(option: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{option} is {value!r}; give a whole number of at least {least}.")


def require_positive(option: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not (isfinite(value) and float(value) > 0):
        raise InputError(f"{option} is {value!r}; give a number above 0.")


@dataclass(frozen=True)
class SplitMerge:
    """An informed start, then moves that split, merge, delete and reshuffle clusters."""

    effort: int = 1  # higher tries more moves, and takes longer

    def __post_init__(self) -> None:
        require_count("search.effort", self.effort)


@dataclass(frozen=True)
class Restarts:
    """The paper's search: random starts at the truncation level, of which the best ELBO wins."""

    starts: int = 4  # how many random starts

    def __post_init__(self) -> None:
        require_count("search.starts", self.starts)


@dataclass(frozen=True)
class Local:
    """Threads on this machine."""


@dataclass(frozen=True)
class Dask:
    """Subjects sharded over the workers of a dask.distributed cluster."""

    address: str | None = None  # of a scheduler; without one, a local cluster is started
    workers: int | None = None  # of that local cluster; by default one for each of n_jobs

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_count("backend.workers", self.workers)


@dataclass(frozen=True)
class AutoMembers:
    """Identical members, unless the data clearly reject them."""


@dataclass(frozen=True)
class IdenticalMembers:
    """The paper's model: all members of a cluster have the same intensity."""


@dataclass(frozen=True)
class VaryingMembers:
    """Each subject has its own surface and rate around its cluster's, and events may come in bursts."""


MembersOption = AutoMembers | IdenticalMembers | VaryingMembers
MEMBERS: dict[str, type[MembersOption]] = {
    "auto": AutoMembers,
    "identical": IdenticalMembers,
    "varying": VaryingMembers,
}
SEARCHES: dict[str, type[SplitMerge | Restarts]] = {"split_merge": SplitMerge, "restarts": Restarts}
BACKENDS: dict[str, type[Local | Dask]] = {"local": Local, "dask": Dask}
# The config groups that are no plugins.
ENGINE_GROUPS: dict[str, dict[str, Any]] = {"search": SEARCHES, "backend": BACKENDS, "members": MEMBERS}


@dataclass(frozen=True)
class Settings:
    """The `model.*` options."""

    max_clusters: int = 50
    n_clusters: int | None = None
    concentration: float = 1.0
    a0: float = 1.0
    b0: float = 0.005
    shape_only: bool = False
    shared_baseline: bool = False
    baseline_knots: int | None = None
    tolerance: float = 0.01
    max_iterations: int = 300

    def __post_init__(self) -> None:
        for name in ("max_clusters", "max_iterations"):
            require_count(f"model.{name}", getattr(self, name))
        for name in ("concentration", "a0", "b0", "tolerance"):
            require_positive(f"model.{name}", getattr(self, name))
        for name in ("shape_only", "shared_baseline"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"model.{name} is {getattr(self, name)!r}; give true or false.")
        if self.n_clusters is not None:
            require_count("model.n_clusters", self.n_clusters)
        if self.baseline_knots is not None:
            require_count("model.baseline_knots", self.baseline_knots, least=0)
            if not self.shared_baseline:
                raise InputError("model.baseline_knots has no effect without model.shared_baseline=true.")

    @property
    def truncation(self) -> int:
        return self.n_clusters or self.max_clusters


@dataclass(frozen=True)
class Progress:
    """Where a fit stands."""

    stage: str
    iteration: int
    n_clusters: int
    elbo: float | None

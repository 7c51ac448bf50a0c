"""What the model check says is wrong, and what to try."""

import numpy as np

from mpppfw.arrays import Floats
from mpppfw.model.layout import Layout
from mpppfw.model.members.varying import Varying
from mpppfw.results.parameters import described
from mpppfw.results.result import Result
from mpppfw.results.scatter import Scatter

_LARGE = 1.5  # a smaller scatter does not matter, however sure it is
_FAR_OFF = 5.0  # varying members' rates have long tails, so it takes more to fault their counts
_MOST_FUNCTIONS = 16_000  # more are near the limits on memory
_MOST_ENTRIES = 6e6  # of one cluster's banded matrices; with more a fit takes minutes
_FEWEST_KNOTS = 6
_ALIKE = 0.4  # the correlation from which clusters' residuals show the same detail


def advice(
    result: Result, counts: Scatter, places: tuple[Scatter, Floats] | None, objection: str | None
) -> tuple[str, ...]:
    """`places` come with their residuals. `objection` says how identical members differ, if they do."""
    if isinstance(result.fit.members, Varying):
        of_members, differ = _on_rates(counts), False
    else:
        of_members = _on_identical_members(result, counts, objection)
        differ = of_members is not None
    of_surfaces = None if places is None else _on_surfaces(result, *places, differ)
    return tuple(sentence for sentence in (of_members, of_surfaces) if sentence)


def _on_identical_members(result: Result, counts: Scatter, objection: str | None) -> str | None:
    of_counts = _uneven_counts(counts)
    if not (finding := of_counts or objection):
        return None
    remedy = "Set members=varying"
    if result.parameters["n_clusters"] is not None:
        remedy += ", or raise model.n_clusters or leave it out if there may be more groups"
    if of_counts:
        remedy += (
            ". Check the exposure too (data.exposure), and if volume should play no part, add "
            "model.shape_only=true"
        )
    return (
        f"The members of a cluster are not identical, as this model assumes: {finding}. That makes the "
        f"intervals too narrow, and can split a group into several clusters. {remedy}."
    )


def _uneven_counts(counts: Scatter) -> str | None:
    pooled, bad = counts.pooled(), counts.above(_LARGE)
    if len(pooled.above(_LARGE)):
        where, ratio = "clusters", pooled.ratio[0]
    elif len(bad):
        where, ratio = f"cluster {bad[0]}", counts.ratio[bad[0]]
    else:
        return None
    return f"within {where}, subjects' event counts have {ratio:,.1f} times the expected variance"


def _on_rates(counts: Scatter) -> str | None:
    """The rates' spread was fitted, so only other events than the fitted ones can be so far off."""
    if not len((pooled := counts.pooled()).above(_FAR_OFF)):
        return None
    return (
        f"Subjects' event counts have {pooled.ratio[0]:,.1f} times the variance that the members' own rates "
        "explain. Check the exposure (data.exposure) and its units, or set model.shape_only=true to cluster "
        "on places and marks only."
    )


def _on_surfaces(result: Result, places: Scatter, residuals: Floats, members_differ: bool) -> str | None:
    if len(bad := places.above(_LARGE)) == 0:
        return None
    which = f"cluster {bad[0]}" if len(bad) == 1 else f"{len(bad)} clusters, most of all cluster {bad[0]}"
    finding = (
        f"The surfaces miss detail in {which}, where the squared residuals are {places.ratio[bad[0]]:,.1f} "
        "times what chance gives."
    )
    if members_differ:  # finer surfaces would only find more ways to split identical members
        return f"{finding} Attend to the members first, and then check again."
    is_shared, baseline = _recurs(np.nan_to_num(residuals), bad[0]), result.surfaces.baseline
    basis = _finer(result.fit.layout, "basis.") or "a finer basis"
    if not is_shared:
        other = "" if baseline else ", or model.shared_baseline=true if all clusters share sharp features"
        return f"{finding} Try {basis}{other}."
    if baseline is None:
        return f"{finding} Try model.shared_baseline=true, which draws shared detail once, or else {basis}."
    if finer := _finer(baseline.layout, "model.baseline_"):
        return f"{finding} Try {finer}."
    return (
        f"{finding} The shared baseline cannot be made much finer, so read the intensities as averages over "
        "small areas. Detail that all clusters share matters little to their ratios."
    )


def _recurs(residuals: Floats, worst: int) -> bool:
    """Whether the other clusters, if there are any, miss the same detail as the worst."""
    own, others = residuals[worst], np.delete(residuals, worst, axis=0).sum(axis=0)
    return bool(own @ others >= _ALIKE * np.linalg.norm(own) * np.linalg.norm(others))


def _finer(layout: Layout, prefix: str) -> str | None:
    """A setting to copy, if the basis has a known option for its resolution and room to grow."""
    basis, dimensions = described("basis", layout.basis), layout.space.dimensions
    growth = 2 if dimensions < 3 else 1.5
    size, width = layout.size * growth**dimensions, layout.width * growth ** (dimensions - 1)
    if size > _MOST_FUNCTIONS or size * width * layout.n_channels > _MOST_ENTRIES:
        return None
    for option in ("knots", "points"):
        if isinstance(basis, dict) and option in basis:
            finer = np.maximum(np.ceil(growth * np.array(basis[option])), _FEWEST_KNOTS).astype(int).tolist()
            return f"{prefix}{option}={finer}".replace(" ", "")
    return None

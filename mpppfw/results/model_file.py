"""What the model file holds, and the checks on it. docs/model-file.md specifies the format."""

import os
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy.linalg import cholesky_banded

from mpppfw import __version__
from mpppfw.arrays import Floats, Values
from mpppfw.data.conform import are_choices
from mpppfw.data.events import Columns
from mpppfw.data.geometry.domain import Domain
from mpppfw.data.subjects import Subjects
from mpppfw.errors import InputError
from mpppfw.inference.problem import check_size
from mpppfw.model.baseline import Baseline, baseline_recipe
from mpppfw.model.fit import Fit
from mpppfw.model.layout import MOST_AXES, Layout
from mpppfw.model.members.axes import Axes
from mpppfw.model.members.base import Members
from mpppfw.model.members.identical import Identical
from mpppfw.model.members.varying import Varying
from mpppfw.model.surfaces import Surfaces
from mpppfw.model.volume import volume_for
from mpppfw.plugin.registry import installed
from mpppfw.results.archive import Archive, MissingPluginError, open_archive, write_archive
from mpppfw.results.result import Deferred, Result

_LEVEL = str | int | float | bool
_ONLY_KIND = "The members of a cluster are modelled as identical."


def save(result: Result, path: str | os.PathLike[str]) -> None:
    fit, surfaces, subjects = result.fit, result.surfaces, result.subjects
    header = {
        "written_by": __version__,
        "domain": result.domain.to_dict(),
        "columns": asdict(result.columns),
        "basis": _plugin_entry("basis", fit.layout.basis),
        "mark": _plugin_entry("mark", fit.layout.mark),
        "baseline_basis": surfaces.baseline and _plugin_entry("basis", surfaces.baseline.layout.basis),
        "parameters": result.parameters,
        "subjects": subjects.ids.tolist(),
        "names": None if subjects.names is None else subjects.names.tolist(),
        "typical_marks": result.typical_marks,
        "shape_spread": result.shape_spread.value,
        "elbo_terms": fit.elbo_terms,
        "converged": bool(fit.converged),
        "interrupted": bool(fit.interrupted),
        "warnings": fit.warnings,
        "members": fit.members.name,
        "members_reason": fit.members_reason,
    }
    diagonals = np.flatnonzero(surfaces.precisions.any(axis=(0, 1, 2)))  # the engine's padding is all zeros
    arrays = {
        "rates": surfaces.rates,
        "means": surfaces.means,
        "precisions": surfaces.precisions[..., diagonals],
        "smoothing": fit.smoothing,
        "weights": fit.weights,
        "log_weights": fit.log_weights,
        "responsibilities": fit.responsibilities,
        "exposure": subjects.exposure,
        "elbo_trace": fit.elbo_trace,
        "embedding": fit.embedding,
        **fit.members.arrays(),
    }
    if surfaces.baseline is not None:
        arrays["baseline"] = surfaces.baseline.theta
    if surfaces.shifts is not None:
        arrays["shifts"] = surfaces.shifts
    if subjects.windows is not None:
        own = np.isfinite(subjects.windows)
        header["window_ends"], arrays["windows"] = own[0].tolist(), np.where(own, subjects.windows, 0.0)
    integers = {"diagonals": diagonals.astype(np.int64), "counts": subjects.counts.astype(np.int64)}
    write_archive(path, header, {name: np.asarray(a, np.float64) for name, a in arrays.items()} | integers)


def load(path: str | os.PathLike[str]) -> Result:
    installed()  # a clash of plugins is no fault of the file
    with open_archive(path) as archive:
        header = archive.header()
        ids, names = _column(header["subjects"]), header["names"]
        exposure, counts = (
            archive.array("exposure", "float64", len(ids)),
            archive.array("counts", "int64", len(ids)),
        )
        result = Result(
            fit=_read_fit(archive, header, len(ids), path),
            parameters=dict(header["parameters"])
            | ({"members": Identical.name} if archive.version == 1 else {}),
            columns=Columns(**header["columns"]),
            subjects=Subjects(
                ids,
                exposure,
                counts,
                None if names is None else _column(names),
                windows=_read_windows(archive, header, len(ids)),
            ),
            typical_marks=tuple(header["typical_marks"]),
            shape_spread=Deferred(float(header["shape_spread"])),
        )
        _check(result)
    return result


def _plugin_entry(kind: str, plugin: object) -> dict[str, Any]:
    registry = installed()
    spec = registry.describe(kind, plugin)
    if spec is None:
        raise InputError(
            f"The model cannot be saved: its {kind}, {type(plugin).__name__}, is not a registered plugin, "
            "and a model file holds names, never code. Install it as a package with an entry point, or "
            "pickle the model."
        )
    name = spec.pop("name")
    package = next(entry.package for entry in registry.entries(kind) if entry.name == name)
    return {"name": name, "package": package, "options": spec}


def _read_plugin(kind: str, entry: dict[str, Any], path: object) -> Any:
    registry, name, package = installed(), entry["name"], entry["package"]
    if name not in [known.name for known in registry.entries(kind)]:
        raise MissingPluginError(
            f"The model {path} needs the plugin {kind}={name}, from the package {package}, which is not "
            "installed. Install it, and `mpppfw plugins` will list it."
        )
    try:
        return registry.create(kind, {**entry["options"], "name": name})
    except InputError as error:
        raise MissingPluginError(
            f"The installed plugin {kind}={name} refuses the options in the model {path}: {error} "
            f"Install the version of {package} that the model was fitted with."
        ) from error


def _read_fit(archive: Archive, header: dict[str, Any], n_subjects: int, path: object) -> Fit:
    region = Domain.from_dict(header["domain"])
    layout = Layout(
        region, _read_plugin("mark", header["mark"], path), _read_plugin("basis", header["basis"], path)
    )
    _require(len(region.axes) < MOST_AXES and layout.space.dimensions <= MOST_AXES, "it has too many axes")
    means = archive.array("means", "float64", None, layout.n_channels, layout.size)
    diagonals = archive.array("diagonals", "int64", None)
    _require(diagonals[0] == 0 and (np.diff(diagonals) > 0).all(), "the diagonals are out of order")
    _require(diagonals[-1] < layout.size, "a diagonal lies outside its matrix")
    layout, n_clusters = replace(layout, least_reach=int(diagonals[-1])), len(means)
    check_size(layout)
    stored = archive.array("precisions", "float64", *means.shape, len(diagonals))
    precisions = np.zeros((*means.shape, layout.width))
    precisions[..., diagonals] = stored

    baseline = None
    if header["baseline_basis"] is not None:
        basis = _read_plugin("basis", header["baseline_basis"], path)
        pooled = Layout(region, installed().create("mark", baseline_recipe()["mark"]), basis)
        baseline = Baseline(pooled, archive.array("baseline", "float64", pooled.size))
    rates, shape_only = (
        archive.array("rates", "float64", layout.n_channels),
        header["parameters"]["shape_only"],
    )
    _require(shape_only in (True, False), "shape_only is not true or false")
    surfaces = Surfaces(layout, baseline, volume_for(shape_only), rates, means, precisions)
    responsibilities = archive.array("responsibilities", "float64", n_subjects, n_clusters)
    members, surfaces, embedding = _read_members(archive, header, surfaces, responsibilities)
    return Fit(
        surfaces=surfaces,
        members=members,
        embedding=embedding,
        members_reason=_ONLY_KIND if archive.version == 1 else str(header["members_reason"]),
        smoothing=archive.array("smoothing", "float64", n_clusters, layout.n_channels),
        log_weights=archive.array("log_weights", "float64", n_clusters),
        weights=archive.array("weights", "float64", n_clusters),
        responsibilities=responsibilities,
        elbo_terms={term: float(value) for term, value in header["elbo_terms"].items()},
        elbo_trace=archive.array("elbo_trace", "float64", None),
        converged=bool(header["converged"]),
        interrupted=bool(header["interrupted"]),
        warnings=tuple(map(str, header["warnings"])),
    )


def _read_members(
    archive: Archive, header: dict[str, Any], surfaces: Surfaces, responsibilities: Floats
) -> tuple[Members, Surfaces, Floats]:
    """Also the surfaces with what the members add to them, and the embedding."""

    def read(name: str, *shape: int | None) -> Floats:
        return archive.array(name, "float64", *shape)

    if archive.version == 1:
        _require(
            (surfaces.rates > 0).all() and surfaces.means.any(axis=(1, 2)).all(), "a rate is not positive"
        )
        return Identical(), surfaces, Axes.of(surfaces).mixed(responsibilities)
    embedding = read("embedding", len(responsibilities), None)
    if header["members"] == Identical.name:
        return Identical(), surfaces, embedding
    _require(header["members"] == Varying.name, "its kind of members is unknown")
    members = Varying.from_arrays(
        read, surfaces, len(embedding), "position_covariances.npy" in archive.zip.namelist()
    )
    shifts = read("shifts", len(surfaces.means), len(members.traits.variances), *surfaces.means.shape[1:])
    return members, replace(surfaces, shifts=shifts), embedding


def _read_windows(archive: Archive, header: dict[str, Any], n_subjects: int) -> Floats | None:
    if header.get("window_ends") is None:
        return None
    ends = archive.array("windows", "float64", n_subjects, len(header["domain"]["axes"]), 2)
    windows = np.where(np.array(header["window_ends"], bool).reshape(ends.shape[1:]), ends, [-np.inf, np.inf])
    _require((np.diff(windows) >= 0).all(), "a window stops before it starts")
    return windows


def _column(values: list[Any]) -> Values:
    _require(
        isinstance(values, list) and all(isinstance(v, _LEVEL | None) for v in values), "a list is malformed"
    )
    return np.array(values, dtype=object if any(isinstance(v, str | None) for v in values) else None)


def _check(result: Result) -> None:
    fit, surfaces, subjects, n = result.fit, result.surfaces, result.subjects, len(result.subjects)
    _require(min(n, len(fit.weights), len(fit.elbo_trace)) > 0, "it is empty")
    _require(subjects.names is None or len(subjects.names) == n, "names and subjects differ in number")
    columns = dict(vars(result.columns))
    _require(are_choices(columns.pop("choices")), "a choice for reading is malformed")
    window, origin = dict(columns.pop("window") or {}), dict(columns.pop("origin") or {})
    names = [*columns.values(), *origin.values(), *(end for ends in window.values() for end in ends)]
    _require(all(isinstance(name, str | None) for name in names), "a column is malformed")
    _require(
        len(_column(list(result.typical_marks))) in (0, len(surfaces.rates)), "the marks differ in number"
    )
    _require(0 <= result.shape_spread.value < np.inf, "shape_spread is out of range")
    _require((surfaces.rates > 0).all(), "a rate is not positive")
    _require(min(subjects.exposure.min(), subjects.counts.min()) >= 0, "an exposure or a count is negative")
    _require(_are_probabilities(fit.weights), "the weights do not sum to 1")
    _require(_are_probabilities(fit.responsibilities), "responsibilities do not sum to 1")
    beyond = np.add.outer(np.arange(fit.layout.size), np.arange(fit.layout.width)) >= fit.layout.size
    for band in surfaces.precisions.reshape(-1, *beyond.shape):
        _require(not band[beyond].any(), "a precision has entries outside its matrix")
        cholesky_banded(band.T[: len(band)], lower=True)  # raises a ValueError unless positive definite


def _are_probabilities(values: Floats) -> bool:
    return bool((values >= 0).all() and np.allclose(values.sum(axis=-1), 1, rtol=0, atol=1e-9))


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)

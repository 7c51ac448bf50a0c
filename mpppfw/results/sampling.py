"""New subjects, drawn exactly from the posterior mean intensities by rejection."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, events_of
from mpppfw.data.subjects import Subjects
from mpppfw.errors import InputError
from mpppfw.model.layout import Layout
from mpppfw.model.members.own_roots import OwnRoots
from mpppfw.model.surfaces import Surfaces, quadratic_forms
from mpppfw.model.windows import outer_bands
from mpppfw.results.cells import pieces
from mpppfw.results.marks import decode
from mpppfw.results.observing import read_windows, rounded, within_windows
from mpppfw.results.result import Result

_MOST_EVENTS = 200_000_000
_MOST_PROPOSALS = 200_000  # at once
_SUBJECTS_AT_ONCE = 100


def sample_events(
    result: Result, exposures: Any, clusters: Any, rng: np.random.Generator, windows: Any = None
) -> Events:
    fit, exposure = result.fit, _read_exposures(exposures)
    if clusters is None:
        labels: Ints = rng.choice(len(fit.weights), len(exposure), p=fit.weights)
    else:
        labels = _read_clusters(clusters, len(exposure), len(fit.weights))
    draw = partial(_draw_events, result, labels, rng)
    if windows is None:
        return rounded(draw(exposure))
    own, is_count = read_windows(windows, len(exposure), result.domain), not result.volume.is_modelled
    return rounded(within_windows(draw, exposure, own, result.domain, is_count, rng))


def _draw_events(result: Result, labels: Ints, rng: np.random.Generator, exposure: Floats) -> Events:
    """Over the whole domain."""
    fit, dispersion = result.fit, result.fit.members.dispersion
    own = fit.members.draw_roots(result.surfaces, labels, rng)
    rates = result.surfaces.event_rates[labels] if own is None else own.event_rates()
    counts = _draw_counts(result, exposure, rates, rng)
    envelope, owners, channels, parts = _Envelope(result.surfaces), [], [], []
    for k in np.unique(labels):
        belonging = np.flatnonzero(labels == k)
        for m, moments in enumerate(result.surfaces.second_moments(k)):
            owners.append(np.repeat(belonging, counts[belonging, m]))
            channels.append(np.full(len(owners[-1]), m))
            if own is None:
                parts.append(envelope.draw(moments, len(owners[-1]), rng))
            else:
                parts.append(
                    _in_bursts(envelope.draw_own(own, m, owners[-1], rng), owners[-1], dispersion, rng)
                )
    owner, dimensions = np.concatenate(owners), len(result.domain.axes)
    order = np.argsort(owner, kind="stable")
    points = fit.layout.domain.from_unit(np.concatenate(parts)[order])
    marks = decode(
        fit.layout.mark, result.typical_marks, np.concatenate(channels)[order], points[:, dimensions:]
    )
    subjects = Subjects(np.arange(len(exposure)), exposure, counts.sum(axis=1), truth=labels)
    events = events_of(
        subjects, owner[order], np.ascontiguousarray(points[:, :dimensions]), result.domain, marks
    )
    weights = np.ones(len(owner), np.int64) if result.columns.count else None
    return replace(events, columns=replace(result.columns, name=None, truth=None), weights=weights)


def _in_bursts(points: Floats, owner: Ints, dispersion: float, rng: np.random.Generator) -> Floats:
    """Events repeat their subject's last so often that counts are `dispersion` times as variable."""
    fresh = (rng.random(len(owner)) < 2 / (dispersion + 1)) | (np.diff(owner, prepend=-1) != 0)
    return np.asarray(points[np.maximum.accumulate(np.arange(len(owner)) * fresh)])


def _draw_counts(result: Result, exposure: Floats, rates: Floats, rng: np.random.Generator) -> Ints:
    """(subjects, channels), from rates of that shape."""
    if (expected := exposure @ rates.sum(axis=1)) > _MOST_EVENTS:
        raise InputError(
            f"These exposures would bring about {expected:.3g} events, and the limit is {_MOST_EVENTS:,}. "
            "Check their unit, or draw fewer subjects at a time."
        )
    if (excess := result.fit.members.dispersion - 1) > 0:  # a negative binomial count, as bursts give
        bursts = np.maximum(rates * exposure[:, None] / excess, 1e-9)
        rates = rates * np.maximum(rng.gamma(bursts) / bursts, 1e-300)
    return result.volume.draw_counts(exposure, rates, rng)


class _Envelope:
    """A constant bound on each piece: as B ≥ 0, |Bᵀθ| ≤ ΣB · max |θ| over the functions alive there."""

    def __init__(self, surfaces: Surfaces) -> None:
        self.surfaces, baseline = surfaces, surfaces.baseline
        breaks = pieces(surfaces.layout, baseline)
        self.lows = _grid([cuts[:-1] for cuts in breaks])
        self.sides = _grid([np.diff(cuts) for cuts in breaks])
        self.reach = self._reach(surfaces.layout)
        self.heights: Floats = np.ones(len(self.lows))
        if baseline is not None:
            self.heights = _largest(self._reach(baseline.layout), np.abs(baseline.theta)) ** 2
        domain = surfaces.layout.domain
        self.heights *= domain.density(np.clip(0.0, *domain.bounds.T)[None])[0]  # nearest the equator

    def draw(self, moments: Floats, n: int, rng: np.random.Generator) -> Floats:
        """Points of the unit cube with density proportional to g²·BᵀAB, where A is the band `moments`."""
        layout, domain = self.surfaces.layout, self.surfaces.layout.domain
        bounds = self.heights * _largest(self.reach, np.sqrt(moments[:, 0])) ** 2 * 1.001
        masses = bounds * self.sides.prod(axis=1)
        parts, found, tried = [self.lows[:0]], 0, 0
        while found < n:
            size = min(int(1.2 * (n - found) * (tried + 3) / (found + 1)) + 64, _MOST_PROPOSALS)
            piece = rng.choice(len(masses), size, p=masses / masses.sum())
            unit = self.lows[piece] + self.sides[piece] * rng.random((size, self.lows.shape[1]))
            points = domain.from_unit(unit)
            chance = quadratic_forms(layout, unit, moments[None])[0] * self.surfaces.baseline_at(unit)
            chance *= domain.density(points) / bounds[piece]
            if chance.max() > 1:  # only where ΣB varies: raise the bound, and start again
                bounds, parts, found, tried = bounds * 2 * chance.max(), parts[:1], 0, 0
                continue
            parts.append(unit[(rng.random(size) < chance) & domain.contains(points)])
            found, tried = found + len(parts[-1]), tried + size
        return np.concatenate(parts)[:n]

    def draw_own(self, own: OwnRoots, channel: int, owner: Ints, rng: np.random.Generator) -> Floats:
        """A point for each owner, thinned from a surface that lies above those of some subjects at a time."""
        layout, points = self.surfaces.layout, np.empty((len(owner), self.lows.shape[1]))
        subjects, place = np.unique(owner, return_inverse=True)
        for start in range(0, len(subjects), _SUBJECTS_AT_ONCE):
            roots = own.coefficients(subjects[start : start + _SUBJECTS_AT_ONCE])[:, channel]
            roots /= np.linalg.norm(roots, axis=1, keepdims=True)
            highest = roots.max(axis=0)
            pending = np.flatnonzero((place >= start) & (place < start + _SUBJECTS_AT_ONCE))
            while len(pending):
                tries = np.repeat(pending, np.clip(_MOST_PROPOSALS // 20 // len(pending), 1, 20))
                unit = self.draw(outer_bands(highest[None], layout.width)[0], len(tries), rng)
                values = sparse.coo_array(layout.evaluate(unit))
                terms = roots[place[tries][values.row] - start, values.col] * values.data
                kept = (
                    rng.random(len(tries))
                    < (np.bincount(values.row, terms, len(tries)) / (values @ highest)) ** 2
                )
                points[tries[kept]] = unit[kept]
                pending = np.setdiff1d(pending, tries[kept])
        return points

    def _reach(self, layout: Layout) -> Any:
        """(pieces, functions): the largest ΣB where the function is alive on the piece, and otherwise 0."""
        values = sparse.csr_array(layout.evaluate((self.lows + self.sides / 2)[:, : layout.space.dimensions]))
        return (values > 0) * values.sum(axis=1).max()


def _largest(reach: Any, coefficients: Floats) -> Floats:
    return np.asarray((reach * coefficients).max(axis=1).toarray()).ravel()


def _grid(axes: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _read_exposures(exposures: Any) -> Floats:
    try:
        exposure = np.array(exposures, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        exposure = np.empty(0)
    if exposure.ndim != 1 or len(exposure) == 0 or not (np.isfinite(exposure) & (exposure >= 0)).all():
        raise InputError("exposures must list a finite number, 0 or more, for each new subject.")
    return exposure


def _read_clusters(clusters: Any, n_subjects: int, n_clusters: int) -> Ints:
    labels = np.asarray(clusters)
    valid = labels.dtype.kind in "iu" and ((labels >= 0) & (labels < n_clusters)).all()
    if not valid or labels.shape not in ((), (n_subjects,)):
        raise InputError(
            f"clusters must be one number from 0 to {n_clusters - 1}, or one for each of the exposures."
        )
    return np.broadcast_to(labels, n_subjects).astype(np.int64)

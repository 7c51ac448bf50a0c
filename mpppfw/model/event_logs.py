"""Σ log λ over each subject's events."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, row_weights, with_rows
from mpppfw.data.ties import merged_rows
from mpppfw.model.spread import Orders, orders_for, spread
from mpppfw.model.surfaces import LOG_OFFSET, Surfaces, log_form_sums
from mpppfw.numerics.design import Encoded
from mpppfw.numerics.generic_design import row_ranges


def log_intensity_sums(surfaces: Surfaces, events: Events) -> Floats:
    """Under each cluster's posterior mean intensity: (clusters, subjects)."""
    return _over_cells(
        surfaces, events, len(surfaces.means), lambda encoded, _: _point_sums(surfaces, encoded)
    )


def own_log_sums(surfaces: Surfaces, events: Events, coefficients: Callable[[Ints], Floats]) -> Floats:
    """Under each subject's own intensity, given the coefficients of the subjects at some positions."""
    return np.asarray(_over_cells(surfaces, events, 1, partial(_own_sums, surfaces, coefficients))[0])


def _over_cells(
    surfaces: Surfaces, events: Events, rows: int, at_points: Callable[[Encoded, Ints], Floats]
) -> Floats:
    """A rounded event takes the mean of λ over its cell. `at_points` is also told each point's subject."""
    layout, baseline = surfaces.layout, surfaces.baseline
    functions = (
        layout.functions if baseline is None else list(map(max, layout.functions, baseline.layout.functions))
    )
    orders = [
        order and Orders(order.inside + 1, order.inside + 1) for order in orders_for(events.domain, functions)
    ]
    if not any(orders):
        return at_points(layout.encode_rows(events), events.owner)
    events, sums = merged_rows(events), np.zeros((rows, events.n_subjects))
    nodes_a_row = int(np.prod([order.inside for order in orders if order]))
    for run in row_ranges(len(events.owner), nodes_a_row * sum(surfaces.scales.shape)):
        some = with_rows(events, np.arange(len(events.owner))[run])
        nodes, n = spread(some, orders), len(some.owner)
        encoded = layout.encode_rows(replace(with_rows(some, nodes.rows), points=nodes.points, weights=None))
        each_alone = replace(encoded, owner=np.arange(len(nodes.rows)), n_subjects=len(nodes.rows))
        for total, logs in zip(sums, at_points(each_alone, some.owner[nodes.rows]), strict=True):
            means = np.bincount(nodes.rows, nodes.shares * np.exp(logs), n)
            total += np.bincount(some.owner, np.log(means) * row_weights(some), len(total))
    return sums


def _point_sums(surfaces: Surfaces, events: Encoded) -> Floats:
    design, channels = surfaces.layout.design_at(events), np.arange(events.n_channels)
    of_rates = (np.log(surfaces.rates) - LOG_OFFSET)[events.channel]
    shared: Any = np.bincount(
        events.owner, of_rates * (1 if events.weights is None else events.weights), events.n_subjects
    )
    if (baseline := surfaces.baseline) is not None:
        places = events.points[:, : baseline.layout.space.dimensions]
        pooled = replace(events, points=places, channel=0 * events.channel, n_channels=1)
        shared = shared + baseline.log_sums(baseline.layout.design_at(pooled))
    return np.array(
        [
            shared
            + log_form_sums(design, channels, surfaces.second_moments(k) * scales[:, None, None]).sum(axis=0)
            for k, scales in enumerate(surfaces.scales / surfaces.rates)
        ]
    )


def _own_sums(
    surfaces: Surfaces, coefficients: Callable[[Ints], Floats], events: Encoded, subjects: Ints
) -> Floats:
    logs, order = np.empty(len(subjects)), np.argsort(subjects, kind="stable")
    for run in row_ranges(len(order), max(surfaces.means[0].size // 8, 64)):
        rows = order[run]
        present, owner = np.unique(subjects[rows], return_inverse=True)
        values = sparse.coo_array(surfaces.layout.evaluate(events.points[rows]))
        terms = (
            coefficients(present)[owner[values.row], events.channel[rows][values.row], values.col]
            * values.data
        )
        squares = np.bincount(values.row, terms, len(rows)) ** 2 * surfaces.baseline_at(events.points[rows])
        logs[rows] = np.log(squares * surfaces.rates[events.channel[rows]])
    return np.bincount(
        events.owner, logs * (1 if events.weights is None else events.weights), events.n_subjects
    )[None].astype(float)

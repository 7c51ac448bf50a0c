"""Members that vary: each has a position of its own among the traits, around its cluster's centre."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import xlogy

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events, subjects_of
from mpppfw.model.component import Component
from mpppfw.model.event_logs import own_log_sums
from mpppfw.model.exposure import Exposure
from mpppfw.model.members.base import Members
from mpppfw.model.members.clouds import Cloud, Membership, Shared, memberships, own_positions, update_clouds
from mpppfw.model.members.observed import Observed
from mpppfw.model.members.own_roots import OwnRoots, unit_roots
from mpppfw.model.members.positions import PartialPositions, Positions
from mpppfw.model.members.spreads import GROUPS, SpreadPrior
from mpppfw.model.members.traits import Traits, project
from mpppfw.model.surfaces import Surfaces
from mpppfw.model.windows import OwnWindows
from mpppfw.numerics import band
from mpppfw.numerics.design import Design

_WIDEST_RATES = 0.5  # a variance of ρ; beyond it a lognormal's moments say more of its tail than of any data


@dataclass(frozen=True, eq=False)
class Varying(Members):
    name = "varying"

    traits: Traits
    positions: Positions  # of the fitted subjects
    expected: Floats  # (subjects,) their events at the mean rate
    prior: SpreadPrior = GROUPS
    clouds: tuple[Cloud, ...] = ()  # of a finished fit
    windows: OwnWindows | None = None  # the subjects' own, until the fit has finished

    def take(self, rows: Ints) -> Self:
        return replace(self, positions=self.positions.take(rows), expected=self.expected[rows], windows=None)

    @property
    def embedding(self) -> Floats:
        return self._embedding(self.positions)

    def block_weights(self, component: Component, responsibilities: Floats) -> tuple[Floats, Floats]:
        """A subject's weight levels off as its events grow, since they tell only of itself.

        The weights are scaled so that the block's own covariance is that which the events' noise gives it.
        """
        counted, shares, events = self._shares(component, responsibilities)
        scale = (counted * shares) @ events / (self.dispersion * (counted * shares**2) @ events + 1e-300)
        weights = counted * shares * scale
        if self.windows is None:
            return weights, weights
        return weights, self.windows.levelled(weights, self._own_volumes(component, self.windows, weights))

    def block_log_likelihoods(
        self, design: Design, exposure: Exposure, channels: Ints, means: Floats, covariances: Floats
    ) -> Floats:
        """A cluster's surfaces sum its members up. Only the clouds assign them."""
        return np.zeros((len(channels), len(self.positions)))

    def update(
        self, components: Sequence[Component], responsibilities: Floats
    ) -> tuple[tuple[Component, ...], dict[str, float]]:
        earlier = [component.cloud for component in components]
        clouds, found, terms = update_clouds(self.positions, self.prior, responsibilities, earlier)
        rows = map(Membership, found.log_densities, found.regular, found.pulls)
        updated = (
            replace(old, log_likelihoods=row.log_densities + self.positions.log_heights, cloud=(cloud, row))
            for old, cloud, row in zip(components, clouds, rows, strict=True)
        )
        return tuple(updated), terms

    def settle(
        self, components: Sequence[Component], responsibilities: Floats, surfaces: Surfaces
    ) -> tuple[Self, Surfaces]:
        """A cluster's mean is uncertain also because its members are a sample."""
        clouds, shifts = tuple(component.cloud[0] for component in components if component.cloud), []
        lengths = np.sqrt((surfaces.means * self._products(surfaces, surfaces.means)).sum(axis=(1, 2)))
        for k, cloud in enumerate(clouds):
            counted, shares, events = self._shares(components[k], responsibilities[k])
            one_in = counted @ (shares * events) ** 2 / ((counted @ (shares * events)) ** 2 + 1e-300)
            factor = np.linalg.cholesky(cloud.spread + 1e-12 * np.eye(len(cloud.centre))) * np.sqrt(
                np.minimum(one_in, 1)
            )
            directions = lengths[k] * self.traits.directions
            if self.windows is not None:
                local = self.windows.one_in(counted, shares * events, surfaces.gram)
                directions = directions * np.sqrt(local / np.clip(one_in, 1e-300, 1))
            if self.traits.has_rate:  # a lognormal rate has a wider spread than its logarithm
                variance = 4 * np.clip(cloud.spread[-1, -1], 1e-9, _WIDEST_RATES)
                along_rate = surfaces.means[k] * np.sqrt(np.expm1(variance) / variance)
                directions = np.concatenate([directions, along_rate[None]])
            shifts.append(np.tensordot(factor.T, directions, 1))
        return replace(self, clouds=clouds, windows=None), replace(surfaces, shifts=np.array(shifts))

    @property
    def dispersion(self) -> float:
        return self.traits.dispersion

    def expected_log_likelihoods(self, surfaces: Surfaces, events: Events) -> Floats:
        positions = self.traits.locate(Observed.of(surfaces, events, self.traits.gram))
        return memberships(positions, self.clouds).log_densities

    def log_densities(self, surfaces: Surfaces, events: Events, log_weights: Floats) -> Floats:
        """Laplace's approximation to the integral over a subject's position, around its own surface."""
        observed = Observed.of(surfaces, events, self.traits.gram)
        positions = self.traits.locate(observed)
        labels = (memberships(positions, self.clouds).log_densities + log_weights[:, None]).argmax(axis=0)
        own = replace(self, positions=positions).own_roots(surfaces, labels)
        score = observed.score(own.coefficients(np.arange(len(labels))))
        positions = self.traits.measure(observed, score, observed.windows(self.traits.directions))
        # The heights are in the loop's units, and the user's differ by these.
        units = own_log_sums(surfaces, events, lambda rows: score.roots[rows]) - score.logs
        exposure, counts = observed.exposure, observed.counts
        if self.traits.has_rate:
            units += xlogy(counts, events.exposure)
        else:
            units += counts - xlogy(counts, exposure.scales.sum() * exposure.extents)
        found = memberships(positions, self.clouds, expected=False)
        return np.asarray(found.log_densities + positions.log_heights + units)

    def further_log_densities(self, surfaces: Surfaces, events: Events, responsibilities: Floats) -> Floats:
        own, subjects = self.own_roots(surfaces, responsibilities.argmax(axis=1)), subjects_of(events)
        of_counts = surfaces.volume.log_factors(subjects, own.expected_counts(subjects)[None])[0]
        return np.asarray(of_counts + own_log_sums(surfaces, events, own.coefficients))

    def own_roots(self, surfaces: Surfaces, labels: Ints) -> OwnRoots:
        positions, variances = own_positions(self.positions, self.clouds, labels)
        return self._roots(surfaces, labels, positions, variances[:, -1])

    def draw_roots(self, surfaces: Surfaces, labels: Ints, rng: np.random.Generator) -> OwnRoots:
        """No stray is drawn, and the rates have the cluster's rate as their mean."""
        positions = rng.standard_normal((len(labels), len(self.traits.variances)))
        masses = unit_roots(surfaces)[1][labels]
        for k, cloud in enumerate(self.clouds):
            offsets = positions[labels == k] * np.sqrt(cloud.variances) @ cloud.axes.T
            if self.traits.has_rate:
                masses[labels == k] *= np.exp(2 * offsets[:, -1] - 2 * cloud.covariance[-1, -1])
            tail = cloud.shared.tail
            positions[labels == k] = cloud.centre + offsets / np.sqrt(
                rng.chisquare(tail, (len(offsets), 1)) / tail
            )
        return replace(self._roots(surfaces, labels, positions, np.zeros(len(labels))), masses=masses)

    def embed(self, surfaces: Surfaces, observed: Observed, labels: Ints) -> Floats:
        return self._embedding(self.traits.locate(replace(observed, gram=self.traits.gram)))

    def embed_fitted(self, surfaces: Surfaces, observed: Observed | None, responsibilities: Floats) -> Floats:
        return self.embedding

    def arrays(self) -> Mapping[str, Floats]:
        shared, traits = self.clouds[0].shared, self.traits
        return {
            **{
                f"trait_{name}": getattr(traits, name)
                for name in ("gram", "pooled", "centre", "directions", "variances")
            },
            **{
                f"position_{name}": getattr(self.positions, name)
                for name in self.positions.__dataclass_fields__
            },
            **{
                f"cloud_{name}": np.array([getattr(cloud, name) for cloud in self.clouds])
                for name in _OF_CLOUDS
            },
            "position_expected": self.expected,
            "shared_covariance": shared.covariance,
            "member_numbers": np.array(
                [traits.mean_rate, traits.dispersion, shared.tail, shared.stray_share, shared.stray_variance]
            ),
        }

    @classmethod
    def from_arrays(cls, read: Callable[..., Floats], surfaces: Surfaces, n: int, with_windows: bool) -> Self:
        """`read` takes an array's name and its shape, with None for any length."""
        n_clusters, *root = surfaces.means.shape
        directions, numbers = read("trait_directions", None, *root), read("member_numbers", 5).tolist()
        size = len(directions) + surfaces.volume.is_modelled
        gram = read("trait_gram", root[1], None)[:, : surfaces.layout.width]
        gram = np.pad(gram, ((0, 0), (0, surfaces.layout.width - gram.shape[1])))
        roots, variances = (
            (read(f"trait_{name}", *root) for name in ("pooled", "centre")),
            read("trait_variances", size),
        )
        traits = Traits(gram, next(roots), next(roots), directions, variances, *numbers[:2])
        shapes = {
            "points": [size],
            "noise": [],
            "shrunken": [size],
            "log_heights": [],
            "covariances": [size, size],
        }
        kind = PartialPositions if with_windows else Positions
        positions = kind(*(read(f"position_{name}", n, *shapes[name]) for name in kind.__dataclass_fields__))
        shared = Shared(read("shared_covariance", size, size), *numbers[2:])
        parts = [read(f"cloud_{name}", n_clusters, *[size] * order) for name, order in _OF_CLOUDS.items()]
        least = min(
            variances.min(), positions.noise.min(), *numbers[1:], 1 - shared.stray_share, shared.tail - 2
        )
        if least <= 0 or parts[-1].min() < 0 or traits.pooled.min() < 0:
            raise ValueError("a variance of the members is out of range")
        clouds = tuple(Cloud(a, b, c, d, shared) for a, b, c, d in zip(*parts, strict=True))
        return cls(traits, positions, read("position_expected", n), clouds=clouds)

    def _shares(self, component: Component, responsibilities: Floats) -> tuple[Floats, Floats, Floats]:
        """How far each subject is a regular member, the weight of its events, and how many it expects."""
        assert component.cloud
        cloud, membership = component.cloud
        events = self.expected * (
            np.exp(2 * (cloud.centre[-1] + self.traits.mean_rate)) if self.traits.has_rate else 1
        )
        shares = 1 / (self.dispersion + 4 * events * cloud.variances.mean())
        return responsibilities * np.maximum(membership.regular, 0.01), shares, events

    def _own_volumes(self, component: Component, windows: OwnWindows, weights: Floats) -> Floats:
        """Each member's events over the whole domain, for a unit of its exposure, up to a common factor.

        Without them, a surface would step up or down wherever a busy or a quiet member's window ends.
        """
        assert component.cloud
        cloud, volumes = component.cloud[0], np.ones(len(weights))
        if self.traits.has_rate:
            rows = np.flatnonzero(weights > 1e-4 * weights.max())
            positions, _ = own_positions(self.positions.take(rows), [cloud], 0 * rows)
            volumes[rows] = np.exp(2 * (positions[:, -1] - cloud.centre[-1]))
            return volumes
        (root,) = self.traits.roots(cloud.centre[None])
        masses = windows.masses(np.arange(len(root)), root, np.zeros((len(root), *windows.gram.shape))).sum(
            axis=0
        )
        np.divide(self.expected, masses, out=volumes, where=masses > 0)
        return volumes

    def _products(self, surfaces: Surfaces, roots: Floats) -> Floats:
        products = band.multiply(self.traits.gram[None], roots.reshape(-1, roots.shape[-1]))[0]
        return np.asarray(products.reshape(roots.shape) * (surfaces.rates / surfaces.rates.sum())[:, None])

    def _roots(self, surfaces: Surfaces, labels: Ints, positions: Floats, rate_variances: Floats) -> OwnRoots:
        """A subject has its own traits, and its cluster's surface in every other respect."""
        traits, (roots, masses) = self.traits, unit_roots(surfaces)
        lengths = np.sqrt((roots * self._products(surfaces, roots)).sum(axis=(1, 2)))[:, None]
        own = project(self._products(surfaces, roots / lengths[:, None] - traits.centre), traits.directions)
        scores, masses = (positions[:, : traits.n_shapes] - own[labels]) * lengths[labels], masses[labels]
        if traits.has_rate:
            rates = np.exp(
                2 * (positions[:, -1] + traits.mean_rate + np.minimum(rate_variances, _WIDEST_RATES))
            )
            masses = rates / lengths[labels, 0] ** 2
        return OwnRoots(surfaces, roots, traits.directions, labels, scores, masses)

    def _embedding(self, positions: Positions) -> Floats:
        weights = self.traits.weights
        return np.asarray(positions.shrunken * weights)[
            :, np.argsort(-self.traits.variances * weights**2, kind="stable")
        ]


_OF_CLOUDS = {"centre": 1, "uncertainty": 2, "axes": 2, "variances": 1}  # and how many axes each has

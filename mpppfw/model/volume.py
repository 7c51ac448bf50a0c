"""Whether a subject's number of events is part of the model, or taken as given."""

import numpy as np
from scipy.special import kl_div, xlogy

from mpppfw.arrays import Floats, Ints
from mpppfw.data.subjects import Subjects
from mpppfw.errors import InputError


class Volume:
    """Counts are Poisson, in proportion to the exposure."""

    is_modelled = True

    def amounts(self, subjects: Subjects, extents: Floats | float = 1.0) -> Floats:
        """What multiplies each subject's mean intensity over its window, given the window's extent."""
        return subjects.exposure * extents

    def units(self, fitted_rates: Floats) -> Floats:
        """What each cluster's fitted intensity is divided by, given its (clusters, channels) integrals."""
        return np.ones(len(fitted_rates))

    def log_factors(self, subjects: Subjects, expected: Floats) -> Floats:
        """What the counts add to Σ log λ, to make a log density: (clusters, subjects)."""
        return np.asarray(xlogy(subjects.counts, subjects.exposure) - expected)

    def draw_counts(self, amounts: Floats, rates: Floats, rng: np.random.Generator) -> Ints:
        """(subjects, channels), from rates of that shape."""
        return rng.poisson(rates * amounts[:, None])


class GivenVolume(Volume):
    """With counts as exposures, the Poisson likelihood has the maxima of the likelihood given the counts."""

    is_modelled = False

    def amounts(self, subjects: Subjects, extents: Floats | float = 1.0) -> Floats:
        return subjects.counts.astype(float)

    def units(self, fitted_rates: Floats) -> Floats:
        return np.asarray(fitted_rates.sum(axis=1))

    def log_factors(self, subjects: Subjects, expected: Floats) -> Floats:
        """Only the part of the density that lies in a subject's window can have brought its events."""
        if subjects.windows is None:
            return np.zeros_like(expected)
        return np.asarray(-xlogy(subjects.counts, expected / np.maximum(subjects.counts, 1)))

    def draw_counts(self, amounts: Floats, rates: Floats, rng: np.random.Generator) -> Ints:
        if (amounts % 1 != 0).any():
            raise InputError(
                "A model with shape_only=True knows no event rate, so exposures must be whole numbers: "
                "how many events each new subject gets."
            )
        return rng.multinomial(amounts.astype(np.int64), rates / rates.sum(axis=1, keepdims=True))


def conditioning(counts: Ints, expected: Floats) -> Floats:
    """What a Poisson log-likelihood gains when its intensity is scaled to expect exactly the count."""
    return np.asarray(kl_div(counts, expected))


def volume_for(shape_only: bool) -> Volume:
    return GivenVolume() if shape_only else Volume()

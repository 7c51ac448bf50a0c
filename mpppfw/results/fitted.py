"""What a fitted model answers. `PointProcessMixture` adds the parameters and `fit`."""

import os
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpppfw.arrays import Floats, Ints
from mpppfw.data.events import Events
from mpppfw.errors import InputError
from mpppfw.inference.options import require_count
from mpppfw.results import checks, model_file, places, scores
from mpppfw.results.anywhere import AnyEvents, by_subject
from mpppfw.results.places import Places
from mpppfw.results.result import Result
from mpppfw.results.sampling import sample_events
from mpppfw.results.typicality import typicality

if TYPE_CHECKING:
    import pandas as pd

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


class FittedMixture:
    random_state: Seed
    _result: Result

    def predict(self, events: AnyEvents) -> Ints:
        """Each subject's most probable cluster. On the fitted events it is `labels_`.

        Parameters
        ----------
        events : Events
            With the fitted coordinates and mark levels, within the fitted domain. Here and
            wherever a method answers about events, they may also come from `scan_events`.

        Returns
        -------
        ndarray of shape (subjects,)
            In the order of `events.subjects`.
        """
        return np.asarray(self.predict_proba(events).argmax(axis=1))

    def predict_proba(self, events: AnyEvents) -> Floats:
        """Each subject's probability of each cluster. On the fitted events it is `responsibilities_`.

        Returns
        -------
        ndarray of shape (subjects, clusters)
            Each row sums to 1, even where no cluster fits well: see `typicality`.
        """
        return by_subject(scores.responsibilities, result_of(self), events)

    def score_samples(self, events: AnyEvents) -> Floats:
        """Each subject's log predictive density, log Σₖ wₖ·exp(-T∫λₖ)·∏ Tλₖ(event), in nats.

        λ is `intensity` and T the exposure, so the score depends on the coordinates' units. With
        `shape_only` it is given the subject's count: log Σₖ wₖ·∏ λₖ(event).

        Returns
        -------
        ndarray of shape (subjects,)
        """
        return by_subject(scores.log_predictive, result_of(self), events)

    def score(self, events: AnyEvents, y: None = None) -> float:
        """The mean of `score_samples`. Higher is better, and `y` is ignored."""
        return float(self.score_samples(events).mean())

    def typicality(self, events: AnyEvents) -> Floats:
        """A p-value for each subject's count, places and marks under its most probable cluster.

        It is about uniform for members of a fitted cluster, and tiny for a new kind of subject. With
        `shape_only` the count plays no part.

        Returns
        -------
        ndarray of shape (subjects,)
        """
        return by_subject(_typicality, result_of(self), events)

    def check(self, events: AnyEvents) -> checks.ModelCheck:
        """Compare events, usually the fitted ones, with what the model expects of them.

        Returns
        -------
        ModelCheck
            Residual maps, the dispersion of subjects' counts, and advice. Print it to read the advice.
        """
        return checks.check(result_of(self), events)

    def intensity(self, points: Any, *, plug_in: bool = False) -> Floats:
        """The posterior mean intensity: events per unit of exposure and of length, area or volume.

        Where members vary, it is the mean of a cluster's members' intensities.

        Longitude and latitude count in km². With `shape_only` it is the density of one event, which
        integrates to 1 over the domain and the marks.

        Parameters
        ----------
        points : array-like of shape (points, coordinates), or a frame with the coordinates' columns
            In the user's units. In 1-D a flat list will do. A continuous mark is integrated out, unless the
            points have one more column for it; the intensity is then per unit of the mark too.
        plug_in : bool
            Give the intensity at the posterior mode of the coefficients, as the paper does.

        Returns
        -------
        ndarray of shape (clusters, marks, points)
            NaN at points outside the domain, as in every method that takes points.
        """
        return Places.read(result_of(self), points).intensity(plug_in)

    def subject_intensity(self, points: Any, subjects: ArrayLike | None = None) -> Floats:
        """Fitted subjects' own surfaces, shrunken towards their clusters', in the units of `intensity`.

        Identical members have their clusters' surfaces, weighted by their probability of each.

        Parameters
        ----------
        points : as for `intensity`
        subjects : an id or a list of ids, optional
            By default all, in the order of `subjects_`.

        Returns
        -------
        ndarray of shape (subjects, marks, points)
        """
        from mpppfw.data.lookup import positions_of

        result = result_of(self)
        rows = (
            np.arange(len(result.subjects)) if subjects is None else positions_of(result.subjects, subjects)
        )
        return Places.read(result, points).of_subjects(result, rows)

    def transform(self, events: AnyEvents) -> Floats:
        """Each subject's coordinates in the embedding. On the fitted events it is `embedding_`.

        Returns
        -------
        ndarray of shape (subjects, directions)
        """
        return by_subject(scores.embedding, result_of(self), events)

    def intensity_interval(self, points: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """Pointwise, equal-tailed credible intervals for `intensity`.

        Returns
        -------
        low, high : ndarray of shape (clusters, marks, points)
        """
        return Places.read(result_of(self), points).intensity_interval(level)

    def mark_probability(self, points: Any) -> Floats:
        """The probability of each mark level, for an event at each point.

        Returns
        -------
        ndarray of shape (clusters, marks, points)
            It sums to 1 over marks. A continuous mark has one level; see `mark_density`.
        """
        return Places.read(result_of(self), points).mark_probability()

    def mark_probability_interval(self, points: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """Pointwise, equal-tailed credible intervals for `mark_probability`.

        Returns
        -------
        low, high : ndarray of shape (clusters, marks, points)
        """
        return Places.read(result_of(self), points).mark_probability_interval(level)

    def mark_density(self, points: Any, marks: ArrayLike) -> Floats:
        """The density of a continuous mark, for an event at each point.

        Parameters
        ----------
        points : array-like of shape (points, coordinates)
        marks : array-like of shape (values,)
            Where to evaluate the density, which is 0 beyond the mark's range.

        Returns
        -------
        ndarray of shape (clusters, values, points)
        """
        return places.mark_density(result_of(self), points, marks)

    def mark_mean(self, points: Any) -> Floats:
        """The mean of `mark_density`, or the circular mean if the mark is periodic.

        Returns
        -------
        ndarray of shape (clusters, points)
        """
        return places.mark_mean(result_of(self), points)

    def sample_intensity(self, points: Any, n_draws: int = 1, *, random_state: Seed = None) -> Floats:
        """Whole surfaces drawn from the posterior. One integer seed gives the same surfaces at any points.

        Parameters
        ----------
        points : as for `intensity`
        n_draws : int
        random_state : as for `sample`

        Returns
        -------
        ndarray of shape (n_draws, clusters, marks, points)
        """
        require_count("n_draws", n_draws)
        result = result_of(self)
        coefficients = result.surfaces.draw_coefficients(n_draws, self._generator(random_state))
        return Places.read(result, points).intensity_given(coefficients)

    def sample(
        self,
        exposures: ArrayLike,
        *,
        clusters: ArrayLike | None = None,
        random_state: Seed = None,
        windows: Any = None,
    ) -> Events:
        """New subjects, with their cluster's `intensity` or, where members vary, their own around it.

        Parameters
        ----------
        exposures : array-like of shape (subjects,)
            With `shape_only`, the number of events that each subject gets.
        clusters : int or array-like of shape (subjects,), optional
            By default they are drawn by `weights_`.
        random_state : int, Generator, RandomState or None
            By default the model's own, so that an integer there makes this call repeatable too.
        windows : mapping from a coordinate to (subjects, 2) starts and stops, or an array, optional
            Where each subject is watched, as in `Events.windows`. By default, over the whole domain.

        Returns
        -------
        Events
            Subjects 0, 1, ..., with their clusters in `truth`. A binned mark takes its bin's median,
            and a rounded coordinate its cell's value.
        """
        return sample_events(result_of(self), exposures, clusters, self._generator(random_state), windows)

    def tables(self, events: AnyEvents | None = None) -> "dict[str, pd.DataFrame]":
        """The tables that `mpppfw fit` writes or, given new events, those of `mpppfw predict`.

        Returns
        -------
        dict of DataFrame
            "assignments" and "responsibilities", and for the fit "clusters".
        """
        from mpppfw.results.tables import fit_tables, prediction_tables

        return fit_tables(result_of(self)) if events is None else prediction_tables(result_of(self), events)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to exactly this path, atomically and without pickle. `mpppfw.load` reads it.

        The file holds the subjects' ids, names and counts, but no events.
        """
        model_file.save(result_of(self), path)

    def _generator(self, seed: Seed) -> np.random.Generator:
        return generator(self.random_state if seed is None else seed)


def _typicality(result: Result, events: Events) -> Floats:
    return typicality(result, events, scores.responsibilities(result, events).argmax(axis=1)).overall


def result_of(model: FittedMixture) -> Result:
    """How the report and the command line reach a model's insides."""
    if "_result" not in vars(model):
        from mpppfw.results.unfitted import NotFittedError

        raise NotFittedError(
            "This model is not fitted yet. Call fit(events) first, or use mpppfw.load(path)."
        )
    return model._result


def generator(seed: object) -> np.random.Generator:
    """A Generator or a RandomState is advanced by its use, as in scikit-learn."""
    if isinstance(seed, np.random.RandomState):
        return np.random.default_rng(seed.randint(2**32, size=4, dtype=np.uint32))
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    if isinstance(seed, Integral) and not isinstance(seed, bool) and int(seed) >= 0:
        return np.random.default_rng(int(seed))
    raise InputError(
        f"The seed (random_state) is {seed!r}; give a whole number of at least 0, a NumPy Generator or "
        "RandomState, or None."
    )

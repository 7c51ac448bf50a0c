"""Apart, so that scikit-learn is imported only when this error is raised."""

from sklearn import exceptions

from mpppfw.errors import InputError


class NotFittedError(InputError, exceptions.NotFittedError):  # type: ignore[misc]
    """A model was asked for a result before `fit`."""

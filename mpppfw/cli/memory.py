"""Recognises that memory has run out, which each library says in its own way."""

import errno
import re

_SIGNS = re.compile(
    r"can't start new thread|failed to map segment|cannot map zero-fill pages|Cannot allocate memory"
    r"|Failed to launch worker thread|bad_alloc|out of memory",
    re.IGNORECASE,
)


def memory_advice(error: BaseException) -> str | None:
    """What to tell the user, if this error or one that caused it is a want of memory."""
    cause: BaseException | None = error
    while cause is not None and not _is_shortage(cause):
        cause = cause.__cause__ or cause.__context__
    if cause is None:
        return None
    detail = f" ({str(cause).strip().splitlines()[-1].rstrip('.')})" if str(cause).strip() else ""
    return (
        f"There is not enough memory{detail}. Free some or ask for more, lower n_jobs, basis.knots or "
        "model.max_clusters, or spread a folder of Parquet files over several machines with backend=dask."
    )


def _is_shortage(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    # A ValueError, ours included, may be quoting the user's data.
    return not isinstance(error, ValueError) and _SIGNS.search(str(error)) is not None

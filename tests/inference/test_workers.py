"""What a fit changes in its process, it changes back."""

from contextlib import ExitStack

from threadpoolctl import threadpool_info, threadpool_limits

from mpppfw.inference.workers import open_workers


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_fits_that_overlap_hold_blas_to_one_thread_until_the_last_ends():
    with open_workers(1):  # loads the libraries
        pass
    with threadpool_limits(2, "blas"), ExitStack() as second:
        before = blas_threads()
        with open_workers(1):
            second.enter_context(open_workers(1))
        assert blas_threads() == {1} and 2 in before  # a solver may bring a BLAS of one thread
        second.close()
        assert blas_threads() == before

"""The small fitted models of every kind that the tests of the results use."""

from tests.results.conftest import case, kind, make_table, plain

__all__ = ["case", "kind", "make_table", "plain"]

from mpppfw_cosine import Cosine

from mpppfw.plugin.checks import check_basis


def test_conforms() -> None:
    check_basis(Cosine())
    check_basis(Cosine(bumps=5, stretch=2))

"""How many refits were asked for. The command line checks this before it loads anything heavy."""

from mpppfw.errors import InputError
from mpppfw.inference.options import require_count


def check_counts(stability: int | None, resolutions: int | None) -> None:
    for name, count in (("stability", stability), ("resolutions", resolutions)):
        if count is not None:
            require_count(name, count, least=0)
    if resolutions == 1:
        raise InputError("resolutions is 1; give the largest number of clusters to show, or 0 for none.")

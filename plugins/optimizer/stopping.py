"""The check of the two options that say when an optimizer stops."""

import math

from mpppfw import InputError


def check_stopping(tolerance: float, max_steps: int) -> None:
    if not 0 < tolerance < math.inf:
        raise InputError(f"optimizer.tolerance is {tolerance}; give a positive number.")
    if max_steps < 1:
        raise InputError(f"optimizer.max_steps is {max_steps}; give 1 or more.")

"""How values become colours on a map, and heights on a curve. All clusters share each scale."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib import colormaps

from mpppfw.arrays import Floats, Ints
from mpppfw.report.ticks import Ticks, number, number_ticks

_LIGHT, _DARK = "#ffffff", "#30343b"
# For clusters and other categories. The first ten differ most.
_STRONG = "#3f66c4 #ee8a22 #2f9e6b #d6453d #8e5cc9 #8a5a3c #e878b5 #22b3c9 #b0b324 #39414f"
_FURTHER = "#9db7f0 #f5c451 #8fd19e #f4a198 #c9aee8 #c9a27e #9c1f63 #0d6b73 #5f7016 #8b919b"
CATEGORIES = _STRONG.split() + _FURTHER.split()


def category_colour(number: int | None) -> str:
    """Grey for None, which stands for the rare ones together."""
    return "#c5c9d0" if number is None else CATEGORIES[number % len(CATEGORIES)]


def _same(values: Floats) -> Floats:
    return values


@dataclass(frozen=True, eq=False)
class Scale:
    low: float
    high: float
    ticks: Ticks
    colours: str  # a matplotlib colour map
    ink: str  # for outlines, so that they show against it
    forward: Callable[[Floats], Floats] = _same
    inverse: Callable[[Floats], Floats] = _same

    def place(self, values: Floats) -> Floats:
        """From 0 at `low` to 1 at `high`, and beyond those for values beyond."""
        low, high = self.forward(np.array([self.low, self.high]))
        return np.asarray((self.forward(values) - low) / (high - low))

    def palette(self) -> Ints:
        """(256, 3) bytes."""
        return palette(self.colours)


@cache
def palette(colours: str) -> Ints:
    return np.asarray(colormaps[colours](np.linspace(0, 1, 256), bytes=True)[:, :3])


def intensity_scale(peak: float, mean: float, dominance: float) -> Scale:
    """Linear, unless the peak is `dominance` times the mean: then linear near 0 and logarithmic above."""
    if peak < dominance * mean:
        return Scale(0, peak, number_ticks(0, peak, 4), "magma", _LIGHT)
    knee = mean / 2
    rounds = np.outer(10 ** (np.floor(np.log10(peak)) - np.arange(12)), [1, 2, 5]).ravel()
    rounds = rounds[rounds <= peak]
    places = np.arcsinh(rounds / knee)
    values = np.unique([0, *(rounds[np.abs(places - places.max() * i / 3).argmin()] for i in (1, 2, 3))])
    return Scale(
        0,
        peak,
        Ticks(values, [number(value) for value in values]),
        "magma",
        _LIGHT,
        lambda values: np.arcsinh(np.asarray(values) / knee),
        lambda places: np.sinh(places) * knee,
    )


def count_scale(most: float) -> Scale:
    """Logarithmic, and dark at both ends, so that a lone event and a lone pile both show against white."""
    most = max(most, 2)
    powers = 10.0 ** np.arange(0, np.log10(most) + 1e-9, 1 + int(np.log10(most) // 4))
    values = powers if len(powers) > 1 else np.array([1, most])
    return Scale(1, most, Ticks(values, [number(value) for value in values]), "turbo", _DARK, _log, np.exp)


def range_scale(low: float, high: float) -> Scale:
    if high - low <= 1e-6 * abs(high):
        low, high = low - 0.01 * (abs(low) or 1), high + 0.01 * (abs(high) or 1)
    return Scale(low, high, number_ticks(low, high, 4), "viridis", _DARK)


def probability_scale(low: float, high: float) -> Scale:
    """Widened where the values barely vary, so that noise does not look like a pattern."""
    middle = (low + high) / 2
    least = min(middle, 1 - middle) / 4
    return range_scale(min(low, middle - least), max(high, middle + least))


def ratio_scale(widest: float) -> Scale:
    """Logarithmic and centred on 1, up to the first of a few round factors that covers `widest`."""
    factor = next((factor for factor in (1.25, 1.5, 2.0, 3.0, 4.0) if factor >= widest), 8.0)
    ticks = Ticks(np.array([1 / factor, 1, factor]), [f"÷{factor:g}", "same", f"×{factor:g}"])
    return Scale(1 / factor, factor, ticks, "RdBu_r", _DARK, _log, np.exp)


def residual_scale() -> Scale:
    """In standard deviations, and fixed, so that a good fit looks pale."""
    return Scale(-6, 6, Ticks(np.array([-6.0, -3, 0, 3, 6]), ["−6", "−3", "0", "+3", "+6"]), "PuOr_r", _DARK)


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, 1e-300))

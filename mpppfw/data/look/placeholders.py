"""Values that stand in for none: codes such as -999, and the zeros that pad trials to one length."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.geometry.domain import Axis
from mpppfw.data.look.glance import Scene, between
from mpppfw.data.messages import setting

_CODE = re.compile(r"-?(9+(\.9+)?|9{2,}[78]|8{3,}|7{3,}|3276[78]|65535|214748364[78])|-1")
_FEW_VALUES = 10  # with fewer distinct ones, a gap or a pile says little
_LINE = 0.03  # the share of events with one coordinate at 0, from which they would show as a ridge


def codes(scene: Scene) -> Iterator[str]:
    """An extreme value that stands apart from all others, and either recurs or is a customary code."""
    found, reasons = dict[str, list[float]](), []
    for place, axis in scene.axes:
        ends = scene.glance.reach(place)
        values, counts = np.unique(np.append(scene.glance.points[:, place], ends), return_counts=True)
        counts[[0, -1]] -= 1
        if (strays := _strays(values, counts)).any():
            found[axis.name], rest = values[strays].tolist(), values[~strays]
            reasons.append(
                f"Column {axis.name!r} is {' or '.join(_shown(axis, value) for value in values[strays])} for "
                f"{scene.glance.counted(counts[strays].sum())}, and otherwise runs "
                f"{between(_unfolded(axis), rest[0], rest[-1])}."
            )
    if found:
        yield f"{' '.join(reasons)} That looks like a code for an unknown value. {_remedy(scene, found)}"


def codes_beside(scene: Scene) -> Iterator[str]:
    """Among the marks or the exposures, where only the customary codes are suspect."""
    for name, values in (
        (scene.columns.mark, scene.marks),
        (scene.columns.exposure, scene.subjects.exposure),
    ):
        if name is None or values is None or values.dtype.kind not in "if" or len(values) < 3:
            continue
        low, high = values.min(), values.max()
        for code in (low, high):
            if _is_code(code) and (code <= -9 or code >= 99) and len(rest := values[values != code]):
                gap = np.abs(rest - code).min()
                if gap > 2 * np.ptp(rest) > 0 or (code < 0 <= rest.min() and gap >= 9):
                    yield (
                        f"Column {name!r} has the value {code:.15g}, and otherwise runs from {rest.min():g} "
                        f"to {rest.max():g}. That looks like a code for an unknown value. "
                        + _as_missing({name: [code]})
                    )


def piles(scene: Scene) -> Iterator[str]:
    """Many events at exactly one place, in data that otherwise seldom repeat."""
    glance, points = scene.glance, scene.glance.points
    is_folded = any(axis.clock and axis.periodic for axis in scene.domain.axes)
    points = scene.domain.wrap(points) if is_folded else points
    # One number for each place. Irrational weights keep different places apart.
    keys = sum(
        values * np.sqrt(prime) / (axis.high - axis.low)
        for values, prime, axis in zip(points.T, (2, 3, 5), scene.domain.axes, strict=False)
    )
    distinct, counts = np.unique(keys, return_counts=True)
    if len(counts) < 2 * _FEW_VALUES:
        return
    runner_up, top = np.argpartition(counts, -2)[-2:]
    pile, share = points[np.argmax(keys == distinct[top])], counts[top] / len(points)
    if counts[top] < max(8, 4 * counts[runner_up]):
        return
    if is_folded:  # midnight is taken for a date with no time, and told of, as the column is read
        if share >= 0.1 and pile.any():
            where = " and ".join(f"{axis.label} is {axis.show(pile[place])}" for place, axis in scene.axes)
            yield (
                f"For {glance.counted(counts[top])} ({share:.0%}), {where} exactly. That looks like a "
                f"stand-in for unknown times. Correct or remove those rows."
            )
        return
    at_edge = all(pile[place] in glance.reach(place) for place, _ in scene.axes)
    is_padded = len(glance.rows) > 2 and np.ptp(glance.rows[glance.rows > 0]) == 0
    # Within the domain a pile may be real, as shots at the basket are.
    if share >= (0.01 if at_edge or is_padded else 0.1):
        where = " and ".join(f"{axis.name!r} is {_shown(axis, pile[place])}" for place, axis in scene.axes)
        what = "zeros that pad the subjects to one length" if not pile.any() else "padding"
        yield (
            f"For {glance.counted(counts[top])} ({share:.0%}), {where} exactly, far more than at any other "
            f"place. That looks like {what}, or like a stand-in for unknown values. "
            + _remedy(scene, {axis.name: [pile[place]] for place, axis in scene.axes})
        )


def zeros(scene: Scene) -> Iterator[str]:
    """One of several coordinates is exactly 0 at many different places, yet seldom repeats otherwise."""
    points = scene.glance.points
    for place, axis in scene.axes:
        is_zero = points[:, place] == 0
        if axis.clock or len(scene.axes) == 1 or is_zero.sum() < _LINE * len(points):
            continue
        _, others = np.unique(points[~is_zero, place], return_counts=True)
        places = len(np.unique(points[is_zero], axis=0))
        if len(others) >= 2 * _FEW_VALUES and places >= max(8, 5 * others.max(), _LINE * len(points)):
            yield (
                f"For {scene.glance.counted(is_zero.sum())} ({is_zero.mean():.0%}), {axis.name!r} is 0 "
                f"exactly, far more than any other value. That looks like a stand-in for unknown values. "
                + _remedy(scene, {axis.name: [0.0]})
            )


def _strays(values: Floats, counts: Ints) -> np.ndarray:
    """Which of the distinct values are codes. Each end may have up to three, such as -999 and -998."""
    strays = np.zeros(len(values), bool)
    if len(values) < 5 or counts.sum() < 20:
        return strays
    runner_up, top = np.argpartition(counts, -2)[-2:]
    if len(values) >= 2 * _FEW_VALUES and counts[top] >= max(8, 4 * counts[runner_up], counts.sum() / 100):
        strays[top] = _is_code(values[top])  # even within the range of the rest
    trim = min(3, (len(values) - 3) // 2)
    spread = values[-1 - trim] - values[trim]
    for order in (np.arange(len(values)), np.arange(len(values))[::-1]):
        for number in range(1, trim + 1):
            ends, rest = order[:number], values[order[number:]]
            gap, spacing = abs(rest[0] - values[ends[-1]]), np.abs(np.diff(rest[:6])).max()
            recurs, customary = counts[ends].min() >= 3, all(map(_is_code, values[ends]))
            if len(values) < _FEW_VALUES:
                is_stray = customary and gap > 3 * np.ptp(rest)
            elif customary:
                is_alone_below_zero = values[ends].max() < 0 <= rest.min() and rest.max() >= 0.5
                is_apart = gap > 0.1 * spread and gap > 5 * spacing
                is_stray = (gap > spread and gap > 5 * spacing) or (
                    recurs and (is_alone_below_zero or is_apart)
                )
            else:
                is_stray = (
                    number == 1
                    and recurs
                    and counts[ends[0]] > counts.sum() / 200
                    and gap > 2 * spread
                    and gap > 5 * spacing
                )
            strays[ends] |= is_stray
    return strays


def _is_code(value: float) -> bool:
    return abs(value) >= 1e20 or _CODE.fullmatch(f"{value:.6g}" if value % 1 else f"{value:.0f}") is not None


def _unfolded(axis: Axis) -> Axis:
    """To show dates, and not their places in a cycle."""
    return replace(axis, clock=axis.clock and replace(axis.clock, wall=False))


def _shown(axis: Axis, value: float) -> str:
    return _unfolded(axis).show(value)


def _remedy(scene: Scene, found: Mapping[str, list[float]]) -> str:
    """Times, and values counted from an origin, are not spelt in the table as they are on the axis."""
    axes = [axis for axis in scene.domain.axes if axis.name in found]
    if any(axis.clock or axis.unit or axis.name in (scene.columns.origin or ()) for axis in axes):
        return (
            "To leave those rows out, list the value in data.na_values as the table spells it, and set "
            f"{setting('missing', 'drop')}."
        )
    return _as_missing(found)


def _as_missing(found: Mapping[str, list[float]]) -> str:
    listed = ",".join(
        f"{name}:[{','.join(repr(float(code)).removesuffix('.0') for code in values)}]"
        for name, values in found.items()
    )
    return f"To leave those rows out, set 'data.na_values={{{listed}}}' and {setting('missing', 'drop')}."

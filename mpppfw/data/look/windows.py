"""Whether the subjects were watched over one window.

Real clusters differ in where their events lie too, so each rule asks for a sign that clusters seldom give.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mpppfw.arrays import Floats, Ints
from mpppfw.data.geometry.domain import Axis
from mpppfw.data.look.glance import ROWS, Scene, between, is_time

_COMPARED = 300  # subjects, in pairs
_GROUPED = "The fit would group the subjects by their windows."


def lengths(scene: Scene) -> Iterator[str]:
    """The exposure is the size of the stretch that each subject's events cover."""
    glance, axes = scene.glance, scene.shared_axes
    who = np.flatnonzero((glance.rows >= 2 * ROWS) & (glance.highs > glance.lows).all(axis=0))
    if (
        scene.columns.exposure is None
        or len(who) < 4
        or np.ptp(exposure := np.log(scene.subjects.exposure[who])) < 0.3
    ):
        return
    for some in [[one] for one in axes] + [axes[:2]] * (len(axes) > 1):
        places = [place for place, _ in some]
        sizes = np.log(glance.highs[places][:, who] - glance.lows[places][:, who]).sum(axis=0)
        if np.std(sizes - exposure) > 0.35 * np.std(exposure):
            continue
        (place, axis), name = some[0], scene.columns.exposure
        ends, lasted = glance.highs[place, who], scene.subjects.exposure[who]
        remedy = _windows([axis for _, axis in some]) + " Then set data.exposure=false."
        is_end = (glance.highs[place] <= scene.subjects.exposure).all() and np.median(ends / lasted) > 0.7
        if len(some) == 1 and is_end and glance.reach(place)[0] >= 0 and axis.clock is None:
            remedy = f"Set 'data.window={{{axis.name}:[0,{name}]}}' and data.exposure=false."
        yield (
            f"The subjects' windows differ: each one's events cover a stretch in proportion to column "
            f"{name!r}. On {axis.name!r}, those of {scene.example(who[sizes.argmin()], place)}, and those "
            f"of {scene.example(who[sizes.argmax()], place)}. An exposure does not say where a subject was "
            f"watched. {_GROUPED} {remedy}"
        )
        return


def other_places(scene: Scene) -> Iterator[str]:
    """The subjects lie each in a place of its own, or in groups that are very far apart."""
    glance, axes = scene.glance, scene.shared_axes
    who = np.flatnonzero(glance.rows >= ROWS)
    if len(who) < 4 or not axes:
        return
    places = [place for place, _ in axes]
    if _are_scattered(glance.lows[places], glance.highs[places], who[:: -(-len(who) // _COMPARED)]):
        centres = (glance.lows[places][:, who] + glance.highs[places][:, who]) / 2
        widths = np.median(glance.highs[places][:, who] - glance.lows[places][:, who], axis=1)
        moved = [one for one, far in zip(axes, np.ptp(centres, axis=1) > widths, strict=True) if far] or axes
        place, axis = moved[0]
        ends = (who[pick(glance.lows[place, who])] for pick in (np.argmin, np.argmax))
        yield (
            f"The subjects share no window: most have their events where few others do. On {axis.name!r}, "
            f"{' and '.join(scene.example(subject, place) for subject in ends)}. {_GROUPED} "
            + _origins([axis for _, axis in moved])
        )
        return
    for place, axis in axes:
        order = who[np.argsort(glance.lows[place, who])]
        lows, reached = glance.lows[place, order], np.maximum.accumulate(glance.highs[place, order])
        cut = int((lows[1:] - reached[:-1]).argmax()) + 1
        gap, width = lows[cut] - reached[cut - 1], max(reached[cut - 1] - lows[0], reached[-1] - lows[cut])
        few = min(order[:cut], order[cut:], key=len)
        is_rare = len(few) <= len(who) / 5 and (
            gap > 1.5 * width or (gap > 0 and _is_abrupt(scene, place, who, 1))
        )
        if width > 0 and (gap > 3.5 * width or is_rare):
            yield (
                f"The subjects share no window: {scene.named(few)} lie apart from the rest. On "
                f"{axis.name!r}, one group runs {between(axis, lows[0], reached[cut - 1])} and the other "
                f"{between(axis, lows[cut], reached[-1])}. {_GROUPED} {_origins([axis])}"
            )
            return


def sharp_ends(scene: Scene) -> Iterator[str]:
    """Subjects whose events stop at full rate, where those of others go on. A cluster's would fade."""
    # Whether subjects sleep at night or are not watched then, the hours of the day cannot show.
    places = [
        place
        for place, _ in scene.shared_axes
        if not np.allclose(scene.glance.reach(place), (0, 24), atol=0.2)
    ]
    found = {place: cut for place in places if len(cut := _cut_short(scene, place))}
    axes = [(place, axis) for place, axis in scene.shared_axes if place in found]
    in_time = [(i, a) for i, a in axes if is_time(a)]
    # In space, shapes have sharp edges of their own, so more is asked.
    in_space = len(axes) > 1 and min(map(len, found.values())) > 0.4 * np.sum(scene.glance.rows >= ROWS)
    if axes := axes if in_space or len(scene.axes) == 1 else in_time:
        place, axis = axes[0]
        widths = scene.glance.highs[place] - scene.glance.lows[place]
        yield (
            f"The subjects' windows seem to differ. On {axis.name!r}, the events run "
            f"{between(axis, *scene.glance.reach(place))}, but those of {scene.named(found[place])} start "
            f"or stop abruptly within that, as those of "
            f"{scene.example(found[place][widths[found[place]].argmin()], place)}. {_GROUPED} "
            f"{_windows([axis for _, axis in axes])}"
        )


def _cut_short(scene: Scene, place: int) -> Ints:
    """The subjects that end, or begin, abruptly and well within the others' range."""
    glance = scene.glance
    who = np.flatnonzero((glance.rows >= ROWS) & (glance.highs[place] > glance.lows[place]))
    if len(who) < 4:
        return who[:0]
    lows, highs = glance.lows[place, who], glance.highs[place, who]
    start, stop = np.quantile(lows, 0.1, method="lower"), np.quantile(highs, 0.9, method="higher")
    rates = (glance.rows[who] - 1) / (highs - lows)
    unseen = {-1: lows - start, 1: stop - highs}
    # At the subject's own rate, the empty stretch would have held many events.
    cuts = {side: (gap > 0.15 * (stop - start)) & (gap * rates > 8) for side, gap in unseen.items()}
    for side, cut in cuts.items():
        if (
            cut.mean() >= 0.15
            and np.median((unseen[side] * rates)[cut]) > 12
            and _is_abrupt(scene, place, who[cut], side)
        ):
            # Clusters that each fill a part of the range end in few places, and begin in others.
            is_nested = cuts[-side][cut].mean() < 0.2 and cuts[-side].mean() < 0.1
            is_staggered = cut.mean() > 0.4 and _levels(unseen[side][cut], 0.08 * (stop - start)) >= 4
            if (is_nested or is_staggered) and _is_abrupt(scene, place, who, side):
                return np.asarray(who[cut | cuts[-side]])
    return who[:0]


def _is_abrupt(scene: Scene, place: int, who: Ints, side: int) -> bool:
    """Whether these subjects' events are about level over their extents, up to the end on this side."""
    glance = scene.glance
    rows = np.isin(glance.owner, who)
    lows, highs = (ends[place, glance.owner[rows]] for ends in (glance.lows, glance.highs))
    values = glance.points[rows, place]
    inner = (values > lows) & (values < highs)
    depth = (highs - values if side > 0 else values - lows)[inner] / (highs - lows)[inner]
    if len(depth) < 60:
        return False
    # Beside a peak, a subject's extent may end by chance before its last few stray events.
    owner = glance.owner[rows][inner].astype(np.int64)
    in_tenths, in_all = (
        np.unique(keys, return_counts=True)[1] for keys in (10 * owner + (10 * depth).astype(int), owner)
    )
    is_level = 10 * in_tenths @ (in_tenths - 1) < 1.35 * in_all @ (in_all - 1)
    return bool(is_level and np.mean(depth < 0.1) > 0.05 + 0.3 / np.sqrt(len(depth)))


def _levels(values: Floats, apart: float) -> int:
    """How many of the values can be chosen so far apart."""
    count, values = 0, np.sort(values)
    while len(values):
        count, values = count + 1, values[values > values[0] + apart]
    return count


def _are_scattered(lows: Floats, highs: Floats, who: Ints) -> bool:
    """Members of a tight cluster lie apart from most others too, but on top of each other."""
    lows, highs = lows[:, who, None], highs[:, who, None]
    shared = np.minimum(highs, highs.swapaxes(1, 2)) - np.maximum(lows, lows.swapaxes(1, 2))
    covered = np.maximum(highs, highs.swapaxes(1, 2)) - np.minimum(lows, lows.swapaxes(1, 2))
    meets = (shared >= 0).all(axis=0) & ~np.eye(len(who), dtype=bool)
    if np.mean(~meets.any(axis=1)) > 0.5:
        return True
    agreement = np.divide(shared, covered, out=np.ones_like(shared), where=covered > 0).min(axis=0)
    return bool(meets.mean() < 0.2 and np.median(agreement[meets]) < 0.4)


def _windows(axes: Sequence[Axis]) -> str:
    listed = ",".join(f"{axis.name}:[START,STOP]" for axis in axes)
    return f"Name the columns that hold each subject's own range, as in 'data.window={{{listed}}}'."


def _origins(axes: Sequence[Axis]) -> str:
    listed = ",".join(f"{axis.name}:COLUMN" for axis in axes)
    return (
        f"To measure each subject from its own zero, name the columns that hold it, as in "
        f"'data.origin={{{listed}}}'. To keep the places, give each subject's own range in data.window."
    )

"""Whether the subjects are comparable: all in one unit, and with events enough to compare."""

from collections.abc import Iterator

import numpy as np

from mpppfw.arrays import Ints
from mpppfw.data.look.glance import ROWS, Scene, between, is_time

_LENGTH_UNITS = {3.28: "feet and metres", 2.54: "centimetres and inches"}


def one_event_each(scene: Scene) -> Iterator[str]:
    counts = scene.subjects.counts[scene.subjects.counts > 0]
    rows = scene.glance.rows[scene.glance.rows > 0]
    if len(rows) >= 10 and (share := np.mean(rows == 1)) >= 0.9:
        one = "event" if counts.sum() == rows.sum() else "row"
        yield (
            f"{'Every' if share == 1 else 'Nearly every'} subject has only one {one}, which is too little to "
            f"cluster by. Does column {scene.columns.subject!r} number the events? Name the column that says "
            "whose they are in data.subject."
        )


def other_scale(scene: Scene) -> Iterator[str]:
    """Some subjects' values are a multiple of the others', in their spread as well as in their size."""
    glance = scene.glance
    for place, axis in scene.axes:
        who = np.flatnonzero((glance.rows >= 3) & (glance.highs[place] > glance.lows[place]))
        if len(who) < 3 or axis.clock or axis.name in scene.windowed:
            continue
        lows, highs = glance.lows[place, who], glance.highs[place, who]
        sizes = np.maximum(np.abs(lows), np.abs(highs))
        order = np.argsort(sizes)
        steps = sizes[order[1:]] / sizes[order[:-1]]
        small, large = np.split(order, [steps.argmax() + 1])
        ratio, widening = (np.median(v[large]) / np.median(v[small]) for v in (sizes, highs - lows))
        few, many = sorted((large, small), key=len)
        if glance.rows[who[few]].sum() < ROWS:
            continue
        is_vast = steps.max() >= 8 and ratio >= 30 and widening >= ratio / 5
        is_vast = is_vast and _typical(scene, place, who[large]) > ratio / 10 * _typical(
            scene, place, who[small]
        )
        # A modest factor, as from metres to feet, could be a cluster's own. It must give the same shape.
        is_odd = len(few) <= len(who) / 4 or (steps.max() >= 4 and ratio >= 8)
        is_modest = is_odd and steps.max() >= 2 and 0.7 < widening / ratio < 1.5
        is_modest &= glance.rows[who[few]].sum() >= 5 * ROWS and np.median(glance.rows[who]) >= 2 * ROWS
        # Places are in one unit, so another coordinate must show the factor too.
        beside = [
            _typical(scene, i, who[large]) > ratio / 2 * _typical(scene, i, who[small])
            for i, _ in scene.axes
            if i != place and is_modest
        ]
        is_modest &= is_time(axis) or len(scene.axes) == 1 or any(beside)
        if is_vast or (
            is_modest and not axis.periodic and _are_alike(scene, place, who[small], who[large], ratio)
        ):
            yield (
                f"{scene.named(who[few])} may be on another scale. There {axis.name!r} runs "
                f"{between(axis, lows[few].min(), highs[few].max())}, and for the others "
                f"{between(axis, lows[many].min(), highs[many].max())}: a factor of about "
                f"{float(f'{ratio:.2g}'):,g}. If the units differ, convert the column to one unit. If the "
                f"windows do, give each subject's own in data.window."
            )
            return


def other_length_unit(scene: Scene) -> Iterator[str]:
    """Two large groups whose places cover one region, once a customary factor is taken out."""
    glance, axes = scene.glance, [(place, axis) for place, axis in scene.shared_axes if not is_time(axis)]
    who, places = np.flatnonzero(glance.rows >= ROWS), [place for place, _ in axes]
    if len(axes) < 2 or len(who) < 6 or scene.domain.lonlat:
        return
    fewest = max(len(who) // 4, 2)
    ends = np.array([glance.lows[places][:, who], glance.highs[places][:, who]])
    # Clusters in different corners differ in their values, and tight and wide ones in their spreads.
    for sizes in (np.abs(ends).max(axis=(0, 1)), np.ptp(ends, axis=0).max(axis=0)):
        order = np.argsort(sizes)
        steps = sizes[order[1:]] / np.maximum(sizes[order[:-1]], 1e-9 * sizes.max() + 1e-300)
        groups = np.split(order, [steps[fewest - 1 : len(who) - fewest].argmax() + fewest])
        small, large = (np.array([ends[0][:, g].min(axis=1), ends[1][:, g].max(axis=1)]) for g in groups)
        if (np.abs(large.sum(axis=0)) < 0.3 * np.ptp(large, axis=0)).all():
            continue  # a tight and a wide cluster around the origin would look just the same
        for factor, units in _LENGTH_UNITS.items():
            covers = (np.abs(large - factor * small) < 0.1 * np.ptp(large, axis=0)).all()
            if covers and all(_are_alike(scene, i, who[groups[0]], who[groups[1]], factor) for i in places):
                axis = axes[0][1]
                yield (
                    f"{scene.named(who[groups[1]])} may be on another scale. There {axis.name!r} runs "
                    f"{between(axis, *large[:, 0])}, and for the others {between(axis, *small[:, 0])}: a "
                    f"factor of about {factor:g}, as between {units}. If the units differ, convert the "
                    f"coordinates to one unit."
                )
                return


def _typical(scene: Scene, place: int, who: Ints) -> float:
    """The size of these subjects' values, which one far outlier does not change."""
    values = scene.glance.points[np.isin(scene.glance.owner, who), place]
    return float(np.quantile(np.abs(values), 0.6)) if len(values) else np.nan


def _are_alike(scene: Scene, place: int, small: Ints, large: Ints, ratio: float) -> bool:
    """Whether the factor brings the two groups' values to about the same distribution."""
    owner, values = scene.glance.owner, scene.glance.points[:, place]
    one, other = np.sort(values[np.isin(owner, small)]), np.sort(values[np.isin(owner, large)] / ratio)
    if min(len(one), len(other)) < 2 * ROWS:
        return False
    distance = np.abs(np.searchsorted(one, other) / len(one) - np.arange(len(other)) / len(other)).max()
    return bool(distance < 0.5)

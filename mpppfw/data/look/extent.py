"""Whether the events and their domain suit each other."""

from collections.abc import Iterator

import numpy as np

from mpppfw.data.geometry.domain import Axis
from mpppfw.data.geometry.meridian import around_the_back
from mpppfw.data.look.glance import Scene, between
from mpppfw.data.messages import setting

_ENOUGH = 20  # events
_TURN = 2 * np.pi
_SAME_CYCLES = ({_TURN, 360}, {1, _TURN, 24, 1440, 86_400})  # a circle and a day, in their usual units


def outliers(scene: Scene) -> Iterator[str]:
    """A few events that stretch a domain which was taken from the events."""
    for place, axis in scene.axes:
        values, (least, most) = np.sort(scene.glance.points[:, place]), scene.glance.reach(place)
        if axis.periodic or axis.name in (*(scene.ranged or ()), *scene.windowed) or len(values) < _ENOUGH:
            continue
        # The more events are set aside, the smaller a part of the range the rest must fill.
        for share, stretch in ((0.01, 4), (0.05, 30), (0.2, 100)):
            tail = max(1, int(len(values) * share))
            low, high = values[tail], values[-1 - tail]
            if 0 < stretch * (high - low) < most - least:
                margin = (high - low) * (0.5 if share < 0.2 else 2)
                near = values[(values >= low - margin) & (values <= high + margin)]
                yield (
                    f"Far outliers stretch the domain: {axis.name!r} runs {between(axis, least, most)}, but "
                    f"all except {scene.glance.counted(len(values) - len(near))} lie between "
                    f"{axis.show(near[0])} and {axis.show(near[-1])}. The surfaces will be coarse there. "
                    f"Set data.domain, with {setting('outside', 'drop')}."
                )
                break


def other_units(scene: Scene) -> Iterator[str]:
    """A range or a period of which the events fill little, or which is their cycle in another unit."""
    if scene.glance.n_rows < _ENOUGH:
        return
    reaches = {
        axis: scene.glance.reach(place) for place, axis in scene.axes if axis.name not in scene.windowed
    }
    fills = {axis: (high - low) / (axis.high - axis.low) for axis, (low, high) in reaches.items()}
    given = [axis for axis in fills if axis.name in (scene.ranged or ()) and not axis.periodic]
    limit = 0.35 if len(given) > 1 and all(fills[axis] < 0.35 for axis in given) else 0.2
    if empty := [axis for axis in given if 0 < fills[axis] < limit]:
        where = ", and ".join(f"{axis.name!r} runs only {between(axis, *reaches[axis])}" for axis in empty)
        yield (
            f"The events fill little of the domain ({scene.domain}): {where}. The surfaces will be too "
            f"coarse to tell subjects apart. Give data.domain in the units of the columns, or leave it out."
        )
    for place, axis in scene.axes:
        if axis.periodic and axis in reaches:
            low, high = reaches[axis]
            is_whole = not (scene.glance.points[:, place] % 1).any()
            if (own := _own_cycle(axis, low, high, is_whole)) or 0 < fills[axis] < 0.1:
                yield (
                    f"{axis.name!r} has the period {axis.high - axis.low:g}, but its values run from "
                    f"{low:g} to {high:g}, as if in another unit. Give the period in the unit of the "
                    f"column, as in 'data.periodic={{{axis.name}:{f'{own:.10g}' if own else 'PERIOD'}}}'."
                )


def the_meridian(scene: Scene) -> Iterator[str]:
    """Events on both sides of the line where longitudes jump, in a domain that goes the long way round."""
    for place, axis in scene.axes:
        is_longitude = (scene.domain.lonlat and place == 0) or axis.name.casefold().startswith(("lon", "lng"))
        values = np.append(scene.glance.points[:, place], scene.glance.reach(place))
        if is_longitude and not axis.periodic and (turned := around_the_back(values)) is not None:
            line = "the 180th meridian" if turned.max() > 180 else "the meridian of Greenwich"
            yield (
                f"The events lie on both sides of {line}, so the domain circles the globe to hold them. Set "
                f"data.lonlat=true, with {axis.name!r} first in data.coords, and leave its range out of "
                f"data.domain or give it as [{np.floor(turned.min()):g},{np.ceil(turned.max()):g}]."
            )


def _own_cycle(axis: Axis, low: float, high: float, is_whole: bool) -> float | None:
    """The cycle that the values fill, if it is the period in another unit."""
    if axis.clock or axis.unit:
        return None
    period = axis.high - axis.low
    for cycles in _SAME_CYCLES:
        if np.isclose(period, list(cycles), rtol=1e-2).any():
            for cycle in cycles:
                fills = (
                    0.95 * cycle < high - low <= cycle and (low >= 0 or high <= cycle / 2) and high <= cycle
                )
                may_be_elapsed = cycle > period and (
                    period == 1 or (period == 24 and cycle == 1440 and not is_whole)
                )
                if fills and not np.isclose(cycle, period, rtol=1e-2) and not may_be_elapsed:
                    return cycle
    return None

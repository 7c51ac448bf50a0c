"""One look at the events before the fit, for data that cannot be what was meant.

It works from a `Glance`, whose size does not grow with the number of events. A finding is a warning that
names its remedy; nothing here changes the events.
"""

from mpppfw.data.look.extent import other_units, outliers, the_meridian
from mpppfw.data.look.glance import Glance, Scene
from mpppfw.data.look.placeholders import codes, codes_beside, piles, zeros
from mpppfw.data.look.scales import one_event_each, other_length_unit, other_scale
from mpppfw.data.look.windows import lengths, other_places, sharp_ends
from mpppfw.data.messages import counted

__all__ = ["Glance", "Scene", "look"]

# One fault shows in several ways, so the first of these to find anything speaks for the rest.
_FOR_A_NEW_DOMAIN = (
    *(codes, piles, zeros, the_meridian, lengths, other_scale, other_length_unit),
    *(other_places, sharp_ends, outliers, other_units),
)
_FOR_A_KNOWN_DOMAIN = (codes, piles, zeros, other_scale, other_length_unit)


def look(scene: Scene) -> list[str]:
    glance = scene.glance
    if not glance.n_rows:
        return []
    found = list(codes_beside(scene))
    if scene.outside > max(glance.n_rows, 20):
        found.append(
            f"Most of the events lie outside the domain ({scene.domain}): {counted(scene.outside, 'row')} "
            f"were dropped and {glance.n_rows:,} kept. Check that data.domain is in the units of the "
            f"columns."
        )
    if scene.ranged is not None:
        found += one_event_each(scene)
    rules = _FOR_A_KNOWN_DOMAIN if scene.ranged is None else _FOR_A_NEW_DOMAIN
    return found + next(filter(None, (list(rule(scene)) for rule in rules)), [])

"""The named settings.

A, B and C have the cluster sizes and events per subject of Choi and Jeong (2026), appendix F. The paper gives
no formulas, so the surfaces are ours. Published results rest on them: add a setting rather than change one.
"""

from functools import reduce

from mpppfw.errors import InputError
from mpppfw.simulation.setting import Cluster, Setting
from mpppfw.simulation.shapes import Bump, Flat, Shape, checkerboard, random_field, stripes
from mpppfw.simulation.variation import Variation


def _bumps(width: float, *centres: tuple[float, float]) -> Shape:
    bumps: list[Shape] = [Bump(centre, width) for centre in centres]
    return reduce(Shape.__add__, bumps)


def _around(peak: Shape, *patterns: tuple[Shape, Shape]) -> tuple[Cluster, ...]:
    """Clusters that share a peak in both marks, and differ in the quiet pattern of each mark."""
    return tuple(Cluster((peak + first, peak + second)) for first, second in patterns)


def _setting_a() -> tuple[Cluster, ...]:
    """Clusters 0 and 2 have the same total intensity, with the marks swapped."""
    floor, hub = 0.35 * Flat(), (0.3, 0.25)
    even = _bumps(0.06, (0.12, 0.6), (0.35, 0.86), (0.62, 0.62), (0.87, 0.86), (0.87, 0.38), (0.62, 0.12))
    odd = _bumps(0.06, (0.12, 0.86), (0.35, 0.6), (0.62, 0.86), (0.87, 0.62), (0.62, 0.38), (0.87, 0.12))
    arcs = Bump(hub, 0.05, radius=0.4) + Bump(hub, 0.05, radius=0.7)
    return _around(
        55 * Bump(hub, 0.075),
        (floor + 4 * even, floor + 4 * odd),
        (floor + 1.6 * arcs, stripes(1.0, (0.0, 2.75))),
        (floor + 4 * odd, floor + 4 * even),
        (stripes(1.0, (2.75, 0.0)), stripes(1.1, (2.1, 2.1))),
    )


def _setting_b() -> tuple[Cluster, ...]:
    floor = 0.35 * Flat()
    inner, outer = (floor + 2.4 * Bump((0.5, 0.5), 0.065, radius) for radius in (0.3, 0.48))
    corners = floor + 4 * _bumps(0.09, (0.17, 0.17), (0.17, 0.83), (0.83, 0.17), (0.83, 0.83))
    sides = floor + 4 * _bumps(0.09, (0.5, 0.13), (0.13, 0.5), (0.87, 0.5), (0.5, 0.87))
    return _around(
        29 * Bump((0.5, 0.5), 0.08),
        (stripes(1.0, (2.5, 0.0)), stripes(1.0, (2.5, 0.0), 0.25)),
        (stripes(1.0, (0.0, 2.5)), stripes(1.0, (0.0, 2.5), 0.5)),
        (stripes(1.0, (1.8, 1.8)), stripes(1.0, (1.8, -1.8))),
        (checkerboard(1.4, 2.0), checkerboard(1.4, 2.0, 0.5)),
        (inner, outer),
        (outer, stripes(1.0, (1.8, 1.8), 0.5)),
        (checkerboard(1.4, 1.5), inner),
        (corners, sides),
        (sides, checkerboard(1.4, 2.0)),
    )


def _setting_c() -> tuple[Cluster, ...]:
    fields = [random_field(0.7, (2.4, 3.5), seed) for seed in range(14)]
    return _around(79 * Bump((0.65, 0.35), 0.075), *zip(fields[::2], fields[1::2], strict=True))


def _demo() -> tuple[Cluster, ...]:
    floor = 0.12 * Flat()
    ring, core = Bump((0.5, 0.5), 0.08, radius=0.33), Bump((0.5, 0.5), 0.12)
    left, right = Bump((0.25, 0.7), 0.13), Bump((0.75, 0.3), 0.13)
    return (
        Cluster((floor + ring + 0.3 * core, floor + 0.3 * ring + 2.5 * core), rate=100),
        Cluster((floor + 2.5 * left + 0.6 * right, floor + 0.6 * left + 2.5 * right), rate=90),
        Cluster((floor + 0.6 * left + 2.5 * right, floor + 2.5 * left + 0.6 * right), rate=90),
        Cluster((stripes(0.9, (1.2, 1.2)), 0.5 * stripes(0.9, (1.2, 1.2), 0.15)), rate=115),
    )


_A, _B, _C = _setting_a(), _setting_b(), _setting_c()

# At 100 events per unit of exposure, an exposure of 1.25 to 12 is the paper's 125 to 1,200 events.
SETTINGS = {
    "demo": Setting(_demo(), (26, 22, 18, 14), (1.0, 4.0)),
    "A": Setting(_A, (32, 59, 40, 43), (1.25, 12.0)),
    "A_reduced": Setting(_A, (29, 23, 29, 34), (0.63, 6.0)),
    "B": Setting(_B, (64, 85, 71, 54, 87, 95, 39, 71, 65), (1.5, 7.5)),
    "B_reduced": Setting(_B, (21, 23, 25, 48, 20, 48, 47, 18, 34), (0.75, 3.75)),
    "C": Setting(_C, (55, 57, 48, 47, 46, 53, 62), (5.5, 6.5)),
    "C_reduced": Setting(_C, (24, 25, 23, 30, 30, 30, 24), (2.75, 3.25)),
}

# The demo's clusters with members that differ: in one way each, and in "uneven" in all of them.
_VARIATIONS = {
    "rates": Variation(rate=0.5),
    "shapes": Variation(shape=0.35),
    "traits": Variation(traits=0.4),
    "shifts": Variation(shift=0.04),
    "bursts": Variation(burst=2.0),
    "strays": Variation(strays=0.05),
    "uneven": Variation(rate=0.4, shape=0.25, traits=0.3, shift=0.025, burst=1.0, strays=0.03),
}
UNEVEN = tuple(_VARIATIONS)
for _name, _variation in _VARIATIONS.items():
    SETTINGS[_name] = Setting(_demo(), (60, 45, 40, 35), (2.0, 6.0), variation=_variation)
    SETTINGS[f"{_name}_one"] = SETTINGS[_name].one_group()


def get_setting(name: str) -> Setting:
    if name not in SETTINGS:
        raise InputError(f"There is no simulated setting {name!r}. Choose from: {', '.join(SETTINGS)}.")
    return SETTINGS[name]

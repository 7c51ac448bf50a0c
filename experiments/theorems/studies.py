"""The two measurements: convergence of the constrained mode, and where unconstrained starts end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from experiments.theorems.block import FLOOR, Block
from mpppfw.arrays import Bools, Floats

SIDE = 120
GRID = np.stack(np.meshgrid(*[np.linspace(0, 1, SIDE)] * 2), axis=-1).reshape(-1, 2)


def distances_to_limit(block: Block, exposures: Sequence[float], seeds: Sequence[int]) -> dict[str, Floats]:
    """‖θ̂ − θ*‖ / ‖θ*‖ for each exposure and seed, in the coefficients' norm and in the surface's L2 norm."""
    limit = block.population().constrained_mode()
    modes = [[block.empirical(size, seed).constrained_mode() for seed in seeds] for size in exposures]
    errors = np.array(modes) - limit
    return {
        name: np.sqrt((errors @ metric * errors).sum(axis=-1) / (limit @ metric @ limit))
        for name, metric in (("Coefficients θ", np.eye(len(limit))), ("Surface Bθ", block.gram))
    }


@dataclass(frozen=True)
class Starts:
    """The modes reached from random starts on one data set."""

    exposure: float
    constrained: Floats  # (grid points,) Bθ at the constrained mode
    constrained_spread: (
        float  # the range of J, in nats, over constrained runs from the starts' absolute values
    )
    unconstrained: Floats  # (starts, grid points)
    shortfalls: Floats  # (starts,) nats below the constrained mode

    @property
    def changes_sign(self) -> Bools:
        return np.asarray(
            (self.unconstrained.max(axis=1) >= FLOOR) & (self.unconstrained.min(axis=1) <= -FLOOR)
        )


def random_starts(block: Block, exposure: float, count: int, seed: int) -> Starts:
    criterion, grid = block.empirical(exposure, seed), block.design(GRID)
    starts = np.random.default_rng(seed).normal(size=(count, len(block.gram)))
    positive = [criterion.constrained_mode(np.abs(start)) for start in starts]
    free = np.array([criterion.unconstrained_mode(start) for start in starts])
    heights = [criterion.value_and_gradient(mode)[0] for mode in positive]
    shortfalls = min(heights) - np.array([criterion.value_and_gradient(mode)[0] for mode in free])
    return Starts(exposure, grid @ positive[0], float(np.ptp(heights)), (grid @ free.T).T, shortfalls)

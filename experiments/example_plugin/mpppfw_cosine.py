from dataclasses import dataclass

import numpy as np

from mpppfw import InputError
from mpppfw.plugin import Basis, Floats, Space, hookimpl


@dataclass(frozen=True)
class Cosine(Basis):
    """Raised-cosine bumps, which can crowd towards the low end of each axis."""

    bumps: int = 8  # along each axis
    stretch: float = 1.0  # above 1, the low end gets narrower bumps; periodic axes stay even

    def __post_init__(self) -> None:
        if self.bumps < 4 or not 0 < self.stretch <= 10:
            raise InputError("basis=cosine needs bumps of at least 4, and a stretch above 0 and up to 10.")

    def centres(self, space: Space) -> list[Floats]:
        stretched = np.linspace(0, 1, self.bumps) ** self.stretch
        return [np.arange(self.bumps) / self.bumps if wraps else stretched for wraps in space.periodic]

    def evaluate(self, space: Space, points: Floats) -> Floats:
        n, design = self.bumps, np.ones((len(points), 1))
        for at, wraps in zip(points.T, space.periodic, strict=True):
            if wraps:
                offset = (n * at[:, None] - np.arange(n) + n / 2) % n - n / 2
            else:
                offset = (n - 1) * at[:, None] ** (1 / self.stretch) - np.arange(n)
            factor = 1 + np.cos(np.pi / 2 * np.clip(offset, -2, 2))
            factor /= factor.sum(axis=1, keepdims=True)
            design = np.repeat(design, n, axis=1) * np.tile(factor, design.shape[1])
        return design


@hookimpl
def mpppfw_bases() -> dict[str, type[Basis]]:
    return {"cosine": Cosine}

"""Panels laid out for the page's SVG.

A report may hold two thousand panels, and matplotlib takes some 30 ms for each. So a map is a small PNG, a
curve is a path, and the axes around them are written once and used again.
"""

import base64
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from mpppfw.arrays import Floats, Ints
from mpppfw.report.lettering import shorten
from mpppfw.report.scales import Scale
from mpppfw.report.ticks import Ticks, axis_ticks
from mpppfw.report.views import Panel, View

_CHARACTER = 6  # pixels, about


@dataclass(frozen=True)
class Frame:
    """All that surrounds a panel's values, in pixels from the top left corner of the plot."""

    number: int
    view: int  # the number of its overlay
    width: float
    height: float
    margin: float  # on the left
    titles: list[str]
    across: list[tuple[float, str]]
    up: list[tuple[float, str]]
    bar: str | None  # the image of a map's colour bar
    bar_ticks: list[tuple[float, str]]
    ink: str


@dataclass(frozen=True)
class Overlay:
    """Path data, drawn over every map of a view."""

    outside: str
    window: str
    outlines: str


@dataclass(frozen=True)
class Drawing:
    title: str
    frame: Frame
    image: str | None = None
    line: str | None = None
    band: str | None = None
    pooled: str | None = None
    unwatched: str | None = None


class Sheet:
    """Draws panels, and gathers the frames and overlays that they share."""

    def __init__(self, curve_width: float) -> None:
        self._curve_width = curve_width
        self.frames: dict[tuple[View, Scale], Frame] = {}
        self.overlays: dict[View, Overlay] = {}

    def draw(self, panel: Panel) -> Drawing:
        key = (panel.view, panel.scale)
        if key not in self.frames:
            self.frames[key] = self._frame(*key)
        frame = self.frames[key]
        if panel.view.is_map:
            return Drawing(panel.title, frame, image=_map_image(panel))

        def pixels(values: Floats) -> Floats:
            places, values = panel.along(values)
            (axis,), heights = panel.view.axes, np.clip(panel.scale.place(values), 0, 1)
            across = (places - axis.low) / (axis.high - axis.low)
            return np.column_stack([across * frame.width, (1 - heights) * frame.height])

        band = panel.band and _path([np.vstack([pixels(panel.band[0]), pixels(panel.band[1])[::-1]])])
        pooled = None if panel.pooled is None else _path([pixels(panel.pooled)])
        stretches = panel.unwatched_stretches() * frame.width
        grey = "".join(f"M{left:.1f},0H{right:.1f}V{frame.height}H{left:.1f}Z" for left, right in stretches)
        return Drawing(panel.title, frame, None, _path([pixels(panel.values)]), band, pooled, grey)

    def stage(self, view: View) -> dict[str, Any]:
        """What script/panels.js needs to draw on a view, with the ticks as shares of each axis."""
        width, height = self._size(view)
        axes = []
        for axis in view.axes:
            ticks = axis_ticks(axis, 4 if view.is_map else 8)
            places = ((ticks.values - axis.low) / (axis.high - axis.low)).round(4).tolist()
            axes.append(
                {"title": shorten(ticks.title, 36), "ticks": list(zip(places, ticks.labels, strict=True))}
            )
        return {"axes": axes, "overlay": self.overlay_number(view), "width": width, "height": height}

    def overlay_number(self, view: View) -> int:
        if view not in self.overlays:
            self.overlays[view] = _overlay(view, *self._size(view))
        return list(self.overlays).index(view)

    def _frame(self, view: View, scale: Scale) -> Frame:
        width, height = self._size(view)
        across = axis_ticks(view.axes[0], max(2, min(8, int(width / 34))))
        up = axis_ticks(view.axes[1], max(2, int(height / 30))) if view.is_map else scale.ticks
        low, high = view.bounds.T
        heights = (up.values - low[1]) / (high[1] - low[1]) if view.is_map else scale.place(up.values)
        return Frame(
            number=len(self.frames),
            view=self.overlay_number(view),
            width=width,
            height=height,
            margin=max(34, _CHARACTER * max(map(len, up.labels), default=0) + (25 if view.is_map else 8)),
            titles=[shorten(across.title, int(width / 5)), shorten(up.title, int(height / 5))],
            across=_placed(across, width * (across.values - low[0]) / (high[0] - low[0])),
            up=_placed(up, height * (1 - heights)),
            bar=png_uri(Image.fromarray(scale.palette()[None, ::5])) if view.is_map else None,
            bar_ticks=_placed(scale.ticks, max(width, 130) * scale.place(scale.ticks.values)),
            ink=scale.ink,
        )

    def _size(self, view: View) -> tuple[float, float]:
        if not view.is_map:
            return self._curve_width, 134
        width = min(168 if view.aspect > 0.6 else 280, 260 / view.aspect)
        return round(width, 1), round(width * view.aspect, 1)


def png_uri(image: Image.Image | bytes) -> str:
    if isinstance(image, Image.Image):
        image.save(file := io.BytesIO(), "png")
        image = file.getvalue()
    return "data:image/png;base64," + base64.b64encode(image).decode()


def _map_image(panel: Panel) -> str:
    places, palette = np.clip(panel.scale.place(panel.values), 0, 1), panel.scale.palette()
    if panel.opacity is None:  # with a palette it is a third of the size
        image = Image.fromarray(_rows(np.rint(places * 255)))
        image.putpalette(palette.tobytes())
        return png_uri(image)
    colours = palette[np.rint(places * 255).astype(int)].astype(float)
    return png_uri(Image.fromarray(_rows(np.rint(255 - (255 - colours) * panel.opacity[..., None]))))


def _rows(values: Floats) -> Ints:
    return np.ascontiguousarray(values.swapaxes(0, 1)[::-1], dtype=np.uint8)


def _overlay(view: View, width: float, height: float) -> Overlay:
    if not view.is_map:
        return Overlay("", "", "")
    low, high = view.bounds.T

    def path(lines: list[Floats]) -> str:
        return _path([(line - low) / (high - low) * [width, -height] + [0, height] for line in lines])

    window = path(view.window)
    return Overlay(window and f"M-1,-1H{width + 1}V{height + 1}H-1Z{window}", window, path(view.outlines))


def _path(lines: list[Floats]) -> str:
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in line.tolist()) for line in lines)


def _placed(ticks: Ticks, pixels: Floats) -> list[tuple[float, str]]:
    return list(zip(pixels.round(1).tolist(), ticks.labels, strict=True))

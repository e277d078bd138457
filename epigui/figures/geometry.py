"""Layers in pixels: the arithmetic that the two renderers and the pointer share. y runs upward."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epigui.results import Array, Mask
from epigui.results.scale import Scale

_ARROW_LENGTH = 15.0
_ARROW_BARB = 4.5
_HEAD_SPACING = 240.0
_MOST_HEADS = 3
_BEYOND = 20.0
"""How far outside the box lines are still drawn."""


@dataclass(frozen=True)
class Box:
    x: Scale
    y: Scale
    width: float
    height: float

    def pixels(self, points: Array) -> Array:
        if self.x.log or self.y.log:
            points = np.array([self.x.stretch(points[0]), self.y.stretch(points[1])])
        origin, zoom = self._affine
        with np.errstate(all="ignore"):
            return np.asarray(np.minimum(np.maximum((points.T - origin) * zoom, -1e15), 1e15).T)

    @cached_property
    def _affine(self) -> tuple[Array, Array]:
        first, last = np.transpose([self.x.ends, self.y.ends])
        return first, np.array([self.width, self.height]) / (last - first)

    def data(self, pixels: Array) -> Array:
        return np.array([self.x.value(pixels[0] / self.width), self.y.value(pixels[1] / self.height)])

    def arrows(self, rows: Array) -> Array:
        """Shafts and barbs, indexed by coordinate, stroke and end."""
        centres = self.pixels(rows[:2])
        with np.errstate(all="ignore"):
            heading = np.array(
                [rows[2] * self.x.slope(rows[0]) * self.width, rows[3] * self.y.slope(rows[1]) * self.height]
            )
            heading /= np.hypot(*heading)
        tip, side = centres + heading * _ARROW_LENGTH / 2, np.array([-heading[1], heading[0]])
        barbs = [tip - _ARROW_BARB * (0.87 * heading + turn * side) for turn in (0.5, -0.5)]
        strokes = np.stack([np.hstack([tip - heading * _ARROW_LENGTH, *barbs]), np.tile(tip, 3)], axis=2)
        return np.asarray(strokes[:, np.isfinite(strokes).all(axis=(0, 2))])

    def visible(self, path: Array) -> list[Array]:
        """The stretches of a path that are in view, in pixels. Renderers hang on far-off dashed lines."""
        pixels = self.pixels(path)
        low, high = -_BEYOND, np.array([[self.width], [self.height]]) + _BEYOND
        if ((pixels >= low) & (pixels <= high)).all():
            return [pixels] if pixels.shape[1] > 1 else []
        starts, moves = pixels[:, :-1], np.diff(pixels)
        with np.errstate(all="ignore"):
            to_low, to_high = (low - starts) / moves, (high - starts) / moves
        enter = np.maximum(np.minimum(to_low, to_high).max(axis=0), 0)
        leave = np.minimum(np.maximum(to_low, to_high).min(axis=0), 1)
        seen = np.flatnonzero(enter < leave)
        joined = (np.diff(seen) == 1) & (leave[seen[:-1]] == 1)
        stretches = []
        for run in np.split(seen, np.flatnonzero(~joined) + 1) if len(seen) else ():
            first = starts[:, run[0]] + moves[:, run[0]] * enter[run[0]]
            stretches.append(np.column_stack([first, starts[:, run] + moves[:, run] * leave[run]]))
        return stretches


def thinned(line: Array, tolerance: float = 0.12) -> Array:
    """Fewer points that stray from the line by about `tolerance` pixels at most. Wide pens are slow."""
    if line.shape[1] < 24:
        return line
    moves = line[:, 1:] - line[:, :-1]
    lengths = np.hypot(moves[0], moves[1])
    heading = np.arctan2(moves[1], moves[0])
    turns = abs(heading[1:] - heading[:-1])
    turns = np.minimum(turns, 2 * np.pi - turns)
    # A chord strays by its length times the angle turned, over 8; so space points evenly in the root of that.
    cost = np.sqrt(turns * (lengths[1:] + lengths[:-1]) / (16 * tolerance)) + lengths[1:] / 30 + turns * 1.5
    marks = np.cumsum(cost).astype(int)
    keep = np.ones(line.shape[1], bool)
    keep[2:-1] = marks[1:] != marks[:-1]
    return line[:, keep]


def arrowheads(line: Array, width: float, where: str) -> list[Array]:
    """Triangles "along" a line in pixels or at its "end", pointing the way it runs."""
    size = 5.5 + 2.2 * width
    moves = line[:, 1:] - line[:, :-1]
    lengths = np.hypot(moves[0], moves[1])
    distance = np.cumsum(lengths)
    if not where or distance[-1] < (3 if where == "along" else 1) * size:
        return []
    heads = []
    first = min(0.45 * distance[-1], 0.4 * _HEAD_SPACING)
    stops = np.arange(first, min(distance[-1] - size, _MOST_HEADS * _HEAD_SPACING), _HEAD_SPACING).tolist()
    for stop in stops if where == "along" else [distance[-1] - 0.5 * size]:
        index = int(distance.searchsorted(stop))
        dx, dy = (moves[:, index] / lengths[index]).tolist()
        back = distance[index] - stop
        x, y = line[0, index + 1] - dx * back, line[1, index + 1] - dy * back
        corners = [(0.6, 0.0), (-0.5, 0.4), (-0.25, 0.0), (-0.5, -0.4)]
        heads.append(np.array([(x + size * (a * dx - b * dy), y + size * (a * dy + b * dx)) for a, b in corners]).T)
    return heads


def nearest_on(line: Array, point: Array) -> Array:
    starts, moves = line[:, :-1], np.diff(line)
    along = ((point[:, None] - starts) * moves).sum(axis=0) / ((moves**2).sum(axis=0) + 1e-300)
    feet = starts + moves * along.clip(0, 1)
    return np.asarray(feet[:, np.hypot(*(feet - point[:, None])).argmin()])


def encloses(outline: Array, points: Array) -> Mask:
    """For each column of `points`."""
    (x, y), (x0, y0), (x1, y1) = points[:, :, None], outline, np.roll(outline, 1, axis=1)
    with np.errstate(all="ignore"):
        crossed = ((y0 > y) != (y1 > y)) & (x0 + (y - y0) * (x1 - x0) / (y1 - y0) > x)
    return np.asarray(crossed.sum(axis=1) % 2 == 1)

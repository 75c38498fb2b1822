"""A face that a ball finishes in parallel passes, upright or leaning."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Floats
from validation.planted import reference
from validation.planted.program import FeedMove, PlannedCut, Stroke, rotaries_for, tool_axes
from validation.planted.sheet import PassFrame
from validation.planted.truth import Figures, arcs

FLUTES = 2
# At least this much stock stands on the face before it is finished.
LEAST_ALLOWANCE = 0.2
# The program's chords keep within this share of the cusps' height.
CHORD_SHARE = 0.04
# Where passes end in the stock, the tool turns at this share of the cusps' height for each tooth. The last tooth
# before a sharp corner falls short of it by up to that feed.
CREEP_SHARE = 0.2
_CREEP_LENGTH = 0.05
# The lean of a 5-axis tool changes by this much from one end of the part to the other.
_LEAN_CHANGE_RAD = math.radians(8)


class BallPass(NamedTuple):
    """A pass, or a stretch of one, at `b` from a = `start` to `end`."""

    b: float
    start: float
    end: float
    fast: tuple[float, float, float] | None = None  # from where to where it has another feed per tooth, and that feed


@dataclass(frozen=True, eq=False)
class BallFinish:
    """A zig-zag whose passes touch the face exactly, and are spaced for cusps of one height."""

    frame: PassFrame
    radius: float
    stepover: float  # where the face is flat
    feed_per_tooth: float
    rpm: int
    overrun: float  # how far the passes go past the face's edges
    lean_rad: float | None = None  # from the normal towards x; None for an upright tool
    window: tuple[tuple[float, float], tuple[float, float]] | None = None  # ranges of a and b that it keeps within

    @property
    def cusp(self) -> float:
        """The cusps' nominal height, s²/8r."""
        return self.stepover**2 / (8 * self.radius)

    @property
    def curving(self) -> float:
        """The greatest share by which the face's curvature changes the height of a mark."""
        return self.frame.face.section.sharpest * self.radius

    @cached_property
    def passes(self) -> list[BallPass]:
        """The clean part's passes. A cusp is s²/8 (1/r + κ) high, so the stepover shrinks by √(1 + κr)."""
        b, last = self.frame.breadth()
        b, last = b - self.stepover / 2, last + self.stepover
        passes = []
        while b < last:
            passes.append(BallPass(b, *self.along(b, -self.overrun)))
            curvature = max(self._curvature_across(b), self._curvature_across(b + self.stepover))
            b += self.stepover / math.sqrt(1 + curvature * self.radius)
        first, last = self.window[1] if self.window else (-math.inf, math.inf)
        return [each for each in passes if each.start < each.end and first <= each.b <= last]

    def _curvature_across(self, b: float) -> float:
        return self.frame.face.section.curvature(b) if self.frame.angle_rad == 0 else 0.0

    def along(self, b: float, margin: float = 0.0) -> tuple[float, float]:
        """The range of a that is finished at `b`."""
        start, end = self.frame.along(b, margin)
        return (max(start, self.window[0][0]), min(end, self.window[0][1])) if self.window else (start, end)

    def across(self, a: float) -> tuple[float, float]:
        """The range of b that is finished at `a`."""
        start, end = self.frame.across(a)
        return max(start, self.passes[0].b), min(end, self.passes[-1].b)

    def heights_across(self, a: float, places: Floats, passes: Iterable[float]) -> Floats:
        """The heights over the face, at the b of `places`, that passes at those b leave."""
        near = np.array([b for b in passes if places.min() - self.radius < b < places.max() + self.radius])
        touches, normals = self.frame.face.at(self.frame.places(a, near))
        points = self.frame.face.at(self.frame.places(a, places))
        return reference.under_spheres(*points, touches + self.radius * normals, self.radius)

    def figures(self) -> Figures:
        """Bounds for the clean face: the highest cusp, with the feed marks and the chords' marks on top of it.

        Feed marks are f²/8r high. Under the tip of a two-fluted ball one tooth may be lost, which doubles f.
        """
        spaced = np.array([each.b for each in self.passes])
        crests = (spaced[:-1, None] + np.diff(spaced)[:, None] * np.linspace(0.45, 0.55, 21)).ravel()
        cusp = float(self.heights_across(0.0, crests, spaced).max())
        marks = (2 * self.feed_per_tooth) ** 2 / (8 * self.radius) / (1 - self.curving)
        marks += self.cusp * (CHORD_SHARE * (self.curving > 0) + CREEP_SHARE * (self.window is not None))
        return arcs(1000 * (cusp + marks), 1000 * marks)

    def axes(self, places: Floats) -> Floats:
        """The tool's (n, 3) axes where it touches (n, 2) places."""
        if self.lean_rad is None:
            return np.tile([0.0, 0.0, 1.0], (len(places), 1))
        lean = self.lean_rad + _LEAN_CHANGE_RAD * (places[:, :1] / self.frame.face.length - 0.5)
        return np.asarray(np.cos(lean) * self.frame.face.at(places)[1] + np.sin(lean) * np.array([1.0, 0.0, 0.0]))

    def cutting(self, passes: Iterable[BallPass] | None = None, **tool: float) -> PlannedCut:
        """The operation, with other passes or with changes to the tool's table."""
        table: dict[str, float | str] = {"shape": "ball", "diameter": 2 * self.radius, "flutes": FLUTES, **tool}
        return PlannedCut("Ball finish", table, self.rpm, self._strokes(self.passes if passes is None else passes))

    def _strokes(self, passes: Iterable[BallPass]) -> list[Stroke]:
        """Whole passes are linked at depth. The tool lifts before and after a part of one."""
        link_feed = CREEP_SHARE * self.cusp if self.window else self.feed_per_tooth
        whole = {each[:3] for each in self.passes}
        strokes: list[Stroke] = []
        here = None
        for number, each in enumerate(passes):
            stops, feeds = self._stops(each)
            if number % 2:
                stops, feeds = stops[::-1], feeds[::-1]
            places = self.frame.places(np.array(stops), each.b)
            linked = each[:3] in whole
            if here is not None and linked and abs(self.frame.coordinates(here)[1] - each.b) < 1.5 * self.stepover:
                strokes[-1] += self._moves(here, places[0], link_feed)[1:]
            else:
                strokes.append(self._moves(places[0], places[0], link_feed)[:1])
            for start, end, feed in zip(places[:-1], places[1:], feeds, strict=True):
                strokes[-1] += self._moves(start, end, feed)[1:]
            here = places[-1] if linked else None
        return [self._creeping(stroke, link_feed) for stroke in strokes] if self.window else strokes

    def _stops(self, each: BallPass) -> tuple[list[float], list[float]]:
        """The a at which a pass's feed changes, with its ends, and the feed from each to the next."""
        slow = self.feed_per_tooth
        if each.fast is None or each.fast[0] >= each.end or each.fast[1] <= each.start:
            return [each.start, each.end], [slow]
        first, last, fast = each.fast
        return [each.start, max(first, each.start), min(last, each.end), each.end], [slow, fast, slow]

    def _creeping(self, stroke: Stroke, creep: float) -> Stroke:
        """The stroke with a slow end to its plunge, and a slow start to its retract."""
        up = np.array([0.0, 0.0, _CREEP_LENGTH])
        return [FeedMove(stroke[0].tip + up, self.feed_per_tooth), *stroke, FeedMove(stroke[-1].tip + up, creep)]

    def _moves(self, start: Floats, end: Floats, feed: float) -> Stroke:
        """Moves from one place to another. Each is halved until the ball's centre strays too little in its middle."""
        places = np.array([start, end])
        if abs(end[1] - start[1]) > 1e-9:
            along = self.frame.face.section.cut_at_joints(start[1], end[1])
            places = start + (end - start) * ((along - start[1]) / (end[1] - start[1]))[:, None]
        while True:
            centres, axes = self._centres(places), self.axes(places)
            tips = centres - self.radius * axes
            rotaries = np.zeros((len(places), 2)) if self.lean_rad is None else rotaries_for(axes)
            reached = _middles(tips) + self.radius * tool_axes(_middles(rotaries))
            stray = np.linalg.norm(reached - self._centres(_middles(places)), axis=1)
            coarse = np.flatnonzero(stray > CHORD_SHARE * self.cusp)
            if not len(coarse):
                return [FeedMove(tip, feed, (a, c)) for tip, (a, c) in zip(tips, rotaries, strict=True)]
            places = np.insert(places, coarse + 1, _middles(places)[coarse], axis=0)

    def _centres(self, places: Floats) -> Floats:
        points, normals = self.frame.face.at(places)
        return points + self.radius * normals


def _middles(rows: Floats) -> Floats:
    return (rows[:-1] + rows[1:]) / 2

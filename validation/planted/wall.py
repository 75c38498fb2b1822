"""A wall that the side of an end mill makes through the whole part, and its faults."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from kinematics.support.arrays import Floats
from validation.planted import reference
from validation.planted.chance import Chance
from validation.planted.outline import BlendedCurve
from validation.planted.program import FeedMove, PlannedCut, Stroke
from validation.planted.truth import Figures, Flaw, StylusTrack, Unsuitable, arcs, feed_marks

# The stock stands at least this far out from the wall.
SIDE_ALLOWANCE = 0.8
# The middle of a fault keeps this far from the wall's edges.
_EDGE = 1.0


@dataclass(frozen=True, eq=False)
class WallFinish:
    """A climb cut along a plan of lines and arcs, with the part on the side of smaller y. Its top is at z = 0."""

    plan: BlendedCurve
    start_y: float
    height: float
    radius: float
    flutes: int
    feed_per_tooth: float
    rpm: int

    def mark(self, feed_per_tooth: float, curvature: float) -> float:
        """The height of the feed marks in down milling, after Martellotti: f² / 8r (1 − fN / 2πr)².

        On an arc the feed is that of the tool's centre, which divides the height by 1 + κr.
        """
        trochoid = (1 - feed_per_tooth * self.flutes / (math.tau * self.radius)) ** 2
        return feed_per_tooth**2 / (8 * self.radius * trochoid * (1 + curvature * self.radius))

    def figures(self) -> Figures:
        """Bounds for the clean wall, from its most concave place."""
        curvatures = [self.plan.curvature((start + end) / 2) for start, end in pairwise(self.plan.joints)]
        height_um = 1000 * self.mark(self.feed_per_tooth, min(curvatures))
        return arcs(height_um, height_um)

    def points(self, distances: Floats, z: float, offset: float = 0.0) -> Floats:
        """The (n, 3) points that stand `offset` out from the wall."""
        points, normals = self.plan.at(distances)
        return np.column_stack([points + offset * normals + (0, self.start_y), np.full(len(points), z)])

    def stock_y(self) -> float:
        """Where the stock's side is."""
        return self.start_y + float(self.plan.polyline(0.01)[:, 1].max()) + SIDE_ALLOWANCE

    def follow(self, start: float, end: float, feed: float, standoff: float = 0.0, z: float | None = None) -> Stroke:
        """A move to `start` and moves along the wall to `end`, with the tool's side `standoff` out from it."""
        distances = self.plan.cut_at_joints(start, end)
        z = -self.height - 1 if z is None else z
        tips = self.points(distances, z, self.radius + standoff)
        moves = [FeedMove(tips[0], feed)]
        for middle, tip in zip((distances[:-1] + distances[1:]) / 2, tips[1:], strict=True):
            curvature = self.plan.curvature(middle)
            centre = self.points(np.array([middle]), z, -1 / curvature)[0] if curvature else None
            moves.append(FeedMove(tip, feed, centre=centre, clockwise=curvature > 0))
        return moves

    def cutting(self, detour: tuple[float, float, float, float] | None = None, **tool: float) -> PlannedCut:
        """The operation. A detour is a stretch's two ends, with its feed per tooth and its standoff."""
        start, end, feed = -self.radius - 2, self.plan.length + self.radius + 2, self.feed_per_tooth
        finish = self.follow(start, end, feed)
        amplitude = float(np.ptp(self.plan.polyline(0.01)[:, 1])) + SIDE_ALLOWANCE
        roughing = [_shifted(finish, count * self.radius) for count in range(int(amplitude / self.radius), 0, -1)]
        if detour:
            finish = self.follow(start, detour[0], feed) + self.follow(*detour) + self.follow(detour[1], end, feed)
        table: dict[str, float | str] = {"shape": "flat", "diameter": 2 * self.radius, "dish_deg": 2.0}
        return PlannedCut("Contour", table | {"flutes": self.flutes, **tool}, self.rpm, [*roughing, finish])

    def stretch(self, chance: Chance, least: float) -> tuple[float, float]:
        """A random stretch of the wall."""
        if self.plan.length - 2 * _EDGE < least:
            raise Unsuitable
        return chance.stretch(_EDGE, self.plan.length - _EDGE, least)

    def site(self, stretch: tuple[float, float]) -> tuple[Floats, float]:
        """Points along a stretch at half its height, and how far any of it is from one."""
        return self.points(np.linspace(*stretch, 101), -self.height / 2), self.height / 2 + (
            stretch[1] - stretch[0]
        ) / 200


def missing_pass(chance: Chance, wall: WallFinish) -> Flaw:
    """Over a stretch, the tool keeps to the offset of the pass before the last."""
    standoff = min(0.5, chance.excess() * wall.figures().deviation_um / 1000 * 1.2)
    # From each end of the stretch, the tool's side cuts √(2 r δ) into it, and further on a concave arc.
    stretch = wall.stretch(chance, max(2.0, 4 * math.sqrt(2 * wall.radius * standoff)))
    cutting = wall.cutting((*stretch, wall.feed_per_tooth, standoff))
    return Flaw(Figures(1000 * standoff), *wall.site(stretch), (cutting,))


def fast_stretch(chance: Chance, wall: WallFinish) -> Flaw:
    """A stretch is cut at a higher feed."""
    slow = wall.feed_per_tooth
    fast = slow * chance.uniform(1.4, 3.0)
    stretch = wall.stretch(chance, max(2.0, 4 * fast))
    distances = wall.plan.cut_at_joints(*stretch)
    most_convex = max(wall.plan.curvature(middle) for middle in (distances[:-1] + distances[1:]) / 2)
    crest = wall.mark(fast, most_convex)
    touches = feed_marks(0.0, wall.plan.length + fast, stretch, slow, fast)
    # The circles' marks are scaled to the trochoid's, but never raised: the slow ones would rise too far.
    share = min(1.0, crest / (fast**2 / (8 * wall.radius)))

    def heights(places: Floats) -> Floats:
        return share * reference.under_circles(places, touches, wall.radius)

    reading, cutoff = StylusTrack(heights, sum(stretch) / 2, 0.0, wall.plan.length, (slow, fast)).measure(chance)
    figures = Figures(1000 * crest, *reading, 1000 * crest)
    return Flaw(figures, *wall.site(stretch), (wall.cutting((*stretch, fast, 0.0)),), cutoff, ideal=True)


def scratch(chance: Chance, wall: WallFinish) -> Flaw:
    """A slitting saw of the end mill's diameter grazes the wall along a stretch."""
    depth = chance.excess() * wall.figures().deviation_um / 1000 * 1.2
    stretch, z = wall.stretch(chance, 2.0), -chance.uniform(_EDGE, wall.height - _EDGE)
    graze = wall.follow(*stretch, 0.02, -depth, z)
    clear = [FeedMove(tip, 0.02) for tip in wall.points(np.array(stretch), z, wall.radius + 0.5)]
    saw: dict[str, float | str] = {"shape": "disc", "diameter": 2 * wall.radius, "flutes": 8}
    saw["width"] = round(chance.uniform(0.1, 0.3), 2)
    cutting = PlannedCut("Slit", saw, 6000, [[clear[0], *graze, clear[1]]])
    places, reach = replace(wall, height=0.0).site(stretch)
    return Flaw(Figures(1000 * depth), places + np.array([0, 0, z]), reach, (cutting,))


def wrong_tool(chance: Chance, wall: WallFinish) -> Flaw:
    """The mill is of another diameter than the path was made for, whether or not the job's table admits it."""
    error_um = chance.excess() * wall.figures().deviation_um * 1.2
    diameter = 2 * (wall.radius + chance.choice([-1, 1]) * error_um / 1000)
    places, _ = wall.site((0.0, wall.plan.length))
    if chance.happens(0.5):
        return Flaw(Figures(error_um), places, math.inf, (wall.cutting(diameter=diameter),))
    return Flaw(Figures(error_um, 0, 0, error_um), places, math.inf, (wall.cutting(true_diameter=diameter),))


def _shifted(stroke: Stroke, y: float) -> Stroke:
    shift = np.array([0.0, y, 0.0])
    return [
        move._replace(tip=move.tip + shift, centre=None if move.centre is None else move.centre + shift)
        for move in stroke
    ]

"""Random parts: a main surface of each kind, often with a faced terrace a step below it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kinematics.support.arrays import Floats
from validation.planted import solid
from validation.planted.ball import LEAST_ALLOWANCE, BallFinish
from validation.planted.chance import Chance
from validation.planted.facing import Facing
from validation.planted.holes import ThroughHole
from validation.planted.outline import BlendedCurve, s_bend
from validation.planted.sheet import PassFrame, RuledFace
from validation.planted.truth import Figures, worst_of
from validation.planted.wall import WallFinish

SMALLEST, LARGEST = 20.0, 500.0
# A ball's passes are about this long in all, which keeps a job to a few seconds.
_BALL_PATH = 15_000.0
# Curved passes take many blocks, so only parts up to this length have them.
_LONGEST_WITH_CURVED_PASSES = 60.0


@dataclass(frozen=True)
class PartOrder:
    """What is asked of a part before it is drawn."""

    length: float
    designed: bool  # whether its job has a design, so that all of it must be made
    terraced: bool


@dataclass(frozen=True, eq=False)
class DrawnPart:
    """A part and the operations that make its faces. It has a ball's face, a wall, or neither; and perhaps a facing."""

    length: float
    sides: tuple[float, float]  # the stock's range of y
    bottom: float
    top: float  # of the stock
    ball: BallFinish | None = None
    wall: WallFinish | None = None
    facing: Facing | None = None

    @property
    def finishes(self) -> list[Facing | BallFinish | WallFinish]:
        """Its operations, in order."""
        return [finish for finish in (self.facing, self.ball, self.wall) if finish]

    def figures(self) -> Figures:
        """Bounds for all its faces."""
        return worst_of(finish.figures() for finish in self.finishes)

    def stock(self) -> Floats:
        """The stock's triangles."""
        top = np.array([[[x, y, self.top] for y in self.sides] for x in (0.0, self.length)])
        return solid.closed(solid.grid_triangles(top), self.bottom)

    def design(self, holes: Sequence[ThroughHole], tolerance: float) -> Floats:
        """The design's triangles, within `tolerance` of its curved faces."""
        grid = self._main_grid(tolerance)
        if self.facing is None:
            return solid.closed(solid.grid_triangles(grid), self.bottom)
        face = self.facing.frame.face
        y, z = face.start
        foot = grid[:, :1] * (1, 1, 0) + (0, 0, z)
        border = np.concatenate([foot[:, 0], [[0.0, y, z], [self.length, y, z]]])
        upper = [solid.pierced_triangles(border, [hole.rim(tolerance) for hole in holes])]
        if self.ball or self.wall:
            upper.append(solid.grid_triangles(np.concatenate([foot, grid], axis=1)))
        return solid.closed(np.concatenate(upper), self.bottom)

    def _main_grid(self, tolerance: float) -> Floats:
        """The upper side over y ≥ 0, as a grid of points."""
        if self.wall:
            plan = self.wall.plan.polyline(tolerance)
            plan[-1, 0] = self.length
            return np.array([[[x, 0.0, 0.0], [x, y + self.wall.start_y, 0.0]] for x, y in plan])
        section = self.ball.frame.face.section.polyline(tolerance) if self.ball else np.zeros((1, 2))
        return np.array([[[x, y, z] for y, z in section] for x in (0.0, self.length)])


def faced_plane(chance: Chance, order: PartOrder) -> DrawnPart:
    """A plate faced at any angle. Its allowance is often only a little more than its marks' height."""
    width = chance.uniform(max(SMALLEST, order.length / 3), order.length)
    marks_um = chance.spread(1.5, 8)
    depth = chance.uniform(0.2, 1.0) if chance.happens(0.5) else 1.2 * chance.excess() * marks_um / 1000
    face = RuledFace(order.length, BlendedCurve([(width, 0.0)]), (-width, 0.0))
    facing = _facing(chance, PassFrame(face, chance.uniform(0, math.pi)), marks_um, depth, chance.happens(0.5))
    return DrawnPart(order.length, (-width, 0.0), -chance.uniform(5, 20), depth, facing=facing)


def level_plane(chance: Chance, order: PartOrder) -> DrawnPart:
    """A level plane, finished with a ball at any angle."""
    return _ball_plane(chance, order, 0.0)


def tilted_plane(chance: Chance, order: PartOrder) -> DrawnPart:
    """A plane that slopes by up to 45°, finished with a ball at any angle."""
    return _ball_plane(chance, order, chance.choice([-1, 1]) * math.radians(chance.uniform(5, 45)))


def fillets(chance: Chance, order: PartOrder) -> DrawnPart:
    """Two levels that a concave and a convex fillet blend, finished along them or across."""
    radius, stepover = _ball_sizes(chance, order.length, 25.0)
    turn_rad = chance.choice([-1, 1]) * math.radians(chance.uniform(20, 45))
    radii = radius * chance.uniform(3, 6), radius * chance.uniform(3, 6)
    bend = s_bend(*radii, turn_rad, chance.choice([0.0, chance.uniform(1, 6)]))
    section = BlendedCurve([(chance.uniform(3, 8), 0.0), *bend, (chance.uniform(3, 8), 0.0)])
    ball = _ball(chance, _curved_frame(chance, order, section), radius, stepover, 1.0 + stepover)
    return _under_ball(chance, order, ball)


def five_axis(chance: Chance, order: PartOrder) -> DrawnPart:
    """A convex or concave cylinder, finished by a ball that leans from its normal, with both rotaries moving."""
    radius, stepover = _ball_sizes(chance, 3 * order.length, 20.0)
    width = chance.uniform(16, 24)
    curvature = chance.choice([1, 1, -1]) / max(4 * radius, width / math.radians(chance.uniform(20, 50)))
    section = BlendedCurve([(width, curvature)], curvature * width / 2)
    lean_rad = math.radians(chance.uniform(15, 35))
    # The leaning tool must reach the top of the stock at the ends, which is under 4 mm above the face.
    ball = _ball(chance, _curved_frame(chance, order, section), radius, stepover, 3.0, lean_rad=lean_rad)
    return _under_ball(chance, order, ball)


def straight_wall(chance: Chance, order: PartOrder) -> DrawnPart:
    """A plane wall."""
    return _with_wall(chance, order, chance.choice([3.0, 4.0, 5.0, 6.0, 8.0]), BlendedCurve([(order.length, 0.0)]))


def curved_wall(chance: Chance, order: PartOrder) -> DrawnPart:
    """A wall that runs from a line into a concave and a convex arc, and into a line again."""
    radius = chance.choice([3.0, 4.0, 5.0, 6.0, 8.0] if order.length > 80 else [2.0, 3.0])
    radii = [radius * chance.spread(3, max(4, order.length / radius / 6)) for _ in range(2)]
    turn_rad = math.radians(chance.uniform(15, 60))
    bend = s_bend(radii[0], radii[1], turn_rad, chance.choice([0.0, chance.uniform(1, 6)]))
    lines = max(6.0, order.length - BlendedCurve(bend).polyline(1.0)[-1, 0])
    before = chance.uniform(3, lines - 3)
    return _with_wall(chance, order, radius, BlendedCurve([(before, 0.0), *bend, (lines - before, 0.0)]))


SURFACES: dict[str, Callable[[Chance, PartOrder], DrawnPart]] = {
    "faced plane": faced_plane,
    "level plane": level_plane,
    "tilted plane": tilted_plane,
    "straight wall": straight_wall,
    "curved wall": curved_wall,
    "fillets": fillets,
    "5-axis": five_axis,
}


def _ball_sizes(chance: Chance, length: float, width: float) -> tuple[float, float]:
    """A ball's radius and its stepover, for cusps of 2 to 25 µm. A larger face gets the wider stepovers."""
    while True:
        radius = chance.choice([1.5, 2.0, 3.0, 4.0, 5.0, 6.0])
        stepover = round(math.sqrt(8 * radius * chance.spread(0.002, 0.025)), 3)
        if stepover >= min(0.7, length * width / _BALL_PATH):
            return radius, stepover


def _ball(
    chance: Chance, frame: PassFrame, radius: float, stepover: float, overrun: float, lean_rad: float | None = None
) -> BallFinish:
    feed_per_tooth = stepover * chance.uniform(0.09, 0.14)
    return BallFinish(frame, radius, stepover, feed_per_tooth, chance.choice([15000, 18000, 24000]), overrun, lean_rad)


def _curved_frame(chance: Chance, order: PartOrder, section: BlendedCurve) -> PassFrame:
    across = order.length <= _LONGEST_WITH_CURVED_PASSES and chance.happens(0.7)
    return PassFrame(RuledFace(order.length, section), math.pi / 2 if across else 0.0)


def _ball_plane(chance: Chance, order: PartOrder, slope_rad: float) -> DrawnPart:
    """With no design, the passes may end inside the stock, and leave a rim."""
    radius, stepover = _ball_sizes(chance, order.length, 16.0)
    widest = min(order.length, _BALL_PATH * stepover / order.length, 20 / max(abs(math.sin(slope_rad)), 0.01))
    face = RuledFace(order.length, BlendedCurve([(chance.uniform(16, max(16, widest)), 0.0)], slope_rad))
    frame = PassFrame(face, chance.uniform(0, math.pi) if chance.happens(0.8) else 0.0)
    ball = _ball(chance, frame, radius, stepover, 1.0 + stepover)
    if not order.designed and chance.happens(0.6):
        a, b = frame.coordinates(np.array([face.length, face.width]) / 2)
        halves = [
            max(8.0, chance.uniform(0.25, 0.45) * (end - start)) for start, end in (frame.along(b), frame.breadth())
        ]
        window = (a - halves[0], a + halves[0]), (b - halves[1], b + halves[1])
        # A pass that runs off the part must take all of its rim with it.
        ball = replace(ball, window=window, overrun=2 * (radius + stepover))
    return _under_ball(chance, order, ball)


def _under_ball(chance: Chance, order: PartOrder, ball: BallFinish) -> DrawnPart:
    section = ball.frame.face.section
    points = section.at(np.linspace(0, section.length, 201))[0]
    top = float(points[:, 1].max()) + chance.uniform(LEAST_ALLOWANCE, 0.5) + 0.01
    # Past the face's edge the ball goes on down the slope, and its bottom is lower than where it touches.
    reached = section.at(np.linspace(-ball.overrun, section.length + ball.overrun, 201))[0]
    floor = float(reached[:, 1].min()) - ball.radius / 3 - chance.uniform(0.3, 2)
    facing = _terrace(chance, order, order.length, floor, top, ball.figures().deviation_um)
    sides = (facing.frame.face.start[0] if facing else 0.0, float(points[-1, 0]))
    return DrawnPart(order.length, sides, floor - chance.uniform(4, 12), top, ball=ball, facing=facing)


def _with_wall(chance: Chance, order: PartOrder, radius: float, plan: BlendedCurve) -> DrawnPart:
    """The part's top is the stock's own."""
    feed_per_tooth = math.sqrt(8 * radius * chance.spread(0.001, 0.004))
    height, length = chance.uniform(7, 20), float(plan.polyline(1.0)[-1, 0])
    wall = WallFinish(plan, chance.uniform(8, 15), height, radius, chance.choice([2, 3]), feed_per_tooth, 4000)
    facing = _terrace(chance, order, length, -chance.uniform(0.3, 3), 0.0, wall.figures().deviation_um)
    sides = (facing.frame.face.start[0] if facing else 0.0, wall.stock_y())
    return DrawnPart(length, sides, -height, 0.0, wall=wall, facing=facing)


def _terrace(chance: Chance, order: PartOrder, length: float, z: float, top: float, main_um: float) -> Facing | None:
    """The facing of a terrace at `z`, whose marks are lower than the main surface's."""
    if not order.terraced:
        return None
    width = chance.uniform(12, max(13, 0.8 * length))
    face = RuledFace(length, BlendedCurve([(width, 0.0)]), (-width, z))
    return _facing(chance, PassFrame(face, 0.0), min(6.0, main_um * chance.uniform(0.4, 0.8)), top - z, bull=False)


def _facing(chance: Chance, frame: PassFrame, marks_um: float, depth: float, bull: bool) -> Facing:
    """A facing whose dish leaves marks of that height, with a cutter that takes a few passes to cover the face."""
    wanted = frame.face.width / chance.uniform(2.5, 7)
    diameter = min(
        (6.0, 8.0, 10.0, 12.0, 16.0, 20.0, 25.0, 32.0, 40.0, 50.0, 63.0), key=lambda size: abs(size - wanted)
    )
    corner_radius = chance.choice([0.4, 0.5] if diameter < 12 else [0.8, 1.0]) if bull else 0.0
    dish_deg = chance.choice([1.0, 1.5, 2.0] if marks_um > 2 else [0.5, 1.0])
    feed_per_tooth = marks_um / 1000 / math.tan(math.radians(dish_deg))
    stepover = (diameter - 2 * corner_radius) * chance.uniform(0.7, 0.9)
    flutes = 2 if diameter < 12 else 4
    return Facing(frame, diameter / 2, corner_radius, dish_deg, flutes, stepover, feed_per_tooth, 8000, depth)

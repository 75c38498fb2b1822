"""A level face that the end of a flat or bull-nosed mill makes, and its faults."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinematics.support.arrays import Floats
from validation.planted.chance import Chance
from validation.planted.program import TOOL_LENGTH, FeedMove, PlannedCut
from validation.planted.sheet import PassFrame
from validation.planted.truth import SAWTOOTH_RA, Figures, Flaw, StylusTrack, Unsuitable

# The a, the b and the feed per tooth of each move of a pass, in the direction of a.
Waypoints = list[tuple[float, float, float]]


@dataclass(frozen=True, eq=False)
class Facing:
    """A zig-zag that runs off the face at both ends. The tool's side ends on the face's edge of greatest b."""

    frame: PassFrame
    radius: float
    corner_radius: float
    dish_deg: float
    flutes: int
    stepover: float
    feed_per_tooth: float
    rpm: int
    depth: float  # of the stock over the face

    @cached_property
    def passes(self) -> list[float]:
        """The b of each pass. The first leaves the wall of a step, if one stands there."""
        first, last = self.frame.breadth()
        flat = self.radius - self.corner_radius
        return [float(b) for b in np.arange(last - flat, first + flat - self.stepover - 0.5, -self.stepover)]

    def sawtooth_um(self, feed_per_tooth: float) -> float:
        """The height of the marks that one side of a dished end leaves: f tan(dish)."""
        return 1000 * feed_per_tooth * math.tan(math.radians(self.dish_deg))

    def figures(self) -> Figures:
        """Bounds for the clean face, and for the wall of a step. Down milling at most doubles that wall's f²/8r."""
        height_um = max(self.sawtooth_um(self.feed_per_tooth), 2000 * self.feed_per_tooth**2 / (8 * self.radius))
        # Where the back of the tool cuts into the front's marks, their Ra may be a little above a sawtooth's.
        return Figures(height_um, 1.2 * SAWTOOTH_RA * height_um, height_um, height_um)

    def waypoints(self, b: float) -> Waypoints:
        """The two ends of a clean pass."""
        return [(a, b, self.feed_per_tooth) for a in self.frame.along(b, -self.radius - 2)]

    def cutting(self, changed: dict[float, Waypoints] | None = None, **tool: float) -> PlannedCut:
        """The operation, with some passes changed or with changes to the tool's table."""
        table: dict[str, float | str] = {"shape": "flat", "diameter": 2 * self.radius}
        if self.corner_radius:
            table |= {"shape": "bull", "corner_radius": self.corner_radius}
        table |= {"dish_deg": self.dish_deg, "flutes": self.flutes, **tool}
        strokes = []
        for b in self.passes:
            waypoints = (changed or {}).get(b, self.waypoints(b))
            if waypoints:
                a, across, feeds = np.array(waypoints).T
                tips = self.frame.face.at(self.frame.places(a, across))[0]
                strokes.append([FeedMove(tip, feed) for tip, feed in zip(tips, feeds, strict=True)])
        return PlannedCut("Face", table, self.rpm, strokes)


def rib(chance: Chance, facing: Facing) -> Flaw:
    """A pass swerves from its neighbour, and leaves a thin wall of raw stock between them."""
    gap = 2 * facing.radius + chance.uniform(0.1, 0.3)
    return _swerve(chance, facing, gap, facing.depth)


def wide_stepover(chance: Chance, facing: Facing) -> Flaw:
    """A bull-nosed mill swerves until its corner leaves a cusp, which is √(8 r h − 4 h²) wide."""
    height = chance.excess() * facing.figures().deviation_um / 1000 * chance.uniform(1.2, 3)
    if height > min(facing.corner_radius / 2, facing.depth):
        raise Unsuitable
    flat = facing.radius - facing.corner_radius
    return _swerve(chance, facing, 2 * flat + math.sqrt(8 * facing.corner_radius * height - 4 * height**2), height)


def missing_pass(chance: Chance, facing: Facing) -> Flaw:
    """A pass is left out, and a band of raw stock stays between its neighbours."""
    if len(facing.passes) < 3:
        raise Unsuitable
    b = chance.choice(facing.passes[1:-1])
    stretch = facing.frame.along(b, 1.0)
    if stretch[1] - stretch[0] < 2:
        raise Unsuitable
    places, reach = facing.frame.patch(stretch, (b, b))
    return Flaw(Figures(1000 * facing.depth), places, reach + facing.radius, (facing.cutting({b: []}),))


def fast_stretch(chance: Chance, facing: Facing) -> Flaw:
    """A pass runs at a higher feed for long enough that its back, too, crosses a stretch at that feed.

    The back's marks face the other way, and lower the front's. At most they leave triangles of half the height.
    """
    b = chance.choice(facing.passes)
    start, end = facing.frame.along(b, 1.0)
    slow = facing.feed_per_tooth
    fast = slow * chance.uniform(4.5, 9)
    if end - start < max(2, 4 * fast) or fast * facing.flutes > facing.radius:
        raise Unsuitable
    if facing.sawtooth_um(fast) > 1000 * facing.depth:
        raise Unsuitable  # the stock is too thin to hold the marks
    first, last = chance.stretch(start, end, max(2, 4 * fast))
    before, after = facing.waypoints(b)
    waypoints = [before, (first - facing.radius, b, slow), (last + facing.radius, b, fast), after]

    def heights(places: Floats) -> Floats:
        feeds = np.where((places > first) & (places < last), fast, slow)
        from_tooth = np.abs((places - first + feeds / 2) % feeds - feeds / 2)
        return np.asarray(from_tooth * math.tan(math.radians(facing.dish_deg)))

    reading, cutoff = StylusTrack(heights, (first + last) / 2, start, end, (slow, fast)).measure(chance)
    crest_um = facing.sawtooth_um(fast) / 2
    places, reach = facing.frame.patch((first, last), (b, b))
    cuttings = (facing.cutting({b: waypoints}),)
    return Flaw(Figures(crest_um, *reading, crest_um), places, reach + 2 * facing.radius, cuttings, cutoff, ideal=True)


def wrong_tool(chance: Chance, facing: Facing) -> Flaw:
    """The mill is of another length than the control believes."""
    error_um = min(chance.excess() * facing.figures().deviation_um * 1.2, 900 * facing.depth)
    face = facing.frame.face
    middle = face.at(np.array([[face.length / 2, face.width / 2]]))[0]
    cutting = facing.cutting(true_length=TOOL_LENGTH + chance.choice([-1, 1]) * error_um / 1000)
    return Flaw(Figures(error_um, 0, 0, error_um), middle, math.inf, (cutting,))


def _swerve(chance: Chance, facing: Facing, gap: float, height: float) -> Flaw:
    """Over a stretch, a pass steps aside until it is `gap` from the one before, which leaves a ridge of that height."""
    if len(facing.passes) < 2:
        raise Unsuitable
    number = chance.randrange(1, len(facing.passes))
    b, aside = facing.passes[number], facing.passes[number - 1] - gap
    ridge = aside + gap / 2
    start, end = facing.frame.along(ridge, 1.0)
    if end - start < 2:
        raise Unsuitable
    first, last = chance.stretch(start, end)
    # From where it steps aside, the tool's rim still cuts this far along the ridge.
    rim = math.sqrt(facing.radius**2 - (ridge - b) ** 2)
    feed = facing.feed_per_tooth
    before, after = facing.waypoints(b)
    corners = [(first - rim, b), (first - rim, aside), (last + rim, aside), (last + rim, b)]
    waypoints = [(a, across, feed) for a, across in corners]
    waypoints = [(min(before[0], first - rim - 1), b, feed), *waypoints, (max(after[0], last + rim + 1), b, feed)]
    places, reach = facing.frame.patch((first, last), (ridge, ridge))
    # The top of a tall rib may be nearer to the wall of a step than to the floor, but the wall is a diameter away.
    figures = Figures(1000 * min(height, facing.radius))
    return Flaw(figures, places, reach + height, (facing.cutting({b: waypoints}),))

"""Holes drilled through a level face, and their faults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kinematics.support.arrays import Floats
from validation.planted.chance import Chance
from validation.planted.program import FeedMove, PlannedCut
from validation.planted.sheet import RuledFace
from validation.planted.truth import Figures, Flaw

# The least material between a hole and an edge, or another hole.
_WEB = 1.5


@dataclass(frozen=True, eq=False)
class ThroughHole:
    """A hole along z, from `top` through the part's underside."""

    name: str
    top: Floats
    bottom: float
    diameter: float

    def cutting(self) -> PlannedCut:
        """The operation that drills it, until the drill's point is wholly through."""
        tip = np.array([*self.top[:2], self.bottom - self.diameter / 2 - 1])
        tool: dict[str, float | str] = {"shape": "drill", "diameter": self.diameter, "flutes": 2}
        return PlannedCut(self.name, tool, 5000, [[FeedMove(tip, 0.05)]])

    def rim(self, tolerance: float) -> Floats:
        """The (n, 3) corners of a polygon that keeps within `tolerance` of its top edge."""
        count = math.ceil(math.pi / math.acos(1 - 2 * tolerance / self.diameter))
        angles = np.linspace(0, math.tau, count, endpoint=False)
        outwards = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
        return np.asarray(self.top + self.diameter / 2 * outwards)

    def clear_of(self, point: Floats, distance: float) -> bool:
        """Whether its edge keeps that far from a point, seen from above."""
        return math.dist(self.top[:2], point[:2]) > self.diameter / 2 + distance

    def site(self) -> tuple[Floats, float]:
        """Points on its axis, and how far any of it is from one."""
        return np.linspace(self.top, [*self.top[:2], self.bottom], 21), self.diameter / 2 + 1


def draw_hole(chance: Chance, face: RuledFace, bottom: float, number: int) -> ThroughHole:
    """A hole of 2 mm or more, anywhere on the face."""
    diameter = round(chance.spread(2, min(16, face.width / 2, face.length / 2)), 1)
    top = face.at(face.somewhere(chance, diameter / 2 + _WEB)[None])[0][0]
    return ThroughHole(f"Drill {number}", top, bottom, diameter)


def fits_among(hole: ThroughHole, others: Sequence[ThroughHole]) -> bool:
    """Whether a hole keeps clear of the others."""
    return all(hole.clear_of(other.top, other.diameter / 2 + _WEB) for other in others)


def missing_hole(hole: ThroughHole) -> Flaw:
    """The hole is never drilled, so the stock on its axis is a radius from the design."""
    return Flaw(Figures(1000 * hole.diameter / 2), *hole.site(), (replace(hole.cutting(), strokes=[]),))


def small_hole(chance: Chance, hole: ThroughHole, clean_um: float) -> Flaw:
    """The hole is drilled a little too small, or only with its pilot drill."""
    left = chance.excess() * clean_um / 1000 if chance.happens(0.6) else hole.diameter * chance.uniform(0.1, 0.38)
    left = min(left, 0.38 * hole.diameter)
    return Flaw(Figures(1000 * left), *hole.site(), (replace(hole, diameter=hole.diameter - 2 * left).cutting(),))

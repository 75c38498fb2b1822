"""A face of the part, and the frame of the passes that cover it."""

import math
from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Floats
from validation.planted.chance import Chance
from validation.planted.outline import BlendedCurve


@dataclass(frozen=True, eq=False)
class RuledFace:
    """A section in y and z, drawn out along x. A place on it is (x, t), where t is the distance along the section."""

    length: float
    section: BlendedCurve
    start: tuple[float, float] = (0.0, 0.0)  # y and z at t = 0

    @property
    def width(self) -> float:
        """Its size along the section."""
        return self.section.length

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """The (n, 3) points and normals at (n, 2) places."""
        points, normals = self.section.at(places[:, 1])
        return np.column_stack([places[:, 0], points + self.start]), np.column_stack([np.zeros(len(places)), normals])

    def somewhere(self, chance: Chance, margin: float) -> Floats:
        """A random place that is at least `margin` from its edges."""
        return np.array([chance.uniform(margin, size - margin) for size in (self.length, self.width)])

    def span(self, place: Floats, direction: Floats, margin: float = 0.0) -> tuple[float, float]:
        """How far back and on a line through `place` stays `margin` inside the edges. They cross if it never does."""
        first, last = -math.inf, math.inf
        for start, step, size in zip(place, direction, (self.length, self.width), strict=True):
            if abs(step) > 1e-9:
                ends = sorted([(margin - start) / step, (size - margin - start) / step])
                first, last = max(first, ends[0]), min(last, ends[1])
            elif not margin <= start <= size - margin:
                return math.inf, -math.inf
        return first, last


@dataclass(frozen=True, eq=False)
class PassFrame:
    """Coordinates on a face: a runs along the passes, at an angle to x, and b across them."""

    face: RuledFace
    angle_rad: float

    @property
    def directions(self) -> Floats:
        """The directions of a and of b, as rows."""
        cos, sin = math.cos(self.angle_rad), math.sin(self.angle_rad)
        return np.array([[cos, sin], [-sin, cos]])

    def places(self, a: Floats | float, b: Floats | float) -> Floats:
        """The face's (n, 2) places."""
        return np.asarray(np.column_stack(np.broadcast_arrays(a, b)) @ self.directions)

    def coordinates(self, place: Floats) -> tuple[float, float]:
        """The a and b of one of the face's places."""
        a, b = self.directions @ place
        return float(a), float(b)

    def breadth(self) -> tuple[float, float]:
        """The least and the greatest b on the face."""
        corners = [self.coordinates(np.array([x, t]))[1] for x in (0, self.face.length) for t in (0, self.face.width)]
        return min(corners), max(corners)

    def along(self, b: float, margin: float = 0.0) -> tuple[float, float]:
        """The range of a over which a pass is `margin` inside the face's edges."""
        return self.face.span(self.places(0.0, b)[0], self.directions[0], margin)

    def across(self, a: float) -> tuple[float, float]:
        """The range of b over which a line across the passes is on the face."""
        return self.face.span(self.places(a, 0.0)[0], self.directions[1])

    def patch(self, a: tuple[float, float], b: tuple[float, float]) -> tuple[Floats, float]:
        """Points spread over a rectangle, with its middle in their middle, and how far any of it is from one."""
        along, across = np.meshgrid(np.linspace(*a, 41), np.linspace(*b, 11))
        reach = math.hypot((a[1] - a[0]) / 80, (b[1] - b[0]) / 20)
        return self.face.at(self.places(along.ravel(), across.ravel()))[0], reach

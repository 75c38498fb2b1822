"""A smooth plane curve of lines and arcs: the section of a surface, or the plan of a wall."""

import math
from collections.abc import Sequence

import numpy as np

from kinematics.support.arrays import Floats


class BlendedCurve:
    """Lines and arcs that join without a corner, addressed by the distance along them.

    The material lies to its right, and a positive curvature is convex. It runs on straight beyond both ends.
    """

    def __init__(self, pieces: Sequence[tuple[float, float]], heading_rad: float = 0.0) -> None:
        """Each piece is a length and a curvature. The curve starts at the origin."""
        lengths, curvatures = np.array([(0.0, 0.0), *pieces, (0.0, 0.0)]).T
        self.joints: Floats = np.cumsum(lengths)[:-1]  # its two ends among them
        self.length = float(self.joints[-1])
        self.sharpest = float(np.abs(curvatures).max())
        self._curvatures = curvatures
        self._starts = np.concatenate([[0.0], self.joints])
        self._headings = heading_rad - np.concatenate([[0.0], np.cumsum(lengths * curvatures)[:-1]])
        chords = _chords(self._headings, curvatures, lengths)
        self._origins = np.cumsum(chords, axis=0) - chords

    def curvature(self, distance: float) -> float:
        """The curvature at a place."""
        return float(self._curvatures[np.searchsorted(self.joints, distance)])

    def at(self, distances: Floats) -> tuple[Floats, Floats]:
        """The (n, 2) points and outward normals at those distances."""
        piece = np.searchsorted(self.joints, distances)
        into, curvatures = distances - self._starts[piece], self._curvatures[piece]
        headings = self._headings[piece] - curvatures * into
        points = self._origins[piece] + _chords(self._headings[piece], curvatures, into)
        return points, np.column_stack([-np.sin(headings), np.cos(headings)])

    def cut_at_joints(self, start: float, end: float) -> Floats:
        """The distances `start` and `end` with the joints between them, in order from one to the other."""
        between = self.joints[(self.joints > min(start, end)) & (self.joints < max(start, end))]
        return np.concatenate([[start], between if start < end else between[::-1], [end]])

    def polyline(self, tolerance: float) -> Floats:
        """(n, 2) points whose chords keep within `tolerance` of it: a chord c lies c²κ/8 off an arc."""
        distances = [0.0]
        for start, end in zip(self.joints[:-1], self.joints[1:], strict=True):
            chords = (end - start) * math.sqrt(abs(self.curvature((start + end) / 2)) / (8 * tolerance))
            distances += list(np.linspace(start, end, max(1, math.ceil(chords)) + 1)[1:])
        return self.at(np.array(distances))[0]


def _chords(headings_rad: Floats, curvatures: Floats, lengths: Floats) -> Floats:
    """The (n, 2) vectors from the start of each arc to its end."""
    half_turns = curvatures * lengths / 2
    directions = np.column_stack([np.cos(headings_rad - half_turns), np.sin(headings_rad - half_turns)])
    return np.asarray(directions * (lengths * np.sinc(half_turns / math.pi))[:, None])


def s_bend(first_radius: float, second_radius: float, turn_rad: float, between: float) -> list[tuple[float, float]]:
    """The pieces of a turn, a line and a turn back. The first is concave if `turn_rad` is positive."""
    sign, turn_rad = math.copysign(1, turn_rad), abs(turn_rad)
    first, second = (first_radius * turn_rad, -sign / first_radius), (second_radius * turn_rad, sign / second_radius)
    return [first, (between, 0.0), second] if between else [first, second]

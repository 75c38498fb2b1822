"""Grooves that a pointed tool cuts in a face: a scratch, which is a fault, and an engraving, which is not."""

import math
from itertools import pairwise

import numpy as np

from kinematics.support.arrays import Floats
from validation.planted.chance import Chance
from validation.planted.program import FeedMove, PlannedCut, Stroke
from validation.planted.sheet import PassFrame, RuledFace
from validation.planted.truth import Figures, Flaw, Unsuitable

_FEED_PER_TOOTH = 0.01
_RPM = 20000
# A groove keeps this far from its face's edges, so that the tool is clear of the wall of a step.
_EDGE = 2.0
# On a curved face a groove has a point this often. Its chords then stay within 1 µm on a radius of 5 mm.
_CHORD = 0.2
# Each letter's strokes, in a square of side 1.
_LETTERS = (
    (((0, 1), (0, 0), (0.7, 0)),),
    (((0, 0), (0, 1), (0.7, 0), (0.7, 1)),),
    (((0, 1), (0.7, 1)), ((0.35, 1), (0.35, 0))),
    (((0, 1), (0.35, 0), (0.7, 1)),),
    (((0, 0), (0.7, 1)), ((0, 1), (0.7, 0))),
)


def scratch(chance: Chance, face: RuledFace, clean_um: float) -> Flaw:
    """A straight groove at any angle. Its tool's point is the deepest place, since no face is as steep as its side."""
    half_angle_deg = (
        30 if face.section.sharpest or face.at(np.zeros((1, 2)))[1][0, 2] < 0.9 else chance.choice([45, 60])
    )
    depth = chance.excess() * clean_um / 1000
    if chance.happens(0.4):
        depth = chance.uniform(0.1, 0.3) / 2 / math.tan(math.radians(half_angle_deg))
    frame = PassFrame(face, chance.uniform(0, math.pi))
    _, b = frame.coordinates(face.somewhere(chance, _EDGE))
    start, end = frame.along(b, _EDGE)
    if end - start < 2:
        raise Unsuitable
    stretch = chance.stretch(start, end)
    tool: dict[str, float | str] = {"shape": "cone", "diameter": 3.0, "taper_deg": half_angle_deg, "flutes": 2}
    cutting = PlannedCut("Scribe", tool, _RPM, [_groove(face, frame.places(np.array(stretch), b), depth)])
    return Flaw(Figures(1000 * depth), *frame.patch(stretch, (b, b)), (cutting,))


def engraving(chance: Chance, face: RuledFace, avoid: Floats, distance: float, as_drill: bool) -> PlannedCut | None:
    """A line or some letters, at least `distance` from the point `avoid`. None if they do not fit where they fall.

    The job leaves them out by a region, unless the tool is given as a drill, whose surface has no roughness.
    """
    height = chance.uniform(2, 6)
    lines = [np.array([[0, 0], [chance.spread(3, face.length / 2), 0]])]
    if chance.happens(0.6):
        letters = chance.choices(_LETTERS, k=chance.randint(1, 4))
        lines = [height * np.add(line, (place, 0)) for place, letter in enumerate(letters) for line in letter]
    corner, turn = face.somewhere(chance, _EDGE), PassFrame(face, chance.uniform(0, math.tau)).directions
    lines = [corner + line @ turn for line in lines]
    corners = np.concatenate(lines)
    if (corners < _EDGE).any() or (corners > np.array([face.length, face.width]) - _EDGE).any():
        return None
    traced = np.concatenate([_divided(line) for line in lines])
    if np.linalg.norm(face.at(traced)[0][:, :2] - avoid[:2], axis=1).min() < distance:
        return None
    tool: dict[str, float | str] = {"shape": "cone", "diameter": 3.0, "taper_deg": 30, "flutes": 2}
    if as_drill:
        tool = {"shape": "drill", "diameter": 3.0, "point_deg": 60, "flutes": 2}
    depth = chance.uniform(0.05, 0.3)
    return PlannedCut("Engrave", tool, _RPM, [_groove(face, line, depth) for line in lines], ignored=not as_drill)


def _groove(face: RuledFace, line: Floats, depth: float) -> Stroke:
    """The moves of a tool whose point follows a line of (n, 2) places, `depth` under the face."""
    points, normals = face.at(_divided(line) if face.section.sharpest else line)
    return [FeedMove(tip, _FEED_PER_TOOTH) for tip in points - depth * normals]


def _divided(line: Floats) -> Floats:
    pieces = [
        np.linspace(start, end, math.ceil(math.dist(start, end) / _CHORD), endpoint=False)
        for start, end in pairwise(line)
    ]
    return np.concatenate([*pieces, line[-1:]])

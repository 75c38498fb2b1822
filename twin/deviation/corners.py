"""The points at which the corners and the tips of tools reach furthest into a design, all along the path.

A ball's deepest point lies under its centre, which `refine` tries. Any other end reaches furthest at the point whose
normal is opposite to the design's. That is looked for from the tip, and from the corner on each side of the path.
"""

import math
from collections.abc import Mapping

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints
from kinematics.support.rows import dots, units, upright_to
from twin.deviation.gauge import CutPoints
from twin.deviation.programmed import ProgrammedSurface, radius_of
from twin.model.blank import Blank
from twin.model.design import Target
from twin.toolpath.segments import MAX_LENGTH, Segments
from twin.tools.outline import polyline
from twin.tools.tool import Tool

# Anything shallower than this many mm is no gouge.
SHALLOW = 5e-4
# Poses are tried at the end of every move and this many mm apart, or further apart if there would be more than so many.
_APART, _MOST_POSES = 0.5, 40_000
_ANGLES = np.linspace(0, math.pi / 2, 361)  # of a normal, from straight down the tool
_STEPS = 2
# A move is steep, and is along the tool's axis, if it is within the angles with these cosines of that axis.
_STEEP, _ALONG_AXIS = 0.7, 0.9999


def corner_points(swept: ProgrammedSurface, tools: Mapping[int, Tool], target: Target, blank: Blank) -> CutPoints:
    """Points of the finished surface that lie behind the design."""
    found = [CutPoints.none()]
    for number, tool in tools.items():
        outline = _furthest_points(tool)
        tip, axis, segment, way = _starts(swept.segments, number, tool, target)
        for _ in range(_STEPS):
            at = _furthest(outline, tip, axis, way)
            rows = np.flatnonzero(_is_near(at, target, float(outline[:, 0].max())))
            closest = target.design.nearest(at[rows])
            behind = rows[(closest.distance < target.allowance - SHALLOW) & ~closest.beyond_rim]
            behind = behind[blank.contains(at[behind])]
            behind = behind[np.abs(swept.clearance(at[behind])[0]) < SHALLOW]
            found.append(CutPoints(at[behind], -way[behind], segment[behind]))
            # Only a point that nearly touches is worth another step.
            going = closest.distance < target.allowance + 0.5 * outline[:, 0].max()
            tip, axis, segment, way = tip[rows[going]], axis[rows[going]], segment[rows[going]], -closest.normal[going]
    return CutPoints.join(found)


def _starts(segments: Segments, number: int, tool: Tool, target: Target) -> tuple[Floats, Floats, Ints, Floats]:
    """Tips and axes of one tool near the design, with their segments, and the way in which each is to reach furthest.

    A plunge may go right through the design, and then only the tool's side stays in it. That holds for a ball too.
    """
    is_near = _is_near(segments.start_tip, target, radius_of(tool) + MAX_LENGTH)
    poses, segment = _poses(segments, (segments.tool == number) & is_near)
    tip, axis, move = poses[:, :3], units(poses[:, 3:]), units(segments.end_tip[segment] - segments.start_tip[segment])
    climb, every = np.abs(dots(move, axis)), np.arange(len(tip))
    side = np.where((climb > _ALONG_AXIS)[:, None], upright_to(axis), units(np.cross(axis, move)))
    steep = np.flatnonzero(climb > _STEEP)
    starts = [(steep, way[steep]) for way in (side, -side, np.cross(axis, side), np.cross(side, axis))]
    if not end_ball_radius(tool):
        starts += [(every, units(way - axis)) for way in (0 * side, side, -side)]
    rows, way = (np.concatenate(column) for column in zip(*starts, strict=True))
    return tip[rows], axis[rows], segment[rows], way


def end_ball_radius(tool: Tool) -> float:
    """The radius of the ball that a tool ends in, or 0 if it has another end, or corners above that."""
    first, second = tool.cutter[0], tool.cutter[1]
    is_ball = first.radius > 0 and abs(first.centre[0]) < 1e-6 and first.radius <= first.end[0] * 2
    return first.radius if is_ball and abs(second.normals[0] - first.normals[1]) < 1e-3 else 0.0


def _furthest_points(tool: Tool) -> Floats:
    """The (r, z) of the outline that reaches furthest along each of _ANGLES. Of an upright side it is the lowest."""
    points = polyline(tool.cutter, 1e-4)
    reach = points @ np.array([np.sin(_ANGLES), -np.cos(_ANGLES) - 1e-9])
    return np.asarray(points[reach.argmax(axis=0)])


def _furthest(outline: Floats, tip: Floats, axis: Floats, way: Floats) -> Floats:
    down = -dots(way, axis)
    r, z = outline[np.rint(np.arccos(np.clip(down, 0, 1)) / _ANGLES[1]).astype(np.int64)].T
    return np.asarray(tip + r[:, None] * units(way + down[:, None] * axis) + z[:, None] * axis)


def _is_near(at: Floats, target: Target, margin: float) -> Bools:
    low, high = target.design.bounds
    return np.asarray(np.maximum(low - at, at - high).max(axis=1) < margin + abs(target.allowance) + target.reach)


def _poses(segments: Segments, own: Bools) -> tuple[Floats, Ints]:
    """Poses along some of the segments, each with its segment."""
    lengths = np.linalg.norm(segments.end_tip - segments.start_tip, axis=1) * own
    travel = np.append(0.0, np.cumsum(lengths))
    apart = max(_APART, travel[-1] / _MOST_POSES)
    stations = np.arange(apart / 2, travel[-1], apart)
    between = np.searchsorted(travel, stations) - 1
    ends = np.flatnonzero(own & (np.diff(segments.move, append=-1) != 0))
    segment = np.concatenate([between, ends])
    share = np.append((stations - travel[between]) / lengths[between], np.ones(len(ends)))[:, None]
    return segments.start[segment] * (1 - share) + segments.end[segment] * share, segment

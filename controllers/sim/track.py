"""A program's geometry as the planner sees it: blocks, each with a distance `s` along it.

An *aim* is what the control interpolates: the controlled point (in the part frame under tip control, else
the slides) and the two rotary axes. Corners are rounded among aims, and the kinematics come after that, so
under tip control a change in the rotary axes' speed does not move the tip off its line.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controllers.motion import per_axis, turning_deg
from controllers.sim.planar import planar_limits
from controllers.sim.smoothing import Smoothing
from kinematics.arrays import Bools, Floats
from kinematics.chain import Position, forward, slides
from kinematics.jit import helper, inline
from kinematics.moves import DWELL, FEED, Program
from kinematics.path import Path, path_of, position_at
from kinematics.vectors import load

Records = NDArray[Any]  # a structured array
Record = Any  # one row of it

# A move's distance is its controlled point's, but at least this much for each degree of rotary travel. From
# 5°/mm on the rotaries set the pace at usual feeds, so it is their speed that should carry through corners.
_MM_PER_DEG = 0.2
_PIECE_DEG = 5.0  # a cubic follows this much bending closely enough for `bounds`
_NO_LENGTH = 1e-9  # rounding error, not motion
_NO_TIME_S = 1e-6
_NO_TOLERANCE = 1e-6  # a corner rounded by less is an exact stop in all but name
_CRAWL = 1e-3  # mm/s: the least that a point's feed can slow a corner to

BLOCK = np.dtype(
    [
        ("move", "i8"),  # row of `Program.moves`
        ("pieces", "i8"),  # equal stretches that each bend by `_PIECE_DEG` at most
        ("length", "f8"),  # the range of s; 0 in a dwell
        ("duration", "f8"),  # as programmed; 0 in a rapid
        ("feed", "f8"),  # ds/dt as programmed; infinite in a rapid
        ("point_feed", "f8"),  # the same for the controlled point alone, in mm/s
        ("most", "f8"),  # the ds/dt that the control allows, whatever the feed
        ("tolerance", "f8"),  # of the corner at its end; 0 is a stop
        ("tool_length", "f8"),
        ("tip_control", "?"),
        ("straight", "?"),  # every axis moves in proportion
        ("overlaps", "?"),  # these two are as in `Planar`
        ("push", "f8"),
        ("ends_line", "?"),  # single block stops after it
    ],
    align=True,
)


class Track(NamedTuple):
    blocks: Records  # the moves that take time
    aims: Path  # with tip control off throughout, so that `position_at` gives aims
    ends: Floats  # (moves, 6): the controlled point at the start and at the end
    max_velocity: Floats  # (5,)
    max_acceleration: Floats  # (5,) that may be switched on at once
    eased_acceleration: Floats  # (5,) that may be reached at `max_jerk`
    max_jerk: Floats  # (5,) infinite throughout, or nowhere
    turning_share: float


def _controlled_points(path: Path, axes: Floats) -> Floats:
    tips = forward(path.chain, path.origin, axes, path.offset)[0]
    return np.where(path.tip_control[:, None], tips, axes[:, :3])


def _lengths(path: Path, start: Floats, end: Floats) -> Floats:
    length = np.linalg.norm(end - start, axis=1)
    arcs = np.flatnonzero(path.arc[:, 6])
    centre, normal, sweep = path.arc[arcs, :3], path.arc[arcs, 3:6], path.arc[arcs, 6]
    radii = [np.linalg.norm(np.cross(point[arcs] - centre, normal), axis=1) for point in (start, end)]
    rise = np.sum((end[arcs] - start[arcs]) * normal, axis=1)
    length[arcs] = np.hypot(sweep * (radii[0] + radii[1]) / 2, rise)
    rotary = np.linalg.norm(np.diff(path.axes[:, 3:], axis=0), axis=1)
    longer: Floats = np.maximum(length, _MM_PER_DEG * rotary)
    return np.where(longer > _NO_LENGTH, longer, 0.0)


def _tolerances(program: Program, waits: Bools) -> Floats:
    """For each move, how far the corner at its end may be cut; 0 where the machine must stop."""
    moves = program.moves
    tolerance = np.where(np.isnan(moves.blend), program.machine.control.blend_mm, moves.blend)
    stops = waits | (moves.kind == DWELL) | (tolerance < _NO_TOLERANCE)
    stops[:-1] |= waits[1:]
    for column in (moves.kind, moves.tool, moves.length, moves.offset, moves.tip_control, moves.cuts):
        stops[:-1] |= column[:-1] != column[1:]
    stops[-1:] = True
    return np.where(stops, 0.0, tolerance)


def track_of(program: Program, smoothing: Smoothing) -> Track:
    path, moves, axes = path_of(program), program.moves, program.machine.axes
    start, end = _controlled_points(path, path.axes[:-1]), _controlled_points(path, path.axes[1:])
    length = _lengths(path, start, end)
    waits = (length == 0) & (moves.duration > _NO_TIME_S)
    kept = np.flatnonzero((length > 0) | waits)
    fed = (moves.kind == FEED) & (moves.duration > 0)

    blocks = np.zeros(len(kept), BLOCK)
    blocks["move"] = kept
    blocks["pieces"] = np.maximum(np.ceil(turning_deg(program)[kept] / _PIECE_DEG), 1)
    blocks["length"] = length[kept]
    blocks["duration"] = moves.duration[kept]
    blocks["feed"] = np.divide(length, moves.duration, out=np.full(len(moves), np.inf), where=fed)[kept]
    blocks["point_feed"] = np.where(fed, np.fmax(moves.feed_mm_min / 60, _CRAWL), np.inf)[kept]
    # A move that takes no time hands its stop or its tolerance to the block before it.
    blocks["tolerance"] = np.minimum.reduceat(_tolerances(program, waits), kept)
    blocks["tolerance"] = np.maximum(blocks["tolerance"] - smoothing.error, 0.0)
    control, turns = program.machine.control, np.diff(path.axes[:, 3:], axis=0)[kept]
    turning, acceleration = turns.any(axis=1), per_axis([axis.max_acceleration for axis in axes])
    blocks["most"] = blocks["length"] / control.block_s if control.block_s else np.inf
    blocks["push"] = np.inf
    if control.blending == "planar":
        change, blends = np.hstack([(end - start)[kept], turns]), blocks["tolerance"] > 0
        planar = planar_limits(moves.arc[kept], change, blocks["length"], blends, acceleration, control.turning_share)
        blocks["overlaps"], blocks["push"] = planar.overlaps, planar.push
        blocks["most"] = np.minimum(blocks["most"], planar.most)
    blocks["straight"] = (moves.arc[kept, 6] == 0) & ~(turning & moves.tip_control[kept])
    blocks["pieces"][blocks["straight"]] = 1
    blocks["ends_line"] = np.diff(moves.line[kept], append=0) != 0
    blocks["tool_length"] = moves.length[kept]
    blocks["tip_control"] = moves.tip_control[kept]
    return Track(
        blocks,
        path._replace(tip_control=np.zeros(len(moves), bool)),
        np.hstack([start, end]),
        per_axis([axis.max_velocity for axis in axes]),
        smoothing.acceleration,
        acceleration,
        smoothing.jerk,
        control.turning_share,
    )


@inline
def shifted(a: Position, b: Position, k: float) -> Position:
    """a + k b."""
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2], a[3] + k * b[3], a[4] + k * b[4]


@inline
def aim_at(track: Track, block: Record, s: float) -> Position:
    """The programmed aim at distance `s` along a block. It runs on smoothly past either end."""
    move = block["move"]
    ends = load(track.ends, move, 0), load(track.ends, move, 3)
    return position_at(track.aims, move, ends, s / block["length"])


@helper
def axes_at(track: Track, block: Record, s: float, kink: Position, weight: float) -> Position:
    """The machine position at `s`, with the aim moved by `weight` times `kink` to round a corner."""
    aim = shifted(aim_at(track, block, s), kink, weight)
    if not block["tip_control"]:
        return aim
    path = track.aims
    x, y, z = slides(path.chain, path.origin, aim[:3], aim[3], aim[4], path.offset[block["move"]])
    return x, y, z, aim[3], aim[4]

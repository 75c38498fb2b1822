"""The kernel that finds the surface's height on rays along a zone's normal, 64 neighbouring rays at a time.

Segments are taken from the tree nearest first, so that the first few settle the heights and all the others are
turned away by the same tests that the stock uses.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64

from kinematics.support.arrays import Floats, Ints, Record, Records
from kinematics.support.jit import helper, inline, kernel
from kinematics.support.vectors import Vec, along, as_vec, assign, norm, sub
from twin.roughness.flute_intersection import TurningEdge, lowest_cut, stays_under_dish
from twin.roughness.phase import SurfaceFrame, phase_of, turn_rad
from twin.sweep.cull import LANES, Slant, block_gap, lane_gaps, ray_lanes
from twin.sweep.distance import hull_of
from twin.sweep.quadrics import through_quadrics
from twin.sweep.sweep import TOUCH, TOUCHED, Ray, RayPacket, across, beside, in_frame, intersect, swept_between, turned
from twin.sweep.tree import (
    BRANCH,
    NO_GROUP,
    SegmentTree,
    Strays,
    band_is_apart,
    from_box,
    group_of,
    heights_seen,
    least_distance,
    level_size,
    motion_of,
    stray,
    stray_along,
    strays_of,
)
from twin.toolpath.segments import ToolMotion, ToolPose
from twin.tools.convex import Hull

# Rays reach this many mm above and below the surface's expected form.
BAND = 1.5
# A sweep that ends this far below both the form and the surface so far is behind a wall.
BEHIND = 0.02
# Distances are taken from a point this many mm below the form: in the material, and so outside every sweep.
BELOW = 0.2
# A tile that reaches this many mm from its middle is worth testing ray by ray against a whole node.
_WIDE = 0.15
# The phases of this many segments are remembered, because neighbouring tiles are cut by the same ones.
_PHASES_KEPT = 1024

# A cutting edge on its tool, in radians: see `TurningEdge`. A pitch of 0 stands for a body with no edges.
EDGE = np.dtype([("angle", "f8"), ("twist", "f8"), ("pitch", "f8"), ("dish", "f8")], align=True)
# A `SurfaceFrame`, and the curvature of the form along and across the feed.
ZONE_FRAME = np.dtype([*((name, "f8", 3) for name in SurfaceFrame._fields), ("curvature", "f8", 2)], align=True)
# A node in the queue, and the bound of its distance.
_QUEUED = np.dtype([("distance", "f8"), ("level", "i8"), ("index", "i8")], align=True)
_KNOWN_PHASE = np.dtype(
    [
        ("segment", "i8"),  # what was asked
        ("frame", "i8"),
        ("anchor", "i8"),  # the `PassPhase` that was found
        ("angle_rad", "f8"),
        ("height", "f8"),
        ("x_axis", "f8", 3),
    ],
    align=True,
)


class Cutters(NamedTuple):
    """The solids of a job's tools, as in `Solids`, each with the edge that lies on it."""

    elements: Records
    solids: Records
    starts: Ints
    edges: Records  # of EDGE


class Rays(NamedTuple):
    """Tiles of rays, each along the normal of one frame, with room for what they find."""

    frames: Records  # of ZONE_FRAME
    frame: Ints  # (tiles,)
    u: Floats  # (tiles, LANES)
    v: Floats
    height: Floats  # out: NaN where there is no surface within the band
    segment: Ints  # out
    anchor: Ints  # out: the same for all segments of one pass


class RayScratch(NamedTuple):
    """One thread's working memory."""

    lanes: Record  # RAY_LANES: `high` is the surface so far, and `low` the lowest that a sweep may end and still count
    form: Floats  # (LANES,) the height of the expected form
    queue: Records  # a heap of _QUEUED
    phases: Records  # of _KNOWN_PHASE, by segment modulo their number
    likely: Ints  # (1,) the edge that cut last, which is tried first


class _Window(NamedTuple):
    """The rectangle that holds a tile's rays."""

    frame: SurfaceFrame  # moved to its middle
    half_u: float
    half_v: float
    slope_u: float  # of the form there
    slope_v: float


class _Slab(NamedTuple):
    """Two parallel planes that hold all that is still to be tested of a tile's rays."""

    low: Slant
    high: Slant


def new_scratch(segments: int) -> RayScratch:
    """Working memory for a tree over that many segments."""
    phases = np.zeros(_PHASES_KEPT, _KNOWN_PHASE)
    phases["segment"] = -1
    return RayScratch(ray_lanes(), np.empty(LANES), np.empty(segments + 2 * BRANCH, _QUEUED), phases, np.full(1, -1))


@inline
def _push(queue: Records, size: int, distance: float, level: int, index: int) -> None:
    """Add a node to a heap that has `size`."""
    while size and queue[(size - 1) // 2]["distance"] > distance:
        queue[size] = queue[(size - 1) // 2]
        size = (size - 1) // 2
    node = queue[size]
    node["distance"], node["level"], node["index"] = distance, level, index


@inline
def _drop_nearest(queue: Records, size: int) -> None:
    """Take the first node from a heap that then has `size`."""
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and queue[child + 1]["distance"] < queue[child]["distance"]
        if queue[child]["distance"] >= queue[size]["distance"]:
            break
        queue[place] = queue[child]
        place = child
    queue[place] = queue[size]


@inline
def _frame_of(stored: Record) -> SurfaceFrame:
    origin, normal = as_vec(stored["origin"]), as_vec(stored["normal"])
    return SurfaceFrame(origin, as_vec(stored["along"]), as_vec(stored["across"]), normal)


@inline
def _seen(frame: SurfaceFrame, pose: ToolPose, x_axis: Vec) -> SurfaceFrame:
    """A frame as the tool sees it."""
    return SurfaceFrame(
        in_frame(sub(frame.origin, pose.tip), x_axis, pose.axis),
        in_frame(frame.along, x_axis, pose.axis),
        in_frame(frame.across, x_axis, pose.axis),
        in_frame(frame.normal, x_axis, pose.axis),
    )


@helper
def _packet(frame: SurfaceFrame, motion: ToolMotion, x_axis: Vec) -> RayPacket:
    """The rays along a frame's normal, as they are seen from a moving tool that starts with this x axis."""
    start, end = motion
    a, b = _seen(frame, start, x_axis), _seen(frame, end, turned(x_axis, start.axis, end.axis))
    ray = Ray(a.origin, sub(b.origin, a.origin), a.normal, sub(b.normal, a.normal))
    return RayPacket(ray, a.along, sub(b.along, a.along), a.across, sub(b.across, a.across))


@inline
def _slab_of(lanes: Record, window: _Window) -> _Slab:
    low, high = math.inf, -math.inf
    for lane in range(LANES):
        tilt = window.slope_u * lanes["u"][lane] + window.slope_v * lanes["v"][lane]
        low, high = min(low, lanes["low"][lane] - tilt), max(high, lanes["high"][lane] - tilt)
    return _Slab(Slant(low, window.slope_u, window.slope_v), Slant(high, window.slope_u, window.slope_v))


@inline
def _extent(window: _Window, slab: _Slab, height: float) -> float:
    """How far a tile's rays reach within their slab, from that height on its middle."""
    tilt = abs(window.slope_u) * window.half_u + abs(window.slope_v) * window.half_v
    return norm((window.half_u, window.half_v, max(slab.high.s - height, height - slab.low.s) + tilt))


@inline
def _heights(packet: RayPacket, window: _Window, slab: _Slab) -> tuple[float, float, float]:
    """The height on the tool of a tile's middle, its change over the segment, and how far its rays reach from that."""
    ray = packet.ray
    middle = 0.5 * (slab.low.s + slab.high.s)
    depth = 0.5 * (slab.high.s - slab.low.s) + abs(window.slope_u) * window.half_u + abs(window.slope_v) * window.half_v
    in_u, in_v = abs(packet.origin_u[2]) + abs(packet.drift_u[2]), abs(packet.origin_v[2]) + abs(packet.drift_v[2])
    spread = in_u * window.half_u + in_v * window.half_v + (abs(ray.direction[2]) + abs(ray.swing[2])) * depth
    return ray.origin[2] + middle * ray.direction[2], ray.drift[2] + middle * ray.swing[2], spread


@inline
def _clears_each_lane(hull: Hull, strays: Strays, packet: RayPacket, lever: float, lanes: Record) -> bool:
    """Whether a node stays off what is still to be tested of each ray. Its segments stray from it by `strays`."""
    lane_gaps(hull, packet, lanes)
    reached = False
    for lane in range(LANES):
        normal = lanes["x"][lane], lanes["y"][lane], lanes["z"][lane]
        reached |= lanes["gap"][lane] - stray_along(strays, normal, lever) <= -TOUCH
    return not reached


@inline
def _is_clear(tree: SegmentTree, level: int, index: int, window: _Window, slab: _Slab, lanes: Record) -> bool:
    """Whether all that a node sweeps is certain to stay out of a tile's slab, or at least off its rays."""
    group, motion = group_of(tree, level, index), motion_of(tree, level, index)
    if group == NO_GROUP:
        return False
    packet = _packet(window.frame, motion, across(motion.start.axis))
    hull = hull_of(tree.hulls[group])
    gap, normal = block_gap(hull, packet, slab.low, slab.high, window.half_u, window.half_v)
    from_tip = max(norm(packet.ray.origin), norm(along(packet.ray.origin, packet.ray.drift, 1.0)))
    lever = from_tip + window.half_u + window.half_v + max(abs(slab.low.s), abs(slab.high.s))
    if gap - stray(tree, level, index, normal, lever) > -TOUCH:
        return True
    # A slab fits a wide tile badly, as it must hold the highest crest and every ray that has found no surface.
    is_wide = window.half_u + window.half_v > _WIDE
    if level and is_wide and _clears_each_lane(hull, strays_of(tree, level, index), packet, lever, lanes):
        return True
    z, dz, spread = _heights(packet, window, slab)
    lowest, highest = heights_seen(tree, level, index, z, dz, spread, lever)
    for row in range(tree.band_starts[group], tree.band_starts[group + 1]):
        band = hull_of(tree.bands[row])
        if not band_is_apart(band, lowest, highest):
            gap, normal = block_gap(band, packet, slab.low, slab.high, window.half_u, window.half_v)
            if gap - stray(tree, level, index, normal, lever) <= 0.0:
                return False
    return bool(tree.band_starts[group] < tree.band_starts[group + 1])


@inline
def _remember_phase(
    tree: SegmentTree, timing: Records, segment: int, frames: Records, frame: int, phases: Records
) -> int:
    """The row of `phases` that holds a segment's phase in a frame, which is found unless it is there already."""
    row = segment % len(phases)
    known = phases[row]
    if known["segment"] != segment or known["frame"] != frame:
        phase = phase_of(tree, timing, segment, _frame_of(frames[frame]))
        known["segment"], known["frame"] = segment, frame
        known["anchor"], known["angle_rad"], known["height"] = phase.anchor, phase.angle_rad, phase.height
        assign(known["x_axis"], phase.x_axis)
    return row


@helper
def _cut_lanes(
    cutters: Cutters, row: int, packet: RayPacket, phase: Record, turn: float, lanes: Record, form: Floats
) -> int:
    """Lower the surface where one edge cuts deeper; returns a bit for each such lane.

    The spindle starts the segment at its known `phase`, and turns by `turn` radians.
    """
    elements, solid, at_rest = cutters.elements, cutters.solids[row], cutters.edges[row]
    angle = at_rest["angle"] - phase["angle_rad"] - at_rest["twist"] * phase["height"]
    edge = TurningEdge(angle, at_rest["twist"], -turn, at_rest["pitch"], at_rest["dish"])
    lowered = 0
    for lane in range(LANES):
        if lanes["gap"][lane] > -TOUCH:
            continue
        floor, best = form[lane] - BAND, lanes["high"][lane]
        ray = beside(packet, lanes["u"][lane], lanes["v"][lane])
        if stays_under_dish(elements, solid, edge, ray, floor, best):
            continue
        is_met, entry, leave = through_quadrics(solid, ray, floor, best, lanes["deepest"][lane])
        if not (is_met and swept_between(elements, solid, ray, entry, leave)):
            outcome, entry, leave = intersect(elements, solid, ray, floor, best, 0.0)
            is_met = outcome > TOUCHED
        if not is_met or leave.s < lanes["low"][lane]:
            continue
        height = entry.s
        if edge.spin != 0.0 and edge.pitch != 0.0 and height > floor:
            height = lowest_cut(elements, solid, edge, ray, height, entry.t, best)
        if height < best:
            lanes["low"][lane], lanes["high"][lane] = max(min(form[lane], height) - BEHIND, floor), height
            lowered |= 1 << lane
    return lowered


@helper
def _cut_segment(
    tree: SegmentTree,
    timing: Records,
    cutters: Cutters,
    segment: int,
    rays: Rays,
    tile: int,
    window: _Window,
    slab: _Slab,
    scratch: RayScratch,
) -> _Slab:
    """Cut a tile with every edge of one segment; returns the slab that then holds its rays."""
    group, motion = tree.group[segment], motion_of(tree, 0, segment)
    packet = _packet(window.frame, motion, across(motion.start.axis))
    # The spindle's phase takes time to find, and only a segment that reaches a ray needs it.
    phases, known = scratch.phases, -1
    z, dz, spread = _heights(packet, window, slab)
    lowest, highest = min(z, z + dz) - spread, max(z, z + dz) + spread
    first, last = cutters.starts[group], cutters.starts[group + 1]
    likely = scratch.likely[0]
    for turn in range(first - (first <= likely < last), last):
        row = turn if turn >= first else likely
        if turn == likely:
            continue
        solid = cutters.solids[row]
        if solid["bottom"] > highest or solid["top"] < lowest:
            continue
        hull = hull_of(solid["hull"])
        if block_gap(hull, packet, slab.low, slab.high, window.half_u, window.half_v)[0] > -TOUCH:
            continue
        if not lane_gaps(hull, packet, scratch.lanes):
            continue
        if known < 0:
            known = _remember_phase(tree, timing, segment, rays.frames, rays.frame[tile], phases)
            packet = _packet(window.frame, motion, as_vec(phases[known]["x_axis"]))
        phase = phases[known]
        lowered = _cut_lanes(cutters, row, packet, phase, turn_rad(timing[segment]), scratch.lanes, scratch.form)
        if lowered:
            slab = _slab_of(scratch.lanes, window)
            scratch.likely[0] = row
            for lane in range(LANES):
                if lowered >> lane & 1:
                    rays.segment[tile, lane], rays.anchor[tile, lane] = segment, phase["anchor"]
    return slab


@inline
def _open_window(rays: Rays, tile: int, lanes: Record, forms: Floats) -> tuple[_Window, float]:
    """Load a tile's rays, placed from its middle; returns its window, and the form's height at that middle."""
    u0 = u1 = rays.u[tile, 0]
    v0 = v1 = rays.v[tile, 0]
    for lane in range(LANES):
        u0, u1 = min(u0, rays.u[tile, lane]), max(u1, rays.u[tile, lane])
        v0, v1 = min(v0, rays.v[tile, lane]), max(v1, rays.v[tile, lane])
    u, v = 0.5 * (u0 + u1), 0.5 * (v0 + v1)
    stored = rays.frames[rays.frame[tile]]
    bend_u, bend_v = stored["curvature"][0], stored["curvature"][1]
    for lane in range(LANES):
        form = forms[lane] = 0.5 * (bend_u * rays.u[tile, lane] ** 2 + bend_v * rays.v[tile, lane] ** 2)
        lanes["u"][lane], lanes["v"][lane] = rays.u[tile, lane] - u, rays.v[tile, lane] - v
        lanes["low"][lane], lanes["high"][lane] = form - BEHIND, form + BAND
        rays.segment[tile, lane] = rays.anchor[tile, lane] = -1
    frame = _frame_of(stored)
    middle = along(along(frame.origin, frame.along, u), frame.across, v)
    moved = SurfaceFrame(middle, frame.along, frame.across, frame.normal)
    return _Window(moved, u - u0, v - v0, bend_u * u, bend_v * v), 0.5 * (bend_u * u * u + bend_v * v * v)


@kernel
def cut_rays(tree: SegmentTree, timing: Records, cutters: Cutters, rays: Rays, scratch: RayScratch) -> None:
    """Find how low the edges cut on each ray, and which segment and pass does so. `timing` is the segments' TIMING."""
    lanes, queue = scratch.lanes, scratch.queue
    for tile in range(len(rays.frame)):
        window, form = _open_window(rays, tile, lanes, scratch.form)
        slab = _slab_of(lanes, window)
        below = along(window.frame.origin, window.frame.normal, form - BELOW)
        extent = _extent(window, slab, form - BELOW)
        _push(queue, int64(0), 0.0, len(tree.levels) - 1, int64(0))
        size = int64(1)
        # The segment that cut the last tile goes first: a tool whose hull is loose gives a poor order.
        likely = rays.segment[tile - 1, LANES - 1] if tile and rays.frame[tile - 1] == rays.frame[tile] else -1
        if likely >= 0:
            _push(queue, size, -math.inf, int64(0), likely)
            size += 1
        while size:
            distance, level, index = queue[0]["distance"], queue[0]["level"], queue[0]["index"]
            size -= 1
            _drop_nearest(queue, size)
            if distance > extent:
                break
            if level == 0 and index == likely and distance > -math.inf:
                continue
            if _is_clear(tree, level, index, window, slab, lanes):
                continue
            if level == 0:
                slab = _cut_segment(tree, timing, cutters, index, rays, tile, window, slab, scratch)
                extent = _extent(window, slab, form - BELOW)
            else:
                for child in range(BRANCH * index, min(BRANCH * index + BRANCH, level_size(tree, level - 1))):
                    if from_box(tree, level - 1, child, below) <= extent:
                        _push(queue, size, least_distance(tree, level - 1, child, below), level - 1, child)
                        size += 1
        for lane in range(LANES):
            found = rays.segment[tile, lane] >= 0 and lanes["high"][lane] > scratch.form[lane] - BAND
            rays.height[tile, lane] = lanes["high"][lane] if found else math.nan

"""How high the flutes' marks stand at many places. Those that are cut alike share one measurement.

The marks are what the flutes leave standing above the surface of the tool's body, so they hold no form. Feed, run-out,
pitch, helix, dish and grains all come from the same kernel as in a zone.
"""

from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Bools, Columns, Floats, Ints
from kinematics.support.rows import dots, least_of_each, units
from twin.roughness.face import read_marks
from twin.roughness.topography import Heights, Topography, ZoneFrames, centred

# Places are cut alike if their feed for each turn agrees to this share, and their angles to this many radians.
_FEED_STEP, _ANGLE_STEP = 0.1, 0.12
# Each kind of cut is measured at this many of its places, as one may be on the very edge of a face.
_SAMPLES = 2
# A measurement has this many points, over this many turns of the tool and at least this many mm.
_POINTS, _TURNS, _SHORTEST = 128, 2.3, 0.1
# It drifts across the feed by one pass, and by no more than this share of its length.
_MOST_DRIFT = 2.0
_WIDEST_DRIFT = 0.4
_AT_ONCE = 4096
# Surface that lies across the tool's way by this many radians is not swept. The way is taken at every so many points.
_ACROSS_THE_WAY, _FEED_EVERY = 0.2, 8
# A first look takes steps that are this many times as wide.
_ROUGHLY = 3.0
# Marks within this share of the highest are measured singly, if there are no more than this many.
_HIGHEST, _FEW = 0.8, 500
# Marks that are this many times as high as slight ones are far beyond the limit. Under this many µm there are none.
_HOPELESS, _NO_MARKS_UM = 25.0, 0.1


@dataclass(frozen=True, eq=False)
class FeedMarks(Columns):
    """The flutes' marks at some places, in µm."""

    peak_um: Floats  # over the surface that the tool's body would leave
    height_um: Floats  # from their lowest point to their highest
    ra_um: Floats


@dataclass(frozen=True, eq=False)
class CutPlaces(Columns):
    """Points of the surface, each with how it was cut."""

    at: Floats
    normal: Floats
    segment: Ints
    stepover: Floats  # 0 where there is none
    is_mixed: Bools  # slower passes lie beside it
    area: Floats  # round it; a place with more is further from the edge of its face


def feed_marks(surface: Topography, places: CutPlaces, slight_um: float) -> FeedMarks:
    """The marks at each place. Those that are under `slight_um`, and not among the highest, are measured roughly."""
    marks = _by_kind(surface, places, _ROUGHLY)
    height = marks[1]
    matters = ((height > slight_um) & (height < _HOPELESS * slight_um)) | (height > 0.5 * height.max(initial=0.0))
    matters &= height > _NO_MARKS_UM
    # Slower neighbours take away more of one place's marks than of another's, so those are not alike.
    alike, unlike = np.flatnonzero(matters & ~places.is_mixed), np.flatnonzero(matters & places.is_mixed)
    marks[:, alike], marks[:, unlike] = _by_kind(surface, places[alike], 1.0), _in_batches(surface, places[unlike])
    # The highest marks give the part's greatest deviation, so they are measured where they stand, unless they are many.
    highest = alike[marks[0, alike] > _HIGHEST * marks[0].max(initial=0.0)]
    if len(highest) <= _FEW:
        marks[:, highest] = _in_batches(surface, places[highest])
    return FeedMarks(*marks)


def _by_kind(surface: Topography, places: CutPlaces, coarseness: float) -> Floats:
    """The columns of `FeedMarks`, from measurements of each kind of cut, scaled by the square of the feed."""
    per_turn = surface.feed_per_turn(places.segment)
    kind, squares = _kinds(surface, places, per_turn, coarseness), np.maximum(per_turn, 1e-9) ** 2
    rows = least_of_each(-np.round(places.area, 2) - 1e-4 * per_turn, kind, _SAMPLES)
    of_kind = np.zeros((3, int(kind.max(initial=0)) + 1))
    for greatest, column in zip(of_kind, _in_batches(surface, places[rows]), strict=True):
        np.maximum.at(greatest, kind[rows], column / squares[rows])
    return np.asarray(of_kind[:, kind] * squares)


def _in_batches(surface: Topography, places: CutPlaces) -> Floats:
    batches = (_measure(surface, places[first : first + _AT_ONCE]) for first in range(0, len(places), _AT_ONCE))
    return np.hstack([np.empty((3, 0)), *(np.array(list(vars(batch).values())) for batch in batches)])


def _kinds(surface: Topography, places: CutPlaces, per_turn: Floats, coarseness: float) -> Ints:
    """A number from 0 for each way of cutting: the tool, its feed, and where and how it meets the surface."""
    segments, segment = surface.segments, places.segment
    axis, feed = segments.start_axis[segment], surface.feed_direction(segment, places.at)
    way, off = units(feed), places.at - segments.start_tip[segment]
    aside = np.abs(dots(off, units(np.cross(axis, way))))
    after = np.minimum(segment + 1, len(segments) - 1)
    bend = dots(units(surface.feed_direction(after, places.at)) - way, places.normal)
    curvature = np.clip(bend / (np.linalg.norm(feed, axis=1) + 1e-9), -1.0, 1.0)
    tip_move = np.linalg.norm(segments.end_tip[segment] - segments.start_tip[segment], axis=1)
    at_contact = per_turn * np.linalg.norm(feed, axis=1) / (tip_move + 1e-9)
    lean = np.arccos(np.clip(dots(places.normal, axis), -1, 1))
    exact = (
        places.is_mixed,
        segments.tool[segment] * np.sign(segments.spindle_rpm[segment]),
        np.sign(dots(np.cross(axis, way), places.normal).round(1)),  # up or down milling
        # A flat end's marks change quickly as it leans a little, so small angles are told apart more finely.
        np.log10(np.clip(lean, 1e-4, 0.1)),
    )
    measured = (
        np.log(per_turn + 1e-3) / _FEED_STEP,
        np.log(at_contact + 1e-3) / (2 * _FEED_STEP),
        np.sqrt(lean) / (0.5 * _ANGLE_STEP),
        dots(way, axis) / (2 * _ANGLE_STEP),
        np.log(aside + 0.5) / (3 * _FEED_STEP),
        curvature * (aside + 1.0) / (2 * _ANGLE_STEP),
    )
    columns = (*exact, *(column / coarseness for column in measured))
    key = np.zeros(len(places), np.int64)
    for column in columns:
        key = key * 1009 + np.rint(column).astype(np.int64)
    return np.unique(key, return_inverse=True)[1]


def _measure(surface: Topography, places: CutPlaces) -> FeedMarks:
    every = np.arange(len(places))
    frames = ZoneFrames.at(places.at, places.normal, surface.feed_direction(places.segment, places.at))
    length = np.maximum(_TURNS * surface.feed_per_turn(places.segment), _SHORTEST)
    drift = np.minimum(np.minimum(places.stepover, _WIDEST_DRIFT), _MOST_DRIFT * length)
    grains = [number for number, tool in surface.tools.items() if tool.abrasive]
    drift = np.where(np.isin(surface.segments.tool[places.segment], grains), _WIDEST_DRIFT, drift)
    shares = centred(_POINTS, 1 / _POINTS)
    u, v = length[:, None] * shares, drift[:, None] * shares
    body, cut = (surface.lines(frames, every, u, v, flutes=flutes) for flutes in (False, True))

    steps, one_run = np.hypot(length, drift) / _POINTS, np.zeros(u.shape, np.int64)
    first, last = read_marks(body.height, one_run, one_run, 0, steps, 0.0).spans.T[:, :, None]
    # Near a wall, its own marks stand out over the face.
    margin, index = (last - first) // 6, np.arange(_POINTS)
    on_face = (index >= first + margin * (first > 0)) & (index < last - margin * (last < _POINTS))
    tool = surface.segments.tool
    same_tool = (tool[cut.segment] == tool[places.segment, None]) & (tool[body.segment] == tool[places.segment, None])
    rise = np.gradient(body.height, axis=1)
    marks = 1000 * (cut.height - body.height) / np.hypot(1.0, rise / steps[:, None])
    known = (
        on_face & same_tool & np.isfinite(marks) & _is_swept(surface, frames, body, rise * _POINTS / length[:, None])
    )
    counts = np.maximum(known.sum(axis=1), 1)
    peak, lowest = (sign * np.where(known, sign * marks, -np.inf).max(axis=1) for sign in (1, -1))
    peak = np.fmax(peak, _between_points(np.where(known, marks, np.nan)))
    mean = np.where(known, marks, 0.0).sum(axis=1) / counts
    ra = np.where(known, np.abs(marks - mean[:, None]), 0.0).sum(axis=1) / counts
    return FeedMarks(np.maximum(peak, 0.0), np.maximum(peak - lowest, 0.0), ra)


def _between_points(marks: Floats) -> Floats:
    """The highest peak of each row that lies between two points: where the slopes before and after it meet."""
    rises = np.diff(marks, axis=1)
    up, over, down = rises[:, :-2], rises[:, 1:-1], rises[:, 2:]
    is_peak = (up > 0) & (down < 0) & (over < up) & (over > down)
    tops = marks[:, 1:-2] + up * (over - down) / np.where(is_peak, up - down, 1.0)
    return np.asarray(np.where(is_peak, tops, -np.inf).max(axis=1))


def _is_swept(surface: Topography, frames: ZoneFrames, body: Heights, slope: Floats) -> Bools:
    """Whether the tool passed over each point, at which the surface has this `slope` along the feed.

    Where it only came up to one, as in a sharp corner, a machine stands for a moment, and the flutes leave no marks.
    """
    middle = np.repeat(frames.origin, _POINTS // _FEED_EVERY, axis=0)
    feed = surface.feed_direction(body.segment[:, ::_FEED_EVERY].ravel(), middle).reshape(len(slope), -1, 3)
    up, along = (np.einsum("ijk,ik->ij", feed, way) for way in (frames.normal, frames.along))
    climb = np.repeat(np.arctan2(up * np.sign(along), np.abs(along)), _FEED_EVERY, axis=1)
    return np.asarray(np.abs(np.arctan(slope) - climb) < _ACROSS_THE_WAY)

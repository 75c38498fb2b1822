"""The ripples at many places, across the feed and along it. Long profiles are costly, so few places get one."""

from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Bools, Columns, Floats, Ints, Records
from kinematics.support.rows import units
from twin.roughness.face import read_marks
from twin.roughness.outlines import as_uv, runs_of
from twin.roughness.ripples import (
    LONGEST,
    RIPPLE,
    STEEP,
    TALLEST,
    could_ripple,
    find_ripples,
    ridges_of,
    sharpest_shallow,
)
from twin.roughness.topography import ACROSS, ALONG, Topography, ZoneFrames, centred
from twin.sweep.cull import LANES

# The long profile has room for four of the longest periods, in this many points.
_LONG, _LONG_POINTS = 4.3 * LONGEST, 256
# Along the feed, the surface is first probed at these shares of the short profile. They are in step with no period.
_PROBES = np.array([-0.5, -0.41, -0.27, -0.17, 0.0, 0.07, 0.22, 0.36, 0.5])
_OFF_CUBIC = np.eye(len(_PROBES)) - np.vander(_PROBES, 4) @ np.linalg.pinv(np.vander(_PROBES, 4))
# So few probes find at least this share of a ripple's height, at most of its places.
_PROBED = 0.3


@dataclass(frozen=True, eq=False)
class RipplePlaces(Columns):
    """Points of the surface, each with the height in mm from which a ripple there would be news."""

    at: Floats
    normal: Floats
    segment: Ints
    least: Floats


def is_uneven_along(surface: Topography, places: RipplePlaces, length: float) -> Bools:
    """Whether the surface strays from a cubic, within `length` along the feed, as a ripple would."""
    frames = _frames(surface, places)
    probes = places.at[:, None] + (length * _PROBES)[:, None] * frames.along[:, None]
    strays = np.ptp(surface.clearance(probes.reshape(-1, 3)).reshape(-1, len(_PROBES)) @ _OFF_CUBIC, axis=1)
    return np.asarray((strays > _PROBED * places.least) & (strays < TALLEST))


def ripples_at(surface: Topography, places: RipplePlaces, direction: int, length: float) -> Records:
    """The RIPPLE at each place, if it is news: on a short profile of `length`, or else on a long one."""
    found, may_be_longer, normal = _scan(surface, places, direction, length, LANES)
    rows = np.flatnonzero(may_be_longer & (found["height"] == 0))
    levelled = RipplePlaces(places.at, normal, places.segment, places.least)[rows]
    found[rows] = _scan(surface, levelled, direction, _LONG, _LONG_POINTS)[0]
    return found


def _frames(surface: Topography, places: RipplePlaces) -> ZoneFrames:
    return ZoneFrames.at(places.at, places.normal, surface.feed_direction(places.segment, places.at))


def _scan(
    surface: Topography, places: RipplePlaces, direction: int, length: float, points: int
) -> tuple[Records, Bools, Floats]:
    """The ripples that are news, whether there is a shallow ridge, and the normal of each profile's mean line."""
    if not len(places):
        return np.zeros(0, RIPPLE), np.zeros(0, bool), places.normal
    frames, every, step = _frames(surface, places), np.arange(len(places)), length / points
    u, v = as_uv(direction, centred(points, step), np.zeros(len(places)))
    found = surface.lines(frames, every, u, v, flutes=False)
    z, labels = found.height, surface.labels(frames, every, u, v, found)
    marks = (
        np.zeros(z.shape)
        if direction == ALONG
        else read_marks(z, runs_of(found, step), labels, -1, step, 0.0).mark_after
    )
    ridge = ridges_of(z, step, marks)
    ripples = find_ripples(z, ridge, labels, found.segment, step)
    ripples[ripples["height"] <= places.least] = 0

    rise = np.diff(z, axis=1) / step
    is_gentle = np.abs(rise) < STEEP
    slope = np.where(is_gentle, rise, 0.0).sum(axis=1) / np.maximum(is_gentle.sum(axis=1), 1)
    normal = units(frames.normal - slope[:, None] * (frames.across if direction == ACROSS else frames.along))
    return ripples, could_ripple(sharpest_shallow(z, ridge, step, length / 2), places.least), normal

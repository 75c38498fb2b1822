"""The ripples at many places, across the feed and along it. Long profiles are costly, so few places get one."""

from dataclasses import dataclass, replace

import numpy as np

from kinematics.support.arrays import Columns, Floats, Ints, Records
from kinematics.support.rows import least_of_each, units
from twin.roughness.face import read_marks
from twin.roughness.marks import LONGEST, TALLEST
from twin.roughness.outlines import as_uv, runs_of
from twin.roughness.places import cube_keys
from twin.roughness.ripples import (
    RIPPLE,
    STEEP,
    could_ripple,
    find_ripples,
    ridges_of,
    sharpest_shallow,
)
from twin.roughness.topography import ACROSS, ALONG, Topography, ZoneFrames, centred
from twin.sweep.cull import LANES

# The long profile has room for four of the longest periods, in this many points.
_LONG, _LONG_POINTS = 4.3 * LONGEST, 256
# The sizes in mm of the cubes whose places share their profiles. A larger one is taken if there are more than so many.
_CUBE_SIZES, _FEW_CUBES = (1.0, 2.0, 3.0, 4.5, 7.0), 600
# Along the feed, the surface is first probed at these shares of the short profile. They are in step with no period.
_PROBES = np.array([-0.5, -0.41, -0.27, -0.17, 0.0, 0.07, 0.22, 0.36, 0.5])
_OFF_CUBIC = np.eye(len(_PROBES)) - np.vander(_PROBES, 4) @ np.linalg.pinv(np.vander(_PROBES, 4))
# So few probes find at least this share of a ripple's height, at most of its places.
_PROBED = 0.45


@dataclass(frozen=True, eq=False)
class RipplePlaces(Columns):
    """Points of the surface, each with the height in mm from which a ripple there would be news."""

    at: Floats
    normal: Floats
    segment: Ints
    label: Ints
    least: Floats


def unevenness_along(surface: Topography, places: RipplePlaces, length: float) -> Floats:
    """How far the surface strays from a cubic within `length` along the feed; 0 unless a ripple could do that."""
    frames = _frames(surface, places)
    probes = places.at[:, None] + (length * _PROBES)[:, None] * frames.along[:, None]
    strays = np.ptp(surface.clearance(probes.reshape(-1, 3)).reshape(-1, len(_PROBES)) @ _OFF_CUBIC, axis=1)
    return np.where((strays > _PROBED * places.least) & (strays < TALLEST), strays, 0.0)


def ripples_at(surface: Topography, places: RipplePlaces, sign: Floats, direction: int, length: float) -> Records:
    """The RIPPLE at each place, if it is news: on a short profile of `length`, or else on a long one.

    Only places with some `sign` of one are looked at. A ripple is at least as long as a small cube, so in each cube the
    place with the strongest sign stands for the others.
    """
    found, rows = np.zeros(len(places), RIPPLE), np.flatnonzero(sign > 0)
    cube = _cubes(places[rows])
    chosen = least_of_each(-sign[rows].round(5), cube)
    asked = places[rows[chosen[np.argsort(cube[chosen])]]]
    of_cube, ridge, normal = _scan(surface, asked, direction, length, LANES)
    longer = np.flatnonzero(could_ripple(ridge, asked.least) & (of_cube["height"] == 0))
    of_cube[longer] = _scan(surface, replace(asked, normal=normal)[longer], direction, _LONG, _LONG_POINTS)[0]
    found[rows] = of_cube[cube]
    found[found["height"] <= places.least] = 0
    return found


def _cubes(places: RipplePlaces) -> Ints:
    """Each place's cube, from 0. They are the smallest of which there are few enough."""
    for size in _CUBE_SIZES:
        keys, cube = np.unique(cube_keys(places.at, places.normal, places.label, size), return_inverse=True)
        if len(keys) <= _FEW_CUBES:
            break
    return cube


def _frames(surface: Topography, places: RipplePlaces) -> ZoneFrames:
    return ZoneFrames.at(places.at, places.normal, surface.feed_direction(places.segment, places.at))


def _scan(
    surface: Topography, places: RipplePlaces, direction: int, length: float, points: int
) -> tuple[Records, Floats, Floats]:
    """Each profile's ripple if it is news, the angle of its sharpest shallow ridge, and its mean line's normal."""
    if not len(places):
        return np.zeros(0, RIPPLE), np.zeros(0), places.normal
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
    return ripples, sharpest_shallow(z, ridge, step, length / 2), normal

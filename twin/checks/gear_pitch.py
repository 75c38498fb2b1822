"""A gear's pitch deviations, as a gear measuring machine takes them (after ISO 1328-1).

Each flank has a place on the measuring circle, which runs through the middle of the profile in the transverse plane at
the middle of the face. That place is a mean over a patch of the flank, so it does not turn on whether the circle meets
a facet or a flute mark at its crest or at its bottom.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from kinematics.support.arrays import Floats
from twin.designs.flank import gap_angle, turned
from twin.designs.gear import GearDesign
from twin.model.result import GearResult
from twin.roughness.topography import Topography, ZoneFrames

# The patch's share of the profile and of the face: room for several passes, and clear of tip relief and end relief.
_PROFILE_SHARE, _FACE_SHARE = 0.6, 0.3
# It is read in this many strips up the profile, with this many points each.
_STRIPS, _POINTS = 8, 256
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
# A flank has a place only if this share of its patch is cut, as a trace has figures.
_LEAST_CUT = 0.9
# The step along the face, as a share of it, that gives the direction of the lead.
_LEAD_STEP = 0.01


def pitch_of(surface: Topography, design: GearDesign) -> GearResult:
    """The single and the total pitch deviation, each of the side of the teeth on which it is greater."""
    sides = [_places_um(surface, design, flank) for flank in range(len(design.flanks))]
    singles = [abs(pitch) for places in sides for pitch in _pitches_um(places, design.teeth)]
    totals = [max(places.values()) - min(places.values()) for places in sides if len(places) > 1]
    return GearResult(max(singles, default=None), max(totals, default=None))


def _pitches_um(places: Mapping[int, float], teeth: int) -> Iterator[float]:
    """The deviation of each pitch whose two flanks have a place. The last gap's neighbour is the first."""
    for gap, place in places.items():
        following = gap % teeth + 1
        if following != gap and following in places:
            yield places[following] - place


def _patch() -> tuple[Floats, Floats, Floats]:
    """The shares of the profile and of the face at which a flank is read, and their weights; each (strips, points).

    The points are a Fibonacci lattice, with which regular marks do not fall in step, whichever way they run. The
    weights fade towards the rim, where a mark that is cut in two would otherwise sway the mean.
    """
    index = np.arange(_STRIPS * _POINTS).reshape(_STRIPS, _POINTS)
    # Rays that lie close together are cut faster, so those of each strip go in order up the profile.
    index = np.take_along_axis(index, np.argsort(index * _GOLDEN_RATIO % 1, axis=1), axis=1)
    up = index * _GOLDEN_RATIO % 1 - 0.5
    along = (index + 0.5) / index.size - 0.5
    weights = (np.cos(math.pi * up) * np.cos(math.pi * along)) ** 2
    return 0.5 + _PROFILE_SHARE * up, 0.5 + _FACE_SHARE * along, weights


def _places_um(surface: Topography, design: GearDesign, flank: int) -> dict[int, float]:
    """How far counter-clockwise of the design one flank of each gap lies on the measuring circle, where it is cut."""
    spline = design.surfaces[flank]
    up, along, weights = _patch()
    points, normals = spline.at(up, along)
    middle, middle_normal = spline.at(0.5, 0.5 + _LEAD_STEP * np.array([0, -1, 1]))
    # A flank that is turned by one radian moves this many mm along its normal: on a spur gear, the base radius.
    lever = points[..., 0] * normals[..., 1] - points[..., 1] * normals[..., 0]
    radius = math.hypot(middle[0, 0], middle[0, 1])
    places = {}
    for gap in design.gaps:
        angle = gap_angle(gap, design.teeth)
        at, normal = turned(middle, angle), turned(middle_normal, angle)
        frame = ZoneFrames.at(at[:1], normal[:1], at[2:] - at[1:2])
        turn = _deviation_mm(surface, frame, turned(points, angle), turned(normals, angle)) / lever
        cut = np.isfinite(turn)
        if cut.mean() >= _LEAST_CUT:
            places[gap] = 1000 * radius * float(np.average(turn[cut], weights=weights[cut]))
    return places


def _deviation_mm(surface: Topography, frame: ZoneFrames, points: Floats, normals: Floats) -> Floats:
    """How far the cut surface lies over points (strips, points, 3) of the design, along their normals."""
    u, v, w = ((points - frame.origin) @ axis[0] for axis in (frame.along, frame.across, frame.normal))
    squares = np.column_stack([u.ravel() ** 2, v.ravel() ** 2])
    frame.curvature[0] = 2 * np.linalg.lstsq(squares, w.ravel())[0]
    height = surface.lines(frame, np.zeros(len(u), np.int64), u, v).height
    return np.asarray((height - w) * (normals @ frame.normal[0]))

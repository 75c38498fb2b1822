"""Find the face that a zone lies on: its frame, its size and the periods of its marks."""

from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Floats
from twin.roughness.cusps import FEW_STROKES
from twin.roughness.metrology import running_mean
from twin.roughness.outlines import PassOutlines, as_uv, outline
from twin.roughness.ripples import HIGHER, LOWEST, could_ripple, ridges_of, sharpest_shallow
from twin.roughness.topography import ACROSS, ALONG, Heights, Topography, ZoneFrames, centred

__all__ = [
    "ACROSS",
    "ALONG",
    "SCANS",
    "SHORTEST_FACE",
    "Extent",
    "ZoneFace",
    "centred",
    "locate",
    "outlines_round",
    "scan",
    "window",
]

Extent = tuple[float, float]

# The lengths in mm over which the face is looked for: the second where the first holds too few passes.
SCANS = (6.0, 24.0)
SCAN_POINTS = 256
# A shorter face, in mm, is not measured.
SHORTEST_FACE = 0.2
# A face that is hollower than this curvature, in 1/mm, and has no cusps, is one pass's own groove.
GROOVE = 0.04
# A curved face is followed until it has turned this far from the zone's normal, as a sine (37°).
_STEEPEST = 0.6
# With fewer marks than this on the short scan, the long one is tried.
_FEW_MARKS = 4


@dataclass(frozen=True, eq=False)
class ZoneFace:
    """The face that a zone lies on. Pairs are along the feed, then across it."""

    frame: ZoneFrames
    segment: int  # that cut its middle
    periods: tuple[float, float]  # feed for each turn, and stepover; 0 where there is none
    extents: tuple[Extent, Extent]  # infinite where no end was seen
    one_groove: bool  # it is no wider than a single pass
    ripples: tuple[float, float]  # the period of the ripple that it is, or 0


def scan(surface: Topography, frame: ZoneFrames, direction: int, x: Floats, offsets: Floats) -> Heights:
    """Parallel profiles in one direction, at `offsets` in the other. `x` may have a row for each."""
    return surface.lines(frame, np.zeros(len(offsets), np.int64), *as_uv(direction, x, offsets))


def outlines_round(
    surface: Topography, face: ZoneFace, direction: int, middles: Floats, offsets: Floats, length: float
) -> PassOutlines:
    """The passes' outlines under profiles of `length`, and two passes beyond, so that the last marks are known."""
    beyond = 2 * face.periods[ACROSS] * (direction == ACROSS) + 0.02 * length
    found = outline(surface, face.frame, direction, middles, offsets, length + 2 * beyond, SCAN_POINTS)
    return found.over_ripple(face.extents[direction], face.ripples[direction]) if face.ripples[direction] else found


def window(extent: Extent, length: float) -> float:
    """The middle of a stretch of `length`, moved from 0 only as far as it takes to keep it on the face."""
    low, high = extent
    if high - low <= length:
        return (low + high) / 2
    return min(max(0.0, low + length / 2), high - length / 2)


def locate(surface: Topography, at: Floats, normal: Floats, segment: int) -> ZoneFace | None:
    """The face at a point of the cut surface, given roughly its normal and the segment that cut it, if there is one."""
    face = _improve(
        surface, ZoneFrames.at(at[None], normal[None], surface.feed_direction(np.array([segment]), at[None]))
    )
    for _ in range(2):
        face = face and _improve(surface, face.frame)
    return face


def _through_middle(surface: Topography, frame: ZoneFrames, direction: int, length: float) -> PassOutlines:
    return outline(surface, frame, direction, np.zeros(1), np.zeros(1), length, SCAN_POINTS)


def _across(surface: Topography, frame: ZoneFrames) -> PassOutlines:
    """The short scan across the feed, or the long one if the face has more marks on that."""
    short = _through_middle(surface, frame, ACROSS, SCANS[0])
    marks = short.marks.found["marks"][0]
    if (ripple := _as_ripple(short, 0.0)) or marks >= _FEW_MARKS:
        return ripple or short
    long = _through_middle(surface, frame, ACROSS, SCANS[1])
    return long if long.marks.found["marks"][0] > marks else short


def _as_ripple(short: PassOutlines, known: float) -> PassOutlines | None:
    """The profile whose face is a ripple, if there is one that is clearly higher than marks of `known` mm."""
    step, least = float(short.x[0, 1] - short.x[0, 0]), max(HIGHER * known, LOWEST)
    ridges = ridges_of(short.found.height, step, short.marks.mark_after)
    if not could_ripple(sharpest_shallow(short.found.height, ridges, step, SCANS[0] / 2), least)[0]:
        return None
    for profile in (_through_middle(short.surface, short.frame, short.direction, SCANS[1]), short):
        if (ripple := profile.ripple(least)) is not None:
            extent = profile.x[0, [ripple["first"], ripple["last"] - 1]].tolist()
            return profile.over_ripple((extent[0], extent[1]), float(ripple["period"]))
    return None


def _improve(surface: Topography, frame: ZoneFrames) -> ZoneFace | None:
    """One scan in each direction gives a better frame, and the face's periods and size."""
    across = _across(surface, frame)
    first, last = across.marks.spans[0]
    if last <= first:
        return None
    segment = across.found.segment[0, min(max(across.x.shape[1] // 2, first), last - 1)]
    per_turn, stepover = float(surface.feed_per_turn(segment[None])[0]), float(across.marks.found["spacing"][0])
    along = _through_middle(surface, frame, ALONG, max(SCANS[0], min(8 * per_turn, SCANS[1])))
    # A profile along the feed that strays over the marks across it has no ripple of its own.
    along = _as_ripple(along, 0.0 if across.is_ripple else float(across.marks.found["usual"][0])) or along
    ripples = [float(each.marks.found["spacing"][0]) if each.is_ripple else 0.0 for each in (along, across)]

    middles, forms, extents = np.zeros(2), np.zeros((2, 3)), []
    for direction, (profile, period) in enumerate(((along, ripples[ALONG]), (across, stepover))):
        (low, high), on_face = profile.extent(0), slice(*profile.marks.spans[0])
        if high - low < SHORTEST_FACE or on_face.stop - on_face.start < 3:
            if direction == ALONG and stepover and across.marks.found["marks"][0] > FEW_STROKES:
                # Passes that cross leave no face along either, and a row of their cusps can still be measured.
                extents.append((-SHORTEST_FACE / 8, SHORTEST_FACE / 8))
                continue
            return None
        middle = middles[direction] = window((low, high), SHORTEST_FACE)
        forms[direction] = _parabola(profile.x[0, on_face] - middle, profile.found.height[0, on_face], period)
        reach = max(_STEEPEST / max(2 * abs(forms[direction, 2]), 1e-9), SHORTEST_FACE)
        extents.append((max(low - middle, -reach), min(high - middle, reach)))
    height = forms[int(abs(middles[ACROSS]) >= abs(middles[ALONG])), :1]
    origin = frame.points(0, middles[:1], middles[1:], height)
    normal = frame.normal - forms[ALONG, 1] * frame.along - forms[ACROSS, 1] * frame.across
    one_groove = bool(not surface.grain_size(int(segment)) and not stepover and 2 * forms[ACROSS, 2] > GROOVE)
    moved = ZoneFrames.at(origin, normal, frame.along, 2 * forms[None, :, 2] * [1, not one_groove])
    return ZoneFace(
        moved, int(segment), (per_turn, stepover), (extents[0], extents[1]), one_groove, (ripples[0], ripples[1])
    )


def _parabola(x: Floats, z: Floats, period: float) -> Floats:
    """The form's height, slope and half curvature near x = 0, from means over a period where two of them fit."""
    length = max(2.0, 3.2 * period)
    near = np.abs(x - window((x[0], x[-1]), length)) <= length / 2
    width = round(period / (x[1] - x[0]))
    columns = np.column_stack([np.ones(len(x)), x, x * x, z])[near]
    if 1 < width <= len(columns) // 2:
        columns = running_mean(columns, width, 0)
    return np.asarray(np.linalg.lstsq(columns[:, :3], columns[:, 3])[0])

"""Measure one zone: find its face, then take profiles across and along the feed, and a patch."""

from dataclasses import dataclass, replace

import numpy as np

from kinematics.support.arrays import Floats
from twin.roughness.locate import ACROSS, ALONG, ZoneFace, locate
from twin.roughness.patch import Patch, measure_patch
from twin.roughness.profiles import Cutoff, Profile, measure_profiles, sketch_profile
from twin.roughness.topography import Topography, ZoneFrames


@dataclass(frozen=True, eq=False)
class Survey:
    """All that was measured of one zone."""

    face: ZoneFace
    along: Profile
    across: Profile
    patch: Patch | None

    @property
    def frame(self) -> ZoneFrames:
        """The frame of the zone's face, in which its profiles and its patch lie."""
        return self.face.frame

    @property
    def segment(self) -> int:
        """The segment that cut the zone's middle."""
        return self.face.segment

    @property
    def points(self) -> Floats:
        """A sample (n, 3) of all that was measured, in the part frame."""
        parts = [part.points for part in (self.patch, self.along, self.across) if part]
        return np.vstack([points for points in parts if points is not None])


def survey(
    surface: Topography,
    at: Floats,
    normal: Floats,
    segment: int,
    cutoff: Cutoff,
    fineness: int = 1,
    *,
    areal: bool = True,
) -> Survey | None:
    """The zone at a point of the cut surface, given roughly its normal and the segment that cut it.

    `fineness` divides every grid's spacing, and only an `areal` zone has a patch. None says that there is no face there
    to measure.
    """
    face = locate(surface, at, normal, segment)
    if face is None:
        return None
    along, across = (measure_profiles(surface, face, way, cutoff, fineness) for way in (ALONG, ACROSS))
    if along.points is None and across.points is None:
        return None
    found = Survey(face, along, across, None)
    return with_patch(surface, found, fineness) if areal else found


def sketch(surface: Topography, at: Floats, normal: Floats, segment: int, cutoff: Cutoff) -> Survey | None:
    """As `survey` with no patch, but in a quarter of the time. Its figures only tell whether a limit is near."""
    face = locate(surface, at, normal, segment)
    if face is None:
        return None
    along, across = (sketch_profile(surface, face, way, cutoff) for way in (ALONG, ACROSS))
    return None if along.points is None and across.points is None else Survey(face, along, across, None)


def with_patch(surface: Topography, found: Survey, fineness: int = 1) -> Survey:
    """A zone with its patch, if it has room for one."""
    return replace(found, patch=measure_patch(surface, found.face, (found.along, found.across), fineness))

"""The finished surface with all that its judging needs: each point's region, limit and flute marks."""

from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Floats, Ints
from twin.deviation.gauge import Readings
from twin.model.partition import Partition
from twin.roughness.places import NO_CUBE
from twin.roughness.roughness_map import SurfaceRoughness
from twin.toolpath.segments import Segments


@dataclass(frozen=True, eq=False)
class FinishedSurface:
    """Points that are cut and will not be cut again. Each further column has a row for each."""

    points: Readings
    region: Ints
    limit_um: Floats  # of the deviation; infinite where the job sets none
    cube: Ints  # of the roughness map, or NO_CUBE
    marks_um: Floats  # how far the flutes' marks stand above the point
    dished_marks_um: Floats  # and would stand, with the deepest usual dish on an end that has none stated

    @staticmethod
    def of(
        points: Readings, segments: Segments, partition: Partition, rough: SurfaceRoughness | None
    ) -> "FinishedSurface":
        """The finished points among some, with the marks that a roughness map has found round them."""
        points = points[points.final]
        move = segments.move[points.segment]
        labels = partition.labels(move, points.at)
        region = partition.region_of(labels)
        cube: Ints = np.full(len(points), NO_CUBE)
        marks: Floats = np.zeros(len(points))
        dished = marks
        if rough:
            cube = rough.cubes.holding(points.at, points.normal, labels)
            marks, dished = (
                rough.at_points(peaks, cube, 0.0) for peaks in (rough.places.peak_um, rough.places.dished_peak_um)
            )
        return FinishedSurface(points, region, partition.limits_um("deviation_um", move, region), cube, marks, dished)

    def with_crests(
        self, crests: Readings, rows: Ints, segments: Segments, partition: Partition, rough: SurfaceRoughness
    ) -> "FinishedSurface":
        """The surface with the crests of these rows of the roughness map."""
        more, rows = FinishedSurface.of(crests, segments, partition, None), rows[crests.final]
        # A ridge on a seam may lie on the other tool's surface, which has not the marks of the place.
        is_own = segments.tool[more.points.segment] == segments.tool[rough.bounds.fastest[rows]]
        return FinishedSurface(
            type(self.points).join([self.points, more.points]),
            np.append(self.region, more.region),
            np.append(self.limit_um, more.limit_um),
            np.append(self.cube, rows),
            np.append(self.marks_um, np.where(is_own, rough.places.peak_um[rows], 0.0)),
            np.append(self.dished_marks_um, np.where(is_own, rough.places.dished_peak_um[rows], 0.0)),
        )

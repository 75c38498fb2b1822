"""A zone on the pole of a dome, whose passes circle it, cannot be cut again at another stepover. One beside it can."""

from dataclasses import replace

import numpy as np

from kinematics.support.rows import as_point
from twin.advice.trial import Trials
from twin.model.partition import Partition
from twin.roughness.locate import ACROSS, ALONG, SCAN_POINTS, SCANS, centred, scan
from twin.roughness.outlines import pass_changes
from twin.roughness.profiles import cutoff_of
from twin.roughness.roughness_map import RoughnessEstimates
from twin.roughness.settling import FAILED
from twin.roughness.survey import survey
from twin.roughness.topography import Edges, Topography

# At a pole, a profile along the feed crosses at least this share of the passes that one across it does.
_CIRCLING = 0.5
# The zone beside it is at most this many mm away.
_FARTHEST = 12.0


def is_on_pole(trials: Trials) -> bool:
    """Whether the zone's passes run round it."""
    surface = Topography(trials.near, Edges(trials.scene.job.tools), trials.scene.job.blank)
    x = centred(SCAN_POINTS, SCANS[0] / SCAN_POINTS)
    along, across = (pass_changes(scan(surface, trials.face.frame, way, x, np.zeros(1)))[0] for way in (ALONG, ACROSS))
    return bool(across > 2 and along > _CIRCLING * across)


def beside_pole(trials: Trials, estimates: RoughnessEstimates) -> Trials | None:
    """Trials at a failing place of the same operation that is well away from the pole, if there is one."""
    scene, zone, job = trials.scene, trials.zone, trials.scene.job
    operation = job.program.moves.operation
    is_own = operation[scene.segments.move[estimates.segment]] == operation[trials.own.move[0]]
    apart = np.linalg.norm(estimates.at - zone.at, axis=1)
    rows = np.flatnonzero(is_own & (estimates.state == FAILED) & (apart < _FARTHEST))
    if not len(rows):
        return None
    # The farthest lie on the rim, where a zone has little room.
    row = rows[np.argsort(apart[rows], kind="stable")[len(rows) // 2]]
    surface = Topography(scene.segments, Edges(job.tools), job.blank, Partition(job))
    place, cutoff = estimates[row : row + 1], cutoff_of(job, zone.limits)
    found = survey(surface, place.at[0], place.normal[0], int(place.segment[0]), cutoff, areal=False)
    if found is None:
        return None
    at = as_point(found.frame.origin[0])
    return Trials(scene, replace(zone, at=at, across=found.across.roughness, along=found.along.roughness), found)

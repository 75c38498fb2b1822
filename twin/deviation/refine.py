"""The bottoms of gouges, which may lie between the stock's rays.

A point of the design that is d inside the tools' sweep is gouged by at least d. So the search runs over the
design, towards the least clearance. It starts from the deepest rays, and from the foot of a ball's centre all along
the path, which is the deepest point already. Other ends are tried by `corners`.
"""

from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Bools, Ints
from kinematics.support.rows import least_of_each, units
from twin.deviation.corners import SHALLOW, end_ball_radius
from twin.deviation.patches import DeviationPoints, cells_of, gather
from twin.deviation.programmed import ProgrammedSurface
from twin.model.design import ClosestPoints, Target
from twin.model.job import Job
from twin.model.partition import Partition

# Where a job sets no limit, a gouge of this many µm counts as one of the deep ones.
_DEEP_UM = 5.0
# The search starts from this many places in each of the deepest gouges, and from this many elsewhere.
_GOUGES, _EACH, _ELSEWHERE = 40, 8, 200
_ROUNDS = 28
# A ball within this many mm of the design may leave its lowest valley.
_NEARLY = 0.1
# A step must gain this many mm.
_GAIN = 2e-6
_COMPASS = np.exp(2j * np.pi * np.arange(8) / 8)


def refined(
    job: Job, target: Target, swept: ProgrammedSurface, partition: Partition, spots: DeviationPoints, step: float
) -> DeviationPoints:
    """The spots, with the deepest ones moved to their bottoms and more added. `step` is how far apart they are."""
    search = _GougeSearch(job, target, swept, partition)
    spots = DeviationPoints.join([spots, search.under_path(step)])
    rows = _starts(spots, step)
    surface = spots.at[rows] - spots.normal[rows] * spots.deviation_um[rows, None] / 1000
    closest = search.descend(target.design.nearest(surface), step)
    found, counts = search.below(closest)
    deeper = (found.deviation_um < spots.deviation_um[rows]) & (found.face == spots.face[rows]) & counts
    deeper &= found.limit_um == spots.limit_um[rows]
    for name in ("at", "deviation_um", "segment", "error_um"):
        getattr(spots, name)[rows[deeper]] = getattr(found, name)[deeper]
    return spots


def _starts(spots: DeviationPoints, step: float) -> Ints:
    rows = np.flatnonzero(spots.deviation_um < -1000 * SHALLOW)
    if not len(rows):
        return rows
    rows = rows[least_of_each(spots.deviation_um[rows], cells_of(spots.origin[rows], 2 * step, spots.face[rows])[0])]
    beyond = spots.deviation_um[rows] < -np.where(np.isfinite(spots.limit_um[rows]), spots.limit_um[rows], _DEEP_UM)
    deep, gouge = rows[beyond], gather(spots[rows[beyond]], step)
    deepest = np.isin(gouge, gouge[least_of_each(spots.deviation_um[deep], gouge)[:_GOUGES]])
    chosen = deep[deepest][least_of_each(spots.deviation_um[deep[deepest]], gouge[deepest], _EACH)]
    within = rows[~beyond]
    nearest_limit = np.argsort(spots.deviation_um[within] / np.minimum(spots.limit_um[within], 1e6), kind="stable")
    return np.concatenate([chosen, within[nearest_limit[:_ELSEWHERE]]])


@dataclass(frozen=True, eq=False)
class _GougeSearch:
    job: Job
    target: Target
    swept: ProgrammedSurface
    partition: Partition

    def below(self, closest: ClosestPoints) -> tuple[DeviationPoints, Bools]:
        """How deep each point of the design lies in the sweep, and whether that counts.

        It does not in a region that is left out, nor where there never was stock.
        """
        clearance, segment = self.swept.clearance(closest.at)
        at, move = closest.at + closest.normal * clearance[:, None], self.swept.segments.move[segment]
        region, none = self.partition.regions(move, at), np.zeros(len(at))
        deviation_um, error_um = (clearance - self.target.allowance) * 1000, closest.error * 1000
        limit_um = self.partition.limits_um("deviation_um", move, region)
        spots = DeviationPoints(
            at, at, closest.normal, deviation_um, segment, closest.face, error_um, none, limit_um, none
        )
        in_stock = self.job.blank.contains(closest.at - SHALLOW * closest.normal) | self.job.blank_assumed
        return spots, in_stock & ~self.partition.ignores(region)

    def under_path(self, step: float) -> DeviationPoints:
        """The gouges, and the lowest valleys, under the centres of the tools that end in a ball."""
        segments, tools, (low, high) = self.swept.segments, self.job.tools, self.target.design.bounds
        radii = np.array([end_ball_radius(tools[number]) for number in sorted(tools)])
        radii = radii[np.searchsorted(sorted(tools), segments.tool)]
        long = np.linalg.norm(segments.end_tip - segments.start_tip, axis=1) > min(2 * step, 1.0)
        wanted = np.column_stack([long, np.ones(len(segments), bool)]) & (radii > 0)[:, None]
        poses = np.stack([(segments.start + segments.end) / 2, segments.end], axis=1)[wanted]
        radius = np.repeat(radii, wanted.sum(axis=1))
        centres, touch = poses[:, :3] + radius[:, None] * poses[:, 3:], radius + self.target.allowance - SHALLOW
        near = np.maximum(low - centres, centres - high).max(axis=1) < touch + _NEARLY
        closest = self.target.design.nearest(centres[near])
        above = np.where(closest.beyond_rim, np.inf, closest.distance - touch[near])
        # With no gouge at all, the lowest valleys are still the least deviation.
        is_lowest = np.zeros(len(above), bool)
        is_lowest[np.argsort(np.where(above < 0, np.inf, above))[:_ELSEWHERE]] = True
        wanted = (above < 0) | (is_lowest & (above < _NEARLY) & ~closest.on_edge)
        found, counts = self.below(closest[wanted])
        is_judged = np.array([face.judged for face in self.target.design.faces])[found.face]
        found = found[counts & ((found.deviation_um < -1000 * SHALLOW) | is_judged)]
        # In a deep cut the nearest wall is not the bottom; the rays see those.
        return found[np.abs(self.swept.clearance(found.at)[0]) < SHALLOW]

    def descend(self, closest: ClosestPoints, step: float) -> ClosestPoints:
        """A compass search: try eight ways along the design, take the best, and halve the step if none is better."""
        count, start = len(closest), self.below(closest)[0]
        depth_um, steps = start.deviation_um, np.full(count, step)
        for _ in range(_ROUNDS if count else 0):
            first = units(np.cross(closest.normal, np.eye(3)[np.abs(closest.normal).argmin(axis=1)]))
            second = np.cross(closest.normal, first)
            ways = first[:, None] * _COMPASS.real[:, None] + second[:, None] * _COMPASS.imag[:, None]
            tried = self.target.design.nearest((closest.at[:, None] + steps[:, None, None] * ways).reshape(-1, 3))
            found, counts = self.below(tried)
            for own, other in ((start.face, found.face), (start.limit_um, found.limit_um)):
                counts &= other == np.repeat(own, len(_COMPASS))
            values = np.where(counts, found.deviation_um, np.inf)
            best = values.reshape(count, -1).argmin(axis=1) + len(_COMPASS) * np.arange(count)
            better = values[best] < depth_um - 1000 * _GAIN
            closest = ClosestPoints.join([closest, tried])[np.where(better, count + best, np.arange(count))]
            depth_um, steps = np.where(better, values[best], depth_um), np.where(better, steps, steps / 2)
        return closest

"""The bottoms of gouges, which may lie between the stock's rays.

A point of the design that is d inside the tools' sweep is gouged by at least d. So the search runs over the
design, towards the least clearance. It starts from the deepest rays, and from the foot of a ball's centre all along
the path, which is the deepest point already. Other ends are tried by `corners`. A tool's side may clip the design
where neither looks, so the design's own samples and edges are tried too.
"""

from dataclasses import dataclass, replace

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints
from kinematics.support.rows import least_of_each, upright_to
from twin.deviation.corners import SHALLOW, end_ball_radius
from twin.deviation.patches import DeviationPoints, cells_of, connected, gather
from twin.deviation.programmed import ProgrammedSurface
from twin.model.design import ClosestPoints, Target
from twin.model.job import Job
from twin.model.partition import Partition

# Where a job sets no limit, a gouge of this many µm counts as one of the deep ones.
_DEEP_UM = 5.0
# The search starts from this many places in each of the deepest gouges, and from this many elsewhere.
_GOUGES, _EACH, _ELSEWHERE = 40, 8, 200
_ROUNDS = 28
# The design's edges are tried this many mm apart. Its points within about this many mm of each other are one gouge.
_ON_EDGES, _ONE_PATCH = 0.2, 1.5
# A ball within this many mm of the design may leave its lowest valley.
_NEARLY = 0.1
# A step must gain this many mm, and the search ends when its steps are shorter than this many.
_GAIN, _FINEST_STEP = 2e-6, 1e-4
_COMPASS = np.exp(2j * np.pi * np.arange(8) / 8)


def refined(
    job: Job,
    target: Target,
    swept: ProgrammedSurface,
    partition: Partition,
    spots: DeviationPoints,
    step: float,
    swept_away: ClosestPoints,
) -> DeviationPoints:
    """The spots, with the deepest ones moved to their bottoms and more added. `step` is how far apart they are.

    `swept_away` are samples of the design that lie in the tools' sweep.
    """
    search = _GougeSearch(job, target, swept, partition)
    of_design = search.deepest_of(ClosestPoints.join([swept_away, target.design.edges(_ON_EDGES)]))
    spots = DeviationPoints.join([spots, search.under_path(step), of_design])
    rows = _starts(spots, step)
    surface = spots.at[rows] - spots.normal[rows] * spots.deviation_um[rows, None] / 1000
    closest = search.descend(target.design.nearest(surface), step)
    found, counts = search.below(closest)
    deeper = (found.deviation_um < spots.deviation_um[rows]) & (found.face == spots.face[rows]) & counts
    deeper &= found.limit_um == spots.limit_um[rows]
    for name in ("deviation_um", "segment", "error_um"):
        getattr(spots, name)[rows[deeper]] = getattr(found, name)[deeper]
    spots.at[rows[deeper]] = search.on_cut(closest[deeper], found[deeper])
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

    def on_cut(self, closest: ClosestPoints, found: DeviationPoints) -> Floats:
        """The bottom under each point of the design: along its normal, or else the nearest point of the cut."""
        at, astray = found.at.copy(), np.abs(self.swept.clearance(found.at)[0]) > SHALLOW
        depth = found.deviation_um[astray, None] / 1000 + self.target.allowance
        at[astray] = closest.at[astray] + depth * self.swept.normals(closest.at[astray])
        return at

    def deepest_of(self, closest: ClosestPoints) -> DeviationPoints:
        """The deepest of each connected patch of points of the design that are gouged."""
        found, counts = self.below(closest)
        rows = np.flatnonzero(counts & (found.deviation_um < -1000 * SHALLOW))
        layer = np.unique(found.limit_um[rows], return_inverse=True)[1] * len(self.target.design.faces)
        patch = connected(closest.at[rows], layer + found.face[rows], _ONE_PATCH)
        # Of points that are as deep, one in the middle is taken. At an end, another move touches the same place.
        middle = np.column_stack([np.bincount(patch, column) for column in closest.at[rows].T])[patch]
        aside = np.linalg.norm(closest.at[rows] - middle / np.bincount(patch)[patch, None], axis=1)
        rows = rows[least_of_each((found.deviation_um + found.error_um)[rows].round(1) + 1e-5 * aside, patch)]
        at = self.on_cut(closest[rows], found[rows])
        return replace(found[rows], at=at, origin=at.copy())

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
        start = self.below(closest)[0]
        depth_um, steps = start.deviation_um, np.full(len(closest), step)
        for _ in range(_ROUNDS):
            if not len(rows := np.flatnonzero(steps > _FINEST_STEP)):
                break
            tried = self._round_about(closest[rows], steps[rows])
            found, counts = self.below(tried)
            for own, other in ((start.face, found.face), (start.limit_um, found.limit_um)):
                counts &= other == np.repeat(own[rows], len(_COMPASS))
            values = np.where(counts, found.deviation_um, np.inf)
            best = values.reshape(len(rows), -1).argmin(axis=1) + len(_COMPASS) * np.arange(len(rows))
            better = values[best] < depth_um[rows] - 1000 * _GAIN
            taken = np.arange(len(closest))
            taken[rows[better]] = len(closest) + best[better]
            closest = ClosestPoints.join([closest, tried])[taken]
            depth_um[rows[better]] = values[best[better]]
            steps[rows[~better]] /= 2
        return closest

    def _round_about(self, closest: ClosestPoints, steps: Floats) -> ClosestPoints:
        """The points of the design that are a step away from each, in every way of the compass."""
        first = upright_to(closest.normal)
        second = np.cross(closest.normal, first)
        ways = first[:, None] * _COMPASS.real[:, None] + second[:, None] * _COMPASS.imag[:, None]
        return self.target.design.nearest((closest.at[:, None] + steps[:, None, None] * ways).reshape(-1, 3))

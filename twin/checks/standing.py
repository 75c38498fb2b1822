"""What becomes of each point of the surface, and of the design, when a part is judged."""

from collections.abc import Collection

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints
from kinematics.support.rows import as_point
from twin.model.result import SetApart, SurfaceCoverage
from twin.model.snapshot import Standing

NO_STANDING = -1
WITHIN_LIMITS, BEYOND_LIMITS = Standing("passed"), Standing("failed")
# Where several hold for a point, the last of these counts.
_WEIGHTS = ("passed", "ignored", "unjudged", "failed")
# A fault that lies between the stock's rays has no measured area, and is given this many mm², so that it is not lost.
_LEAST_AREA = 0.01


class Ledger:
    """The standings of some points, each of which stands for an area. A point has none until it is given one."""

    def __init__(self, at: Floats, area: Floats) -> None:
        self.at, self._area = at, area
        self.standings: list[Standing] = []
        self.rows: Ints = np.full(len(at), NO_STANDING)  # of `standings`

    def mark(self, points: Bools | Ints, standing: Standing) -> None:
        """Give some points a standing, unless they have one that weighs as much."""
        rows = np.flatnonzero(points) if points.dtype == bool else points
        rows = rows[self.weights[rows] < _WEIGHTS.index(standing.state)]
        if len(rows):
            if standing not in self.standings:
                self.standings.append(standing)
            self.rows[rows] = self.standings.index(standing)

    @property
    def weights(self) -> Ints:
        """Each point's place in passed, ignored, unjudged and failed; -1 if it has no standing."""
        return np.array([*(_WEIGHTS.index(each.state) for each in self.standings), -1])[self.rows]

    def has(self, state: str) -> Bools:
        """Whether each point is in that state."""
        return np.asarray(self.weights == _WEIGHTS.index(state))

    def take_nearest(self, rows: Ints, other: "Ledger", states: Collection[str]) -> None:
        """Give some points the standing of the nearest point of another ledger, if that is in one of the `states`."""
        from scipy.spatial import KDTree

        wanted = [(number, each) for number, each in enumerate(other.standings) if each.state in states]
        if wanted and len(rows):
            nearest = other.rows[KDTree(other.at, balanced_tree=False).query(self.at[rows])[1]]
            for number, standing in wanted:
                self.mark(rows[nearest == number], standing)

    def take_within(self, rows: Ints, other: "Ledger", states: Collection[str], reach: float) -> None:
        """Give some points each standing in one of the `states` that a point of another ledger has within reach."""
        from scipy.spatial import KDTree

        for number, standing in enumerate(other.standings):
            if standing.state in states and len(at := other.at[other.rows == number]) and len(rows):
                apart = KDTree(at, balanced_tree=False).query(self.at[rows], distance_upper_bound=reach)[0]
                self.mark(rows[np.isfinite(apart)], standing)

    def areas(self) -> dict[Standing, SetApart]:
        """The area of each standing that some point has, with a place in the middle of those points."""
        found = {}
        for number, standing in enumerate(self.standings):
            if len(rows := np.flatnonzero(self.rows == number)):
                at = self.at[rows[:: max(len(rows) // 1000, 1)]]
                middle = as_point(at[np.linalg.norm(at - at.mean(axis=0), axis=1).argmin()])
                found[standing] = SetApart(standing.reason, float(self._area[rows].sum()), middle)
        return found


def coverage_of(*ledgers: Ledger) -> SurfaceCoverage:
    """The areas of all the ledgers' standings."""
    parts: dict[Standing, SetApart] = {}
    for ledger in ledgers:
        for standing, part in ledger.areas().items():
            before = parts.get(standing, SetApart("", 0.0, part.at))
            parts[standing] = SetApart(part.reason, before.area_mm2 + part.area_mm2, before.at)

    def in_state(state: str) -> tuple[SetApart, ...]:
        least = _LEAST_AREA * (state in ("failed", "unjudged"))
        own = [SetApart(p.reason, max(round(p.area_mm2, 2), least), p.at) for s, p in parts.items() if s.state == state]
        return tuple(sorted((part for part in own if part.area_mm2), key=lambda part: -part.area_mm2))

    by_state = [in_state(state) for state in ("passed", "failed", "unjudged", "ignored")]
    passed, failed, unjudged, ignored = (round(sum(part.area_mm2 for part in each), 2) + 0.0 for each in by_state)
    return SurfaceCoverage(passed, failed, unjudged, ignored, by_state[2], by_state[3])

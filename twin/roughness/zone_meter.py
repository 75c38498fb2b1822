"""Measuring one zone: its roughness, its deviation, its limits and its verdict."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from kinematics.support.arrays import Floats
from kinematics.support.rows import as_point
from twin.deviation.gauge import Gauge, Readings
from twin.model.job import Job, ZoneRequest
from twin.model.limits import highest_ra, judge_zone, laid_over, verdict_of
from twin.model.partition import Partition
from twin.model.result import Limits, Zone
from twin.model.snapshot import Closeup, ProfileTrace
from twin.roughness.bounds import MarkBounds
from twin.roughness.picking import Spot, spot_at
from twin.roughness.profiles import Cutoff, cutoff_of
from twin.roughness.settling import CLEARLY_ROUGHER, ra_of, rt_of
from twin.roughness.survey import Survey, survey, with_patch
from twin.roughness.topography import Topography

BEHIND_TOOL = "behind the tool"
# A requested zone that is farther than this many mm from the cut surface says so.
_FAR = 2.0
# A requested zone is on a mark that is within this many mm and its own size, and misses one this many times its Rt.
_ON_MARK, _UNSEEN = 0.1, 1.5
# One that lies on a crest this many times its Rt has lost its face, and is tried on up to so many crests beside it.
_LOST, _CRESTS_TRIED = 3.0, 4
_PRINTED_DECIMALS = 4
# A measured Ra beyond this many times ours, and this much more, is not of the geometry.
_FAR_HIGHER, _NOISE_UM = 1.5, 0.1


@dataclass(frozen=True, eq=False)
class MeasuredZone:
    """A zone's figures, with the survey that they come from if it could be measured."""

    zone: Zone
    survey: Survey | None = None
    # Whether its roughness is part of the map's: it is in no drilled hole, nor in a region that is left out.
    counts: bool = True

    def closeup(self) -> Closeup:
        """The zone with its profiles and its topography, for showing."""
        if not self.survey:
            return Closeup(self.zone, None, None, None, None)
        profiles, patch = (self.survey.across, self.survey.along), self.survey.patch
        across, along = (
            None if each.height_um is None else ProfileTrace(each.step, each.height_um) for each in profiles
        )
        size = (float(np.ptp(patch.u)), float(np.ptp(patch.v))) if patch else None
        return Closeup(self.zone, across, along, patch.height_um if patch else None, size)


class ZoneMeter:
    """Measures zones on one part."""

    def __init__(self, job: Job, gauge: Gauge, partition: Partition) -> None:
        self._job = job
        self._gauge = gauge
        self._partition = partition

    def unmeasured(self, request: ZoneRequest, why: str) -> MeasuredZone:
        """A requested zone with no figures, and the reason."""
        limits = laid_over(request.limits, self._job.limits)
        return MeasuredZone(
            Zone(request.name, request.at, limits=limits, notes=(why,), measured_ra_um=request.measured_ra_um)
        )

    def requested(self, topography: Topography, request: ZoneRequest, cut: Readings, next_move: int) -> MeasuredZone:
        """The zone that the job asks for, on the cut surface that is nearest its place."""
        spot, distance = self._nearest_spot(request, cut)
        found = self.measure(topography, spot, request.limits, next_move)
        if found is None:
            return self.unmeasured(request, "there is no face here that is large enough to measure")
        if distance > max(_FAR, 2 * self._job.resolution):
            note = f"the nearest cut surface is {distance:.1f} mm from the place given"
            found = replace(found, zone=replace(found.zone, notes=(note, *found.zone.notes)))
        return replace(found, zone=_beside_measurement(found.zone, request.measured_ra_um))

    def _nearest_spot(self, request: ZoneRequest, cut: Readings) -> tuple[Spot, float]:
        """The spot of the cut surface that is nearest a place, and how far from it that is."""
        distances = np.linalg.norm(cut.at - request.at, axis=1)
        row = int(np.argmin(np.round(distances, 4) + cut.at @ [1e-8, 3e-9, 1e-9]))
        spot = spot_at(request.name, cut, row)
        # Stay on the normal through the place that was asked for, where the stock's grid has a point beside it.
        normal = spot.normal / np.linalg.norm(spot.normal)
        aside = request.at - spot.at - (request.at - spot.at) @ normal * normal
        if np.linalg.norm(aside) < 3 * self._job.resolution:
            spot = replace(spot, at=spot.at + aside)
        return spot, float(distances[row])

    def on_marks(
        self,
        topography: Topography,
        request: ZoneRequest,
        found: MeasuredZone,
        bounds: MarkBounds,
        surveys: Iterable[Survey],
        next_move: int,
    ) -> MeasuredZone:
        """A requested zone, laid in another way if that is rougher: on the marks at its place, or as a survey there is.

        The first finds the marks of a stair from a tread, which is smooth, and a face between the stock's rays. Where
        the marks end at that very place, the zone moves to a crest beside it.
        """
        ways = [found]
        if spot := _spot_on_marks(request, found.survey, bounds):
            ways += filter(None, [self.measure(topography, spot, request.limits, next_move)])
        for spot in _crests_beside(request, max(rt_of(each.survey) for each in ways), bounds):
            ways += filter(None, [self.measure(topography, spot, request.limits, next_move)])
        for other in surveys:
            at = other.frame.origin[0]
            cutoffs = {self._cutoff(topography, other.segment, at, own) for own in (request.limits, Limits())}
            is_rougher = ra_of(other) > CLEARLY_ROUGHER * (highest_ra(found.zone) or 0.0)
            if np.linalg.norm(at - request.at) < _ON_MARK and len(cutoffs) == 1 and is_rougher:
                whole = with_patch(topography, other)
                ways.append(self.zone_of(topography, request.name, whole, request.limits, next_move))
        roughest = max(ways, key=lambda each: highest_ra(each.zone) or 0.0)
        if roughest is found:
            return found
        return replace(roughest, zone=_beside_measurement(roughest.zone, request.measured_ra_um))

    def laid_again(self, topography: Topography, found: Survey, cut: Readings, bounds: MarkBounds) -> Survey | None:
        """What a zone that a job asked for in the middle of a survey would find, if that is clearly rougher."""
        # The place is the one that the result prints, since on a very small face even its last digit can matter.
        request = ZoneRequest("", as_point(found.frame.origin[0].round(_PRINTED_DECIMALS)), Limits())
        plain = self._survey(topography, self._nearest_spot(request, cut)[0], Limits(), areal=False)
        spot = _spot_on_marks(request, plain, bounds)
        on_marks = self._survey(topography, spot, Limits(), areal=False) if spot else None
        crests = _crests_beside(request, max(rt_of(plain), rt_of(on_marks)), bounds)
        beside = [self._survey(topography, crest, Limits(), areal=False) for crest in crests]
        roughest = max(filter(None, [plain, on_marks, *beside]), key=ra_of, default=found)
        return roughest if ra_of(roughest) > CLEARLY_ROUGHER * ra_of(found) else None

    def measure(self, topography: Topography, spot: Spot, own: Limits, next_move: int) -> MeasuredZone | None:
        """A zone at a spot, if there is a face to measure. Its `own` limits go before those of its place."""
        found = self._survey(topography, spot, own, areal=True)
        return self.zone_of(topography, spot.name, found, own, next_move) if found else None

    def _survey(self, topography: Topography, spot: Spot, own: Limits, *, areal: bool) -> Survey | None:
        cutoff = self._cutoff(topography, spot.segment, spot.at, own)
        return survey(topography, spot.at, spot.normal, spot.segment, cutoff, areal=areal)

    def _cutoff(self, topography: Topography, segment: int, at: Floats, own: Limits) -> Cutoff:
        return cutoff_of(self._job, laid_over(own, self.limits_at(topography, segment, at)[0]))

    def limits_at(self, topography: Topography, segment: int, at: Floats) -> tuple[Limits, bool]:
        """The limits of a place, and whether its roughness counts."""
        move = topography.segments.move[segment : segment + 1]
        region = self._partition.regions(move, at[None])
        if self._partition.ignores(region)[0]:
            return Limits(), False
        return self._partition.limits(int(move[0]), int(region[0])), True

    def zone_of(self, topography: Topography, name: str, found: Survey, own: Limits, next_move: int) -> MeasuredZone:
        """The zone of a survey, with its deviation and its verdict."""
        tool = int(topography.segments.tool[found.segment])
        limits, counts = self.limits_at(topography, found.segment, found.frame.origin[0])
        limits = laid_over(own, limits)
        if self._job.tools[tool].drills:
            limits, counts = Limits(limits.deviation_um), False
        patch = found.patch
        deviation, unfinished = self._gauge.at_points(found.points, next_move)
        if patch:
            deviation = np.where(np.arange(len(deviation)) < len(patch.points), deviation - patch.offset_um, np.nan)
        judged = deviation[~unfinished & np.isfinite(deviation)]
        zone = Zone(
            name=name,
            at=as_point(found.frame.origin[0]),
            normal=as_point(found.frame.normal[0]),
            line=int(topography.segments.line[found.segment]),
            tool=tool,
            final=not unfinished.any() and name != BEHIND_TOOL,
            deviation_um=float(judged.mean()) if len(judged) else None,
            across=found.across.roughness,
            along=found.along.roughness,
            sa_um=patch.sa_um if patch else None,
            sq_um=patch.sq_um if patch else None,
            sz_um=patch.sz_um if patch else None,
            limits=limits,
            notes=tuple(f"{way}: {p.note}" for way, p in (("across", found.across), ("along", found.along)) if p.note),
        )
        verdict = verdict_of(judge_zone(zone)) if zone.final else "unknown"
        return MeasuredZone(replace(zone, verdict=verdict), found, counts)


def _spot_on_marks(request: ZoneRequest, found: Survey | None, bounds: MarkBounds) -> Spot | None:
    """The spot that lays a zone across the marks at its place, if those are higher than any that it has `found`."""
    apart = np.linalg.norm(bounds.at - request.at, axis=1) - 1e-3 * bounds.cusp_um - bounds.width
    rows, heights_um = np.flatnonzero(apart < _ON_MARK), np.maximum(bounds.cusp_um, bounds.feed_um)
    if not len(rows) or heights_um[row := int(rows[np.argmax(heights_um[rows])])] < _UNSEEN * rt_of(found):
        return None
    return Spot(request.name, np.array(request.at), bounds.normal[row], bounds.feed_of(row))


def _crests_beside(request: ZoneRequest, seen_um: float, bounds: MarkBounds) -> list[Spot]:
    """The nearest crests within a cusp's width, if a zone's place is on one that is far higher than it has seen."""
    apart = np.linalg.norm(bounds.at - request.at, axis=1)
    rows = np.flatnonzero((bounds.cusp_um > _LOST * seen_um) & (apart < bounds.width))
    rows = rows[np.argsort(apart[rows])][:_CRESTS_TRIED]
    if not len(rows) or apart[rows[0]] > _ON_MARK + bounds.cusp_um[rows[0]] / 1000:
        return []
    return [Spot(request.name, bounds.at[row], bounds.normal[row], bounds.feed_of(row)) for row in rows.tolist()]


def _beside_measurement(zone: Zone, measured_um: float | None) -> Zone:
    ra_um = highest_ra(zone)
    if measured_um is None or ra_um is None or measured_um < _FAR_HIGHER * ra_um + _NOISE_UM:
        return replace(zone, measured_ra_um=measured_um)
    note = (
        f"the measured Ra of {measured_um:g} µm is far above the {ra_um:.2f} that geometry gives; "
        "deflection, wear or chatter is the likely cause"
    )
    return replace(zone, measured_ra_um=measured_um, notes=(*zone.notes, note))


def is_cut(request: ZoneRequest, cut: Readings) -> bool:
    """Whether there is cut surface near a requested zone."""
    return bool((np.linalg.norm(cut.at - request.at, axis=1) < _FAR).any())

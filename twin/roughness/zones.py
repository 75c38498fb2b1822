"""The zones of a run: which there are, and when each is measured again."""

import numpy as np

from kinematics.support.arrays import Floats
from kinematics.support.threads import both, side_by_side
from twin.deviation.gauge import Gauge, Readings
from twin.model.job import Job, ZoneRequest
from twin.model.limits import highest_ra, roughness_checks, usage_of_limits
from twin.model.partition import Partition
from twin.model.result import Limits, Point, RoughnessMap, Zone
from twin.model.snapshot import ProfileTrace
from twin.roughness.picking import REACH, Spot, behind_tool, face_spots
from twin.roughness.profiles import Profile
from twin.roughness.roughness_map import RoughnessEstimates, RoughnessMapper, SurfaceRoughness
from twin.roughness.settling import ra_of
from twin.roughness.survey import Survey, with_patch
from twin.roughness.topography import Edges, Topography
from twin.roughness.zone_meter import BEHIND_TOOL, MeasuredZone, ZoneMeter, is_cut
from twin.toolpath.segments import Segments

# Of the zones that settle the map, no more than this many that fail are listed.
_MOST_FAILING = 3
# Nor is one listed that is not this many times as bad as another zone; for one that fails, another within this many mm.
_CLEARLY_WORSE, _SAME_PLACE = 1.02, 25.0
# The roughest zone is laid again at most this often, each time where the last one has moved to.
_MOST_LAID_AGAIN = 3
# It is not if it has more than this many marks, evenly spaced.
_MANY_MARKS = 5


class ZoneSet:
    """The zones of one part, and its roughness map. Unless it `picks`, it has only the job's own zones, and no map."""

    def __init__(self, job: Job, gauge: Gauge, partition: Partition, *, picks: bool) -> None:
        self._job = job
        self._gauge = gauge
        self._partition = partition
        self._picks = picks
        self._meter = ZoneMeter(job, gauge, partition)
        self._edges = Edges(job.tools)
        self._zones = {request.name: self._meter.unmeasured(request, "not cut yet") for request in job.zones}
        self._worst_names: list[str] = []
        self.roughness: SurfaceRoughness | None = None

    @property
    def measured(self) -> list[MeasuredZone]:
        """Every zone, as it was last measured."""
        return list(self._zones.values())

    def traces(self) -> dict[str, ProfileTrace]:
        """A profile across the feed of each zone that has one, by the zone's name."""
        return {each.zone.name: trace for each in self.measured if (trace := each.closeup().across)}

    def topography(self, segments: Segments) -> Topography:
        """The surface that these segments leave, with its flute marks."""
        return Topography(segments, self._edges, self._job.blank, self._partition)

    def follow(self, surface: Readings, segments: Segments, next_move: int) -> None:
        """Measure during a run: behind the tool, at the worst place so far, and where a zone is not final yet."""
        topography, cut = self.topography(segments), surface[surface.segment >= 0]
        for request in self._job.zones:
            if not self._zones[request.name].zone.final and is_cut(request, cut):
                self._zones[request.name] = self._meter.requested(topography, request, cut, next_move)
        if self._picks and len(final := self._judged_surface(cut, topography)):
            faces = [spots for spots in self._faces(final, segments) if not self._is_settled(spots[0].name)]
            self._pick(topography, [*faces, [behind_tool(BEHIND_TOOL, final, segments)]], next_move)
            mapper = RoughnessMapper(self._job, topography, self._partition)
            settled = mapper.settle(*mapper.bound(final, 0.0, whole=False), whole=False)
            self.roughness = mapper.mapped(settled, self._greatest_ra())
            self._list_worst(topography, self.roughness, next_move)

    def finish(self, topography: Topography, surface: Readings, spacing: float, next_move: int) -> None:
        """Pick and measure all zones afresh at the end, so that they depend on the last surface alone."""
        segments, cut = topography.segments, surface[surface.segment >= 0]
        ended = next_move >= len(self._job.program.moves)
        final = self._judged_surface(cut if self._picks else self._round_requests(cut), topography)
        mapper = RoughnessMapper(self._job, topography, self._partition)

        def measure(request: ZoneRequest) -> MeasuredZone:
            if len(cut) and (ended or is_cut(request, cut)):
                return self._meter.requested(topography, request, cut, next_move)
            return self._meter.unmeasured(request, "not cut")

        def pick_faces() -> None:
            if final.area.any():
                self._pick(topography, self._faces(final[final.area > 0], segments), next_move)

        requested, bounded = both(
            lambda: side_by_side(measure, self._job.zones),
            lambda: mapper.bound(final, spacing, whole=True) if len(final) else None,
        )
        self._zones, self.roughness = {found.zone.name: found for found in requested}, None
        if not bounded:
            return
        (cubes, bounds), surveys = bounded, []
        if self._picks:
            settled, _ = both(lambda: mapper.settle(cubes, bounds, whole=True), pick_faces)
            self.roughness = mapper.mapped(settled, self._ra_to_beat())
            self._lay_roughest_again(topography, self.roughness, cut)
            surveys = [found for _, found in self.roughness.surveys]
        for request in self._job.zones:
            found = self._zones[request.name]
            self._zones[request.name] = self._meter.on_marks(topography, request, found, bounds, surveys, next_move)
        if self.roughness:
            self._make_map_agree(topography, self.roughness, next_move)

    def _make_map_agree(self, topography: Topography, rough: SurfaceRoughness, next_move: int) -> None:
        """List the map's worst zones, give it what the others have found, and keep it under the roughest of all."""
        others = [(each.zone, each.survey) for each in self.measured if each.survey and each.counts]
        self._list_worst(topography, rough, next_move)
        for zone, found in others:
            if zone.final:
                rough.take_in(found, fails=usage_of_limits(zone)[0] > 1)
        greatest_um = max((highest_ra(zone) or 0.0 for zone in self._judged_zones()), default=np.inf)
        np.minimum(rough.places.ra_um, greatest_um, out=rough.places.ra_um)

    def probe(self, at: Point, surface: Readings, segments: Segments, next_move: int) -> MeasuredZone | None:
        """A zone at a point, if that is cut. It does not become one of the part's zones."""
        request, cut = ZoneRequest("cursor", at, Limits()), surface[surface.segment >= 0]
        if not is_cut(request, cut):
            return None
        topography, rough = self.topography(segments), self.roughness
        found = self._meter.requested(topography, request, cut, next_move)
        return self._meter.on_marks(topography, request, found, rough.bounds, (), next_move) if rough else found

    @property
    def estimates(self) -> RoughnessEstimates | None:
        """The places of the roughness map, once there is one."""
        return self.roughness.places if self.roughness else None

    def revise(self, zones: list[MeasuredZone]) -> None:
        """Replace the zones by the same ones with their causes and advice."""
        self._zones = {each.zone.name: each for each in zones}

    def roughness_map(self) -> RoughnessMap:
        """The roughness map in brief, as the result gives it. Its greatest Ra is that of the roughest finished zone."""
        rough, zones = self.roughness, [zone for zone in self._judged_zones() if highest_ra(zone) is not None]
        if rough is None or not zones:
            return RoughnessMap()
        top, order = max(zones, key=lambda zone: highest_ra(zone) or 0.0), np.argsort(rough.places.ra_um)
        areas = np.cumsum(rough.bounds.area[order] + 1e-9)
        median = float(rough.places.ra_um[order[np.searchsorted(areas, areas[-1] / 2)]])
        return RoughnessMap(
            rough.cubes.count,
            min(median, highest_ra(top) or 0.0),
            highest_ra(top),
            top.line,
            top.at,
            len(rough.surveys),
        )

    def ra_at(self, surface: Readings, segments: Segments) -> Floats | None:
        """The roughness map at each point; NaN where it has nothing, and None before there is one."""
        rough, ra = self.roughness, np.full(len(surface), np.nan)
        if rough is None:
            return None
        final = surface[surface.final]
        labels = self._partition.labels(segments.move[final.segment], final.at)
        ra[surface.final] = rough.at_points(
            rough.places.ra_um, rough.cubes.holding(final.at, final.normal, labels), np.nan
        )
        return ra

    def _judged_zones(self, *, but_for_worst: bool = False) -> list[Zone]:
        """The finished zones on surface whose roughness counts."""
        zones = [each.zone for each in self.measured if each.zone.final and each.counts]
        return [zone for zone in zones if not (but_for_worst and zone.name in self._worst_names)]

    def _greatest_ra(self) -> float:
        return max((highest_ra(zone) or 0.0 for zone in self._judged_zones(but_for_worst=True)), default=0.0)

    def _ra_to_beat(self) -> float:
        """The greatest Ra of the picked zones, if there are any. So a zone that a job adds does not end the search."""
        requested = {request.name for request in self._job.zones}
        picked = [zone for zone in self._judged_zones(but_for_worst=True) if zone.name not in requested]
        return max((highest_ra(zone) or 0.0 for zone in picked), default=self._greatest_ra())

    def _round_requests(self, cut: Readings) -> Readings:
        """The surface whose marks may matter to the job's own zones."""
        near = np.zeros(len(cut), bool)
        for request in self._job.zones:
            near |= np.abs(cut.at - request.at).max(axis=1) < REACH
        return cut[near]

    def _lay_roughest_again(self, topography: Topography, rough: SurfaceRoughness, cut: Readings) -> None:
        """On uneven marks Ra depends on how a zone lies, and ISO 4288 asks for the way that gives the most."""
        for _ in range(_MOST_LAID_AGAIN if rough.surveys else 0):
            row, top = max(rough.surveys, key=lambda entry: ra_of(entry[1]))
            profile = max(top.across, top.along, key=lambda each: each.roughness.ra_um or 0.0)
            if ra_of(top) < self._ra_to_beat() or _has_even_marks(profile):
                return
            if (found := self._meter.laid_again(topography, top, cut, rough.bounds)) is None:
                return
            rough.surveys.append((row, found))
            rough.take_in(found, fails=self._usage(topography, found) > 1)

    def _usage(self, topography: Topography, found: Survey) -> float:
        """The greatest share of its place's roughness limits that a survey uses."""
        limits = self._meter.limits_at(topography, found.segment, found.frame.origin[0])[0]
        checks = roughness_checks((found.across.roughness, found.along.roughness), limits)
        return max((check.usage or 0.0 for check in checks), default=0.0)

    def _judged_surface(self, cut: Readings, topography: Topography) -> Readings:
        """The finished surface whose roughness is judged: with a design, that of its judged faces, if it has any."""
        segments = topography.segments
        drills = [number for number, tool in self._job.tools.items() if tool.drills]
        cut = cut[self._gauge.is_on_part(cut) & ~cut.unfinished]
        cut = cut[~np.isin(segments.tool[cut.segment], drills) & ~topography.is_cut_by_rapid(cut.at, cut.segment)]
        if self._job.regions:
            cut = cut[~self._partition.ignores(self._partition.regions(segments.move[cut.segment], cut.at))]
        return cut

    def _faces(self, final: Readings, segments: Segments) -> list[list[Spot]]:
        """A design that names its faces, as a gear does, needs none picked if the job has put zones on it."""
        named = self._job.target is not None and len(self._job.target.design.faces) > 1
        return [] if named and self._job.zones else face_spots(final, segments)

    def _is_settled(self, name: str) -> bool:
        known = self._zones.get(name)
        return known is not None and known.zone.final and not known.zone.notes

    def _pick(self, topography: Topography, choices: list[list[Spot]], next_move: int) -> None:
        """A zone for each list of spots: the first whose face can be measured both ways, or else the first at all."""
        taken = {request.name for request in self._job.zones}

        def pick(spots: list[Spot]) -> MeasuredZone | None:
            best = None
            for spot in spots:
                found = self._meter.measure(topography, spot, Limits(), next_move)
                if found and found.survey and found.survey.patch:
                    return found
                best = best or found
            return best

        picked = side_by_side(pick, [spots for spots in choices if spots[0].name not in taken])
        self._zones = self._zones | {each.zone.name: each for each in picked if each}

    def _list_worst(self, topography: Topography, rough: SurfaceRoughness, next_move: int) -> None:
        """List the zones that settled the map and are worth seeing: the worst for their limits, and the roughest."""
        usage = {found: self._usage(topography, found) for _, found in rough.surveys}
        ranked = sorted(usage, key=lambda found: (-usage[found], -ra_of(found)))
        chosen = ranked[:1]
        for found in ranked[1:]:
            # The same fault on another tooth or blade gives the same figure, and the findings list its place.
            if 1 < usage[found] < usage[chosen[-1]] / _CLEARLY_WORSE and len(chosen) < _MOST_FAILING:
                chosen.append(found)
        chosen = [found for found in chosen if self._adds_to_others(found, usage[found])]
        roughest = max(ranked, key=ra_of, default=None)
        if roughest and roughest not in chosen and ra_of(roughest) > _CLEARLY_WORSE * self._greatest_ra():
            chosen.append(roughest)
        taken = {request.name for request in self._job.zones}
        names = [name for number in range(len(chosen) + len(taken)) if (name := f"worst {number + 1}") not in taken]

        def complete(entry: tuple[str, Survey]) -> MeasuredZone:
            return self._meter.zone_of(topography, entry[0], with_patch(topography, entry[1]), Limits(), next_move)

        listed = side_by_side(complete, zip(names, chosen, strict=False))
        others = {name: each for name, each in self._zones.items() if name not in self._worst_names}
        self._worst_names = [each.zone.name for each in listed]
        self._zones = others | {each.zone.name: each for each in listed}

    def _adds_to_others(self, found: Survey, usage: float) -> bool:
        """Whether a zone that uses this share of its limits shows something that no face's zone does, nor the job's."""
        others = self._judged_zones(but_for_worst=True)
        if usage > 1:
            others = [zone for zone in others if np.linalg.norm(found.frame.origin[0] - zone.at) < _SAME_PLACE]
        known = max((usage_of_limits(zone)[0] for zone in others), default=0.0)
        return usage > _CLEARLY_WORSE * known or usage > 1 >= known


def _has_even_marks(profile: Profile) -> bool:
    spacing, length = profile.roughness.rsm_mm, profile.roughness.length_mm
    return bool(profile.periodic and spacing and length and length > _MANY_MARKS * spacing)

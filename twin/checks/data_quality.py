"""What measured motion leaves in doubt, and what that does to a result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from controllers.follow.anomalies import Anomalies, Unseen
from controllers.follow.search import NO_SHIFT
from kinematics.support.arrays import Bools, Floats
from kinematics.support.vectors import Vec
from twin.deviation.gauge import Readings
from twin.model.result import Finding, Zone
from twin.roughness.zone_meter import MeasuredZone
from twin.toolpath.segments import Segments

_MOST_LISTED = 20
_CAUSES = {
    "joined": ("joined-late", "ran before the twin was watching"),
    "gap": ("data-gap", "ran while no data came"),
    "off-path": ("off-path", "were passed while the machine was off the programmed path"),
    "skipped": ("not-seen", "were not seen to run"),
}


@dataclass(frozen=True)
class DataQuality:
    """What was not seen of a machine's motion, or does not fit the job. Simulated motion leaves it empty."""

    unseen: tuple[Unseen, ...] = ()
    findings: tuple[Finding, ...] = ()
    reasons: tuple[str, ...] = ()  # why the part cannot pass
    misplaced: bool = False  # the motion is not the job's, so deviation says nothing

    def unseen_segments(self, segments: Segments) -> Bools:
        """Whether each segment was cut unseen. A last False follows, for the index of uncut stock."""
        marks = np.zeros(len(segments) + 1, bool)
        for span in self.unseen:
            first, stop = np.searchsorted(segments.t[:, 1], [span.begins_s, span.ends_s], side="right")
            marks[first:stop] = True
        return marks

    def on_zones(self, zones: list[MeasuredZone], segments: Segments, surface: Readings, spacing: float) -> list[Zone]:
        """The zones, without the figures that the data cannot bear out.

        One that reaches into unseen surface has none.
        """
        unseen = surface.at[self.unseen_segments(segments)[surface.segment]] if self.unseen else surface.at[:0]
        kept = [_blank(each.zone) if _reaches(each, unseen, spacing) else each.zone for each in zones]
        return [replace(zone, deviation_um=None, verdict="unknown") for zone in kept] if self.misplaced else kept


def _reaches(measured: MeasuredZone, points: Floats, spacing: float) -> bool:
    if not measured.survey or not len(points):
        return False
    from scipy.spatial import KDTree

    own = measured.survey.points
    near = points[((points > own.min(axis=0) - spacing) & (points < own.max(axis=0) + spacing)).all(axis=1)]
    return bool(len(near) and np.min(KDTree(near).query(own)[0]) < spacing)


def _blank(zone: Zone) -> Zone:
    notes = ("part of it was cut while the twin had no data",)
    return Zone(zone.name, zone.at, zone.normal, zone.line, zone.tool, zone.final, limits=zone.limits, notes=notes)


def data_quality_of(anomalies: Anomalies, placed: bool, running: str | None) -> DataQuality:
    """The findings and reasons that follow from a follower's anomalies.

    `placed` says that the job gives its own work offset, and `running` is the control's name for its program.
    """
    grave = [*_unseen(anomalies.unseen), *_misfits(anomalies, placed, running)]
    reasons = [finding.message for finding in grave if finding.kind not in dict(_CAUSES.values())]
    if spans := anomalies.unseen:
        count = "A stretch" if len(spans) == 1 else f"{len(spans)} stretches"
        reasons.append(f"{count} of the cut could not be judged, from line {spans[0].first_line}: it was not seen.")
    return DataQuality(
        tuple(spans), (*grave, *_remarks(anomalies, placed)), tuple(reasons), anomalies.shift is not None
    )


def _written(vector: Vec | Floats) -> str:
    return "[" + ", ".join(f"{round(value, 3) + 0.0:g}" for value in vector) + "]"


def _unseen(spans: list[Unseen]) -> Iterator[Finding]:
    for span in spans[:_MOST_LISTED]:
        kind, what = _CAUSES[span.cause]
        text = f"Lines {span.first_line} to {span.last_line} {what}. Their cut is the program's, and is not judged."
        yield Finding(kind, "warning", span.first_line, text)


def _misfits(anomalies: Anomalies, placed: bool, running: str | None) -> Iterator[Finding]:
    program = anomalies.route.program
    if shift := anomalies.shift:
        origin = _written(np.add(program.origin, shift) + anomalies.adopted)
        text = (
            f"The machine runs this program moved by about {_written(shift)} mm, so its work offset or tool length is "
            f"not the job's. If the part lies there, give G54 = {origin}."
        )
        yield Finding("work-offset", "warning", None, text)
    elif anomalies.astray:
        named = f"; it calls its program {running}" if running else ""
        text = (
            f"The machine does not follow {program.name}{named}. It runs another program, or the machine file is wrong."
        )
        yield Finding("other-program", "warning", None, text)
    if placed and anomalies.adopted != NO_SHIFT:
        text = f"The control's work offset lies {_written(anomalies.adopted)} mm from the job's. So may the stock."
        yield Finding("work-offset", "warning", None, text)
    if anomalies.other_tool:
        line, wanted, told = anomalies.other_tool
        yield Finding(
            "other-tool", "warning", line, f"The control has tool {told}, where the program has tool {wanted}."
        )


def _remarks(anomalies: Anomalies, placed: bool) -> Iterator[Finding]:
    if not placed and anomalies.adopted != NO_SHIFT:
        origin = np.add(anomalies.route.program.origin, anomalies.adopted)
        yield Finding("work-offset", "info", None, f"The work offset is the control's: {_written(origin)}.")
    for line in anomalies.restarts[:_MOST_LISTED]:
        yield Finding("restart", "info", line, "The program was started again from here.")
    if anomalies.jogged is not None:
        yield Finding("jogged", "info", anomalies.jogged, "The machine was moved by hand here. That motion is not cut.")

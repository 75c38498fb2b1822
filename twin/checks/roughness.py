"""Findings for surface that is too rough, and the reasons why some is not judged."""

from collections.abc import Iterator, Sequence

import numpy as np

from kinematics.support.arrays import Ints
from kinematics.support.rows import as_point, least_of_each
from twin.deviation.patches import connected
from twin.display import wording
from twin.model.job import Job
from twin.model.limits import Judged, roughness_checks
from twin.model.partition import Partition
from twin.model.result import Finding, Limits
from twin.model.snapshot import Standing
from twin.roughness.roughness_map import BESIDE_RIB, MOST_DISH_DEG, TURNS_ON_DISH, SurfaceRoughness
from twin.roughness.settling import BESIDE_FAILURE, FAILED, TOO_SMALL
from twin.roughness.survey import Survey
from twin.toolpath.segments import Segments

IN_DOUBT = {
    TOO_SMALL: Standing("unjudged", "with high marks, on a face too small to measure"),
    BESIDE_FAILURE: Standing("unjudged", "with marks that may be too high, in a patch that is too rough already"),
    BESIDE_RIB: Standing("unjudged", "beside a narrow rib of uncut stock, which no design accounts for"),
    TURNS_ON_DISH: Standing("unjudged", "within its limits only if the tool's end has little dish"),
}
_LISTED = 20


def rough_patches(rough: SurfaceRoughness, segments: Segments, partition: Partition) -> Iterator[Finding]:
    """A finding for each connected patch that breaks a roughness limit, the roughest first."""
    rows = np.flatnonzero(rough.places.state == FAILED)
    places, area = rough.places[rows], rough.bounds.area[rows]
    patch = connected(places.at, rough.bounds.label[rows], 1.5 * rough.cubes.size)
    worst = least_of_each(-places.ra_um, patch)
    for number, row in enumerate(worst[: _LISTED + 1].tolist()):
        rest = len(worst) - _LISTED if number == _LISTED else 0
        own = np.isin(patch, patch[worst[_LISTED:]]) if rest else patch == patch[row]
        lines, at = segments.line[places.segment[own]], as_point(places.at[row])
        limits = partition.limits(int(segments.move[places.segment[row]]), int(places.region[row]))
        what = f"Further rough patches ({rest})" if rest else "Too rough"
        size = " × ".join(f"{x:.1f}" for x in (np.ptp(places.at[own], axis=0)).tolist())
        figure = _missed([found for place, found in rough.surveys if place in rows[own]], limits)
        span = f", lines {lines.min()} to {lines.max()}" if lines.max() > lines.min() else ""
        extent = f"{max(area[own].sum(), 1):,.0f} mm², within {size} mm{span}"
        text = f"{what} at {wording.place(at)}: {figure}; {extent}."
        yield Finding("roughness", "error", int(segments.line[places.segment[row]]), text, at, count=rest or 1)


def _missed(zones: Sequence[Survey], limits: Limits) -> str:
    """The figure by which the zones on a patch miss a limit most, or else the limits that its marks are beyond."""
    checks = [
        check for zone in zones for check in roughness_checks((zone.across.roughness, zone.along.roughness), limits)
    ]
    worst = max((check for check in checks if check.exceeded), key=lambda check: check.usage or 0.0, default=None)
    if worst:
        return f"{worst.parameter} {worst.value_um:.2f} µm, where the limit is {worst.limit_um:g}"
    return f"its marks are too high for {wording.limits(Limits(None, limits.ra_um, limits.rz_um)) or 'its zone'}"


def unexplained_rib(rough: SurfaceRoughness, segments: Segments) -> list[Judged]:
    """Why the part cannot pass, if passes have left a narrow rib between them and there is no design."""
    bounds = rough.bounds[rough.places.state == BESIDE_RIB]
    if not len(bounds):
        return []
    where = f"at {wording.place(as_point(bounds.rib[0]))}, beside line {segments.line[bounds.segment[0]]}"
    remedy = "If it is meant, give the design, or leave it out with a [[regions]] table."
    return [("unknown", f"A narrow rib of uncut stock stands between two passes {where}. {remedy}")]


def too_small_to_measure(rough: SurfaceRoughness, segments: Segments) -> list[Judged]:
    """Why the part cannot pass, if a face has marks beyond its limit and no room for a zone."""
    places = rough.places[rough.places.state == TOO_SMALL]
    if not len(places):
        return []
    where = f"at {wording.place(as_point(places.at[0]))}, line {segments.line[places.segment[0]]}"
    text = (
        f"A face {where}, has marks beyond its roughness limit, and is too small to measure. "
        "A [[regions]] table can leave it out."
    )
    return [("unknown", text)]


def turns_on_dish(job: Job, segments: Segments, segment: Ints) -> list[Judged]:
    """Why the part cannot pass, if these segments' surface meets its limits only with the dish that was assumed."""
    judged: list[Judged] = []
    for number in np.unique(segments.tool[segment]).tolist():
        line = segments.line[segment[segments.tool[segment] == number]].min()
        name = job.tools[number].name
        text = (
            f"The surface of tool {name}, from line {line}, meets its limits if the tool's end is flat, but not with a "
            f"dish of {MOST_DISH_DEG:g}°, as many have. Give dish_deg in [tools.{name}]."
        )
        judged.append(("unknown", text))
    return judged

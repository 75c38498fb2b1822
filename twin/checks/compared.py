"""What was compared with the design, and what is counted apart."""

import math

import numpy as np

from kinematics.support.rows import as_point
from twin.deviation.compare import BEYOND_REACH, BEYOND_RIM, COMPARED, OFF_DESIGN, DesignReadings
from twin.model.design import Target
from twin.model.result import Coverage, FaceResult, Finding, Point
from twin.toolpath.segments import Segments

# An area is worth a finding from this many mm².
_WORTH = 1.0


def coverage_of(target: Target, cut: DesignReadings) -> Coverage:
    """The areas of the finished surface that were compared with the design and that were not, by face too."""
    areas = np.bincount(cut.kind, cut.area, 4).astype(float).round(2)
    on, count = cut[cut.kind == COMPARED], len(target.design.faces)
    lows, highs, sizes = np.full(count, np.inf), np.full(count, -np.inf), np.bincount(on.face, on.area, count)
    np.minimum.at(lows, on.face, on.distance_um.astype(float))
    np.maximum.at(highs, on.face, on.distance_um.astype(float))
    faces = []
    for face, size, *ends in zip(target.design.faces, sizes.tolist(), lows.tolist(), highs.tolist(), strict=True):
        low, high = (round(x, 2) + 0.0 if math.isfinite(x) else None for x in ends)
        faces.append(FaceResult(face.name, face.judged, round(size, 2), low, high))
    errors = cut.error_um[np.isfinite(cut.deviation_um)]
    compared, rim, reach, off = areas[[COMPARED, BEYOND_RIM, BEYOND_REACH, OFF_DESIGN]].tolist()
    error = round(float(errors.max()), 2) if len(errors) else None
    return Coverage(compared, rim, reach, off, tuple(faces), target.allowance, error)


def not_cut(coverage: Coverage, target: Target, at: Point | None) -> list[Finding]:
    """A note of how much of the design the program never cuts. `at` is a place of that with stock on it."""
    uncut, under_stock = coverage.uncut_mm2 or 0.0, coverage.under_stock_mm2 or 0.0
    if uncut < _WORTH:
        return []
    text = f"Not cut by this program: {uncut:,.0f} of the design's {target.design.area_mm2:,.0f} mm²."
    remains = f" Stock remains on {under_stock:,.0f} mm²." if under_stock >= _WORTH else ""
    return [Finding("not-cut", "info", None, text + remains, at if remains else None)]


def counted_apart(coverage: Coverage, target: Target, cut: DesignReadings, segments: Segments) -> list[Finding]:
    """Findings for cut surface that is not compared with the design, and why it is not."""
    findings = []
    if coverage.beyond_reach_mm2 >= _WORTH:
        row = np.argmax(np.where(cut.kind == BEYOND_REACH, cut.distance_um, 0))
        text = (
            f"{coverage.beyond_reach_mm2:,.0f} mm² of cut surface stands more than {target.reach:g} mm above the "
            f"design, and up to {cut.distance_um[row] / 1000:.2f} mm. The design's scope says whether it may stay."
        )
        findings.append(
            Finding("stock-remains", "warning", int(segments.line[cut.segment[row]]), text, as_point(cut.at[row]))
        )
    areas = {
        "lies past the rim of the open design": coverage.beyond_rim_mm2,
        "faces no part of the design": coverage.off_design_mm2,
    }
    if parts := [f"{area:,.0f} mm² {what}" for what, area in areas.items() if area >= _WORTH]:
        findings.append(Finding("off-design", "info", None, f"Cut surface that is not judged: {'; '.join(parts)}."))
    return findings

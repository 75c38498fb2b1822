"""A way to finish a surface, and the passes that it makes.

The surface touches the plane z = 0 at the origin, with the material below. The feed runs along x. It is a torus:
an arc across the feed, swung round an arc along it, and either may be straight.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from kinematics.errors import InputError
from kinematics.support.arrays import Floats
from twin.roughness.metrology import CUTOFFS, SECTIONS, cutoff_for
from twin.roughness.profiles import GivenCutoff
from twin.toolpath.segments import MAX_LENGTH, Segments
from twin.tools.outline import below, polyline
from twin.tools.tool import Tool

Milling = Literal["down", "up", "zig-zag"]

# Marks depend on the feed for each turn alone, so any speed will do.
_RPM = 6000.0
# How far a segment may be from its arc, in mm.
_CHORD = 1e-5
# Passes go this far round a curve each way, in radians: beyond what a zone follows.
_WIDEST = 0.8
# Passes cover the longest cut-off's profiles, unless that takes more than this many segments.
_SEGMENTS = 20_000
# A tool that is deeper in the surface than this many mm does not fit it.
_GOUGE = 5e-4


@dataclass(frozen=True)
class FinishingCut:
    """A tool, how it is held and moved, and the surface that it finishes.

    Stepover and feed are measured on the surface.
    """

    tool: Tool
    stepover: float  # 0 for a single pass
    feed_per_tooth: float  # an abrasive tool counts as one tooth
    tilt_deg: float = 0.0  # sideways from the normal; 90 cuts with the side
    lead_deg: float = 0.0  # the spindle leans ahead of the tip
    milling: Milling = "down"
    radius_across: float = math.inf  # positive is convex
    radius_along: float = math.inf
    cutoff: GivenCutoff = "auto"

    @property
    def teeth(self) -> int:
        """The number of teeth that the feed per tooth is counted by."""
        return 1 if self.tool.abrasive else len(self.tool.flutes)

    @property
    def feed_per_turn(self) -> float:
        """How far the tool advances in one turn of the spindle, in mm."""
        return self.feed_per_tooth * self.teeth

    @property
    def axis(self) -> Floats:
        """The tool's axis at the origin. Tilted towards +y, its edges sweep the surface with the feed: up milling."""
        tilt, lead = math.radians(abs(self.tilt_deg)) * (1 if self.milling == "up" else -1), math.radians(self.lead_deg)
        return np.array([math.sin(lead), math.cos(lead) * math.sin(tilt), math.cos(lead) * math.cos(tilt)])

    @cached_property
    def touching(self) -> Floats:
        """The points (n, 2) of the tool's outline that touch the plane: more than one if a straight edge lies in it."""
        outline = polyline(self.tool.cutter, 1e-7)
        depth = outline @ (math.hypot(*self.axis[:2]), -self.axis[2])
        return np.asarray(outline[depth > depth.max() - 1e-10])

    @property
    def straight(self) -> float:
        """The length of the straight edge that lies in the surface, if one does."""
        length = math.dist(self.touching[0], self.touching[-1]) * (2 if self.upright else 1)
        return length if length > 0.01 else 0.0

    @property
    def upright(self) -> bool:
        """Whether the tool's axis is the surface's normal."""
        return not (self.tilt_deg or self.lead_deg)

    @cached_property
    def tip(self) -> Floats:
        """The tool's tip while it touches the origin."""
        (r, z), axis = (self.touching[0] + self.touching[-1]) / 2, self.axis
        inwards = (0.0, 0.0, 1.0) - axis[2] * axis
        tip: Floats = r * inwards / max(float(np.linalg.norm(inwards)), 1e-9) - z * axis
        return tip

    @cached_property
    def radius(self) -> float:
        """The tool's largest radius."""
        return float(polyline(self.tool.cutter)[:, 0].max())

    @cached_property
    def working_end(self) -> Tool:
        """The part of the tool that is simulated.

        In a hollow it is cut short, because the curvature is known only near where it touches.
        """
        if min(self.radius_across, self.radius_along) > 0:
            return self.tool
        top = float(self.touching[-1, 1]) + max(self.radius, self.stepover)
        return replace(self.tool, cutter=below(self.tool.cutter, top))

    @cached_property
    def skin(self) -> Floats:
        """Points (n, 3) all over the tool, while it touches the origin."""
        outline = polyline(self.working_end.cutter, 1e-3)
        r, z = (np.interp(np.arange(8 * len(outline) - 7) / 8, np.arange(len(outline)), each) for each in outline.T)
        angles = np.linspace(0, math.tau, 180, endpoint=False)[:, None]
        first = np.cross((1.0, 0.0, 0.0), self.axis) / math.hypot(*self.axis[1:])
        outwards = np.cos(angles) * first + np.sin(angles) * np.cross(self.axis, first)
        return np.reshape(self.tip + z[:, None, None] * self.axis + r[:, None, None] * outwards, (-1, 3))

    @property
    def width(self) -> float:
        """The width of the widest groove that one pass can make."""
        near = self.skin[self.skin[:, 2] <= self.radius + 1e-6]
        return float(np.ptp(near[:, 1]))

    def above(self, points: Floats) -> Floats:
        """How far points (..., 3) near the origin are above the surface, along its normal."""
        x, y, z = np.moveaxis(points, -1, 0)
        return _above_arc(y, _above_arc(x, z, self.radius_along), self.radius_across)

    def check(self) -> None:
        """Raise `InputError` if the tool cannot finish the surface in this way."""
        if self.touching[0, 1] > self.tool.flute_length - 1e-6:
            raise InputError("at this tilt and lead, only the top of the flutes touches the surface")
        if self.stepover > self.width + 1e-3:
            raise InputError(f"a stepover of {self.stepover:g} mm is wider than the tool's cut of {self.width:.3g} mm")
        for way, radius, spacing in (
            ("across", self.radius_across, self.stepover),
            ("along", self.radius_along, self.feed_per_turn),
        ):
            if spacing > _WIDEST / 2 * abs(radius):
                raise InputError(
                    f"marks {spacing:g} mm apart are too coarse for a radius of {radius:g} mm {way} the feed"
                )
        near = (np.abs(self.skin[:, :2]) <= np.abs([self.radius_along, self.radius_across])).all(axis=1)
        if (depth := -float(self.above(self.skin[near]).min(initial=0.0))) > _GOUGE:
            raise InputError(
                f"at this tilt and lead the tool does not fit the hollow: it would gouge {depth:.3f} mm deep"
            )

    def segments(self) -> Segments:
        """Parallel passes, one of them through the origin, in which the tool keeps its attitude to the surface."""
        along, across = self._stations()
        ways = np.where((np.arange(len(across)) - len(across) // 2) % 2 * (self.milling == "zig-zag"), -1.0, 1.0)
        x, y = np.broadcast_arrays(along * ways[:, None], across[:, None])
        tips, axes = (np.broadcast_to(vector, (*x.shape, 3)) for vector in (self.tip, self.axis))
        for column, distance, radius in ((1, y, self.radius_across), (0, x, self.radius_along)):
            tips, axes = _turned(tips, column, distance / radius), _turned(axes, column, distance / radius)
            half = distance / radius / 2
            chord = distance * np.sinc(half / math.pi)
            tips[..., column] += chord * np.cos(half)
            tips[..., 2] -= chord * np.sin(half)
        poses = np.concatenate([tips, axes], axis=-1)
        seconds = (along - along[0]) / (self.feed_per_turn * _RPM / 60)
        t = seconds + np.arange(len(across))[:, None] * (seconds[-1] + 1)
        count = len(across) * (len(along) - 1)
        index, ones = np.arange(count, dtype=np.int32), np.ones(count, np.int32)
        start, end = (np.ascontiguousarray(part).reshape(-1, 6) for part in (poses[:, :-1], poses[:, 1:]))
        times = np.column_stack([t[:, :-1].ravel(), t[:, 1:].ravel()])
        return Segments(start, end, times, index, index + 1, ones, _RPM * ones, np.zeros(count, bool))

    def _stations(self) -> tuple[Floats, Floats]:
        """The distances along a pass at which segments end, and those of the passes from the middle one."""
        spacing = max(self.stepover, self.feed_per_turn)
        least = max(cutoff_for(spacing, 0.0), 0.8) if isinstance(self.cutoff, str) else max(self.cutoff, 0.8)
        curve = abs(self.radius_along)
        step = min(math.sqrt(8 * _CHORD * curve / (1 + 2 * self.radius / curve)), MAX_LENGTH)
        for cutoff in (max(CUTOFFS[-1], least), max(CUTOFFS[-2], least), least):
            half = (SECTIONS + 1) * cutoff / 2 + 1 + spacing
            length, width = min(half + 2 * self.radius, _WIDEST * curve), min(half, _WIDEST * abs(self.radius_across))
            steps, passes = math.ceil(2 * length / step), math.ceil(width / self.stepover) if self.stepover else 0
            if steps * (2 * passes + 1) <= _SEGMENTS:
                break
        return np.linspace(-length, length, steps + 1), np.arange(-passes, passes + 1) * float(self.stepover)


def _above_arc(x: Floats, z: Floats, radius: float) -> Floats:
    """The distance from an arc that touches z = 0 at x = 0, in a form that holds for a straight line too."""
    height: Floats = (2 * z + (x * x + z * z) / radius) / (1 + np.hypot(x / radius, 1 + z / radius))
    return height


def _turned(vectors: Floats, column: int, angle: Floats) -> Floats:
    """Vectors (..., 3), turned so that z leans towards coordinate `column`."""
    turned, (a, z) = vectors.copy(), (vectors[..., column], vectors[..., 2])
    turned[..., column], turned[..., 2] = a * np.cos(angle) + z * np.sin(angle), z * np.cos(angle) - a * np.sin(angle)
    return turned

"""The stepover as the CAM system has it, told by which spacing stays the same from pass to pass."""

from typing import Literal, NamedTuple

import numpy as np

from kinematics.support.arrays import Floats
from kinematics.support.rows import dots, units
from twin.advice.figures import LengthUnit, plain
from twin.advice.passes import Pass
from twin.roughness.locate import ZoneFace, centred
from twin.roughness.metrology import running_mean

# A raster's passes are evenly spaced seen along the tool's axis, z-levels in depth, and scallops on the surface.
Strategy = Literal["raster", "z-level", "scallop"]
_STRATEGIES: tuple[Strategy, ...] = "raster", "z-level", "scallop"
# The stepover is the median of this many gaps beside the zone, and this many show whether it is constant.
_BESIDE, _AROUND = 3, 31
# A program's rounding cancels in the sum of this many gaps.
_EVENED = 4
# A spacing that is under this share of the passes' distance is no strategy's: nobody cuts a floor by z-levels.
_LEAST_SHARE = 0.1
# Spacings are equally constant if they vary by no more than twice the best, and this share for a program's rounding.
_ROUNDING = 0.005
# A spacing that varies by more than this share is not constant, as on a flank whose passes follow its parameters.
_UNEVEN = 0.03
# A spacing is a number that someone typed if it is within this share of one with two figures.
_TYPED = 5e-4
# On a floor or a wall, two spacings are one if they are within this share of each other.
_SAME = 0.002
# The direction of a pass is taken over this many mm to each side of the zone's middle.
_TANGENT_MM = 0.05
_MOST_PASSES = 600


class CamStepover(NamedTuple):
    """The spacing of a zone's passes, as it is set in the CAM system."""

    strategy: Strategy
    mm: float
    across_mm: float  # what it comes to across the zone, between the tool's paths

    def phrase(self, share: float, unit: LengthUnit) -> str:
        """What to use, as in "a step down of 0.2 mm in place of 0.5"."""
        change = f"of {unit.number(self.mm * share)} {unit.name} in place of {unit.number(self.mm)}"
        if self.strategy == "z-level":
            return f"a step down {change}"
        if self.strategy == "scallop":
            return f"a stepover {change}, measured on the surface"
        level = abs(self.mm - self.across_mm) <= _SAME * self.mm
        return f"a stepover {change}" + ("" if level else ", as seen along the tool's axis")


def gaps_between(passes: list[Pass], face: ZoneFace) -> dict[Strategy, Floats]:
    """The spacing of three or more passes, each from the next, as each strategy measures it."""
    before, middle, after = np.stack([each.at(np.array([-_TANGENT_MM, 0.0, _TANGENT_MM])) for each in passes], axis=1)
    steps, axes = np.diff(middle[:, :3], axis=0), units(middle[1:, 3:] + middle[:-1, 3:])
    ways = units((after - before)[:, :3] + 1e-9 * face.frame.along)
    across = units(np.cross(axes, ways[1:] + ways[:-1]) + 1e-9 * face.frame.across)
    # Passes that climb are not z-levels, however evenly they rise.
    level = np.abs(dots(ways[1:], axes)) < _LEAST_SHARE
    return {
        "raster": np.abs(dots(steps, across)),
        "z-level": np.abs(dots(steps, axes)) * level,
        "scallop": _on_surface(passes, face, ways),
    }


def _on_surface(passes: list[Pass], face: ZoneFace, ways: Floats) -> Floats:
    """The distances between the lines where the passes touch the surface, which is parallel to the tool's path."""
    centres, v = np.array([each.centre for each in passes]), np.array([each.v for each in passes])
    normals = units(np.cross(ways, np.gradient(centres, v, axis=0, edge_order=2)))
    normals *= np.where(normals @ face.frame.normal[0] < 0, -1.0, 1.0)[:, None]
    height = np.interp(0.0, v, (centres - face.frame.origin) @ face.frame.normal[0])
    steps = np.diff(centres - height * normals, axis=0)
    return np.asarray(np.linalg.norm(np.cross(steps, units(ways[1:] + ways[:-1])), axis=1))


def cam_stepover(passes: list[Pass], face: ZoneFace, unit: LengthUnit) -> CamStepover | None:
    """The stepover beside the zone's own segment, if there are enough passes to draw others between.

    On a plane every spacing is constant. It is then the one that is a round number, or else the one on the surface.
    Where none is constant, it is the distance between the passes at the zone.
    """
    if len(passes) < 3:
        return None
    v = np.array([each.v for each in passes])
    own = min(passes, key=lambda each: abs(each.segment - face.segment)).v
    nearest = np.argsort(np.abs((v[1:] + v[:-1]) / 2 - own), kind="stable")[:_AROUND]
    all_gaps = gaps_between(passes, face)
    gaps = {strategy: each[nearest] for strategy, each in all_gaps.items()}
    mm = {strategy: float(np.median(each[:_BESIDE])) for strategy, each in gaps.items()}
    on_surface, across = mm["scallop"], float(np.median(np.diff(v)[nearest[:_BESIDE]]))
    if not on_surface > 0:
        return CamStepover("scallop", across, across)
    possible = [each for each in _STRATEGIES if mm[each] >= _LEAST_SHARE * on_surface]
    varies = {each: float(np.median(np.abs(gaps[each] / mm[each] - 1))) for each in possible}
    if min(varies.values()) > _UNEVEN:
        return CamStepover("scallop", across, across)
    if len(nearest) >= 3 * _EVENED:
        varies = {each: _drift(all_gaps[each][np.sort(nearest)]) for each in possible}
    constant = [each for each in possible if varies[each] <= 2 * min(varies.values()) + _ROUNDING]
    strategy = min(constant, key=lambda each: (_figures(mm[each] / unit.mm), abs(mm[each] / on_surface - 1) > _SAME))
    return CamStepover(strategy, mm[strategy], across)


def _drift(gaps: Floats) -> float:
    """By what share gaps that lie side by side vary, once their rounding has cancelled over a few of them."""
    means = running_mean(gaps, _EVENED, 0)
    return float(np.median(np.abs(means / max(float(np.median(means)), 1e-12) - 1)))


def _figures(value: float) -> int:
    """How many figures a number was typed with: 1 or 2, or else 3 for one that is not round."""
    return next((count for count in (1, 2) if abs(float(plain(value, count)) - value) <= _TYPED * value), 3)


def places_at(passes: list[Pass], face: ZoneFace, stepover: CamStepover, share: float) -> Floats:
    """Where across the zone the CAM system would put passes at a share of its stepover, over the same width."""
    from scipy.interpolate import PchipInterpolator

    v = np.array([each.v for each in passes])
    gaps = gaps_between(passes, face)[stepover.strategy]
    if stepover.strategy == "scallop" or not (gaps > 0).all():
        return _evenly(v[0], v[-1], share * stepover.across_mm)
    reached = np.concatenate([[0.0], np.cumsum(gaps)])
    return np.asarray(PchipInterpolator(reached, v)(_evenly(0.0, reached[-1], share * stepover.mm)))


def _evenly(low: float, high: float, step: float) -> Floats:
    return (low + high) / 2 + centred(min(int((high - low) / step) + 1, _MOST_PASSES), step)

"""A seed's pair of parts: one with a fault, and its clean twin."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from validation.planted import grooves, holes
from validation.planted.ball import CHORD_SHARE
from validation.planted.chance import Chance
from validation.planted.faults import KINDS, ON_FACING, plant, roughens
from validation.planted.holes import ThroughHole
from validation.planted.parts import LARGEST, SMALLEST, SURFACES, DrawnPart, PartOrder
from validation.planted.program import PartSetup, PlannedCut
from validation.planted.truth import (
    ARCS_RA,
    LIMIT_KEYS,
    OVER,
    ROUNDING_UM,
    UNDER,
    UNSTATED_DEVIATION_UM,
    Figures,
    Flaw,
    Unsuitable,
    choose_limits,
)

# The design's facets, and the corners that the control cuts, each keep within this share of the clean marks' height.
_TOLERANCE_SHARE = 0.03
# Harmless features keep this far from the middle of the fault: half the travel of a stylus at a cut-off of 2.5 mm.
_KEEP_CLEAR = 7.5
_ATTEMPTS = 2000


@dataclass(frozen=True, eq=False)
class PlantedPair:
    """Two jobs that differ only by a fault, with the truth about both."""

    seed: int
    surface: str
    fault: str
    part: DrawnPart
    setup: PartSetup
    designed: bool
    tolerance: float  # of the design's facets, and of the control's corners
    holes: tuple[ThroughHole, ...]
    cuttings: tuple[PlannedCut, ...]  # of the clean part
    flaw: Flaw
    limits: dict[str, float]  # those that the jobs state
    clean: dict[str, float]  # no place on the clean part is above these
    faulty: dict[str, float]  # the fault reaches at least these; 0 where nothing is claimed

    def operations(self, faulty: bool) -> list[PlannedCut]:
        """The operations of one of the two parts, in order."""
        by_name = {cutting.name: cutting for cutting in (*self.cuttings, *(self.flaw.cuttings if faulty else ()))}
        return [cutting for cutting in by_name.values() if cutting.strokes]

    def limits_in_force(self) -> dict[str, float]:
        """The stated limits, and the one that a design brings with it."""
        return ({"deviation_um": UNSTATED_DEVIATION_UM} if self.designed else {}) | self.limits

    def keeps_margins(self) -> bool:
        """Whether the fault is 25% over some limit, and the clean part 25% under all."""
        limits = self.limits_in_force().items()
        over = any(self.faulty[key] >= OVER * limit for key, limit in limits)
        return over and all(self.clean[key] <= UNDER * limit for key, limit in limits)


def draw_pair(seed: int) -> PlantedPair:
    """The pair that a seed stands for. Seeds take the kinds of surface and fault in turn."""
    # A stride with no factor in common with the number of kinds mixes them, so that a short run of seeds is varied.
    surface, fault = KINDS[seed * 23 % len(KINDS)]
    chance = Chance(seed)
    length = chance.choice([SMALLEST, LARGEST]) if chance.happens(0.1) else round(chance.spread(SMALLEST, LARGEST))
    by_roughness = roughens(surface, fault) and chance.happens(0.65)
    for _ in range(_ATTEMPTS):
        with suppress(Unsuitable):
            return _attempt(chance, seed, surface, fault, length, by_roughness)
    raise RuntimeError(f"Seed {seed} gives no {surface} with room for a {fault}.")


def _attempt(chance: Chance, seed: int, surface: str, fault: str, length: float, by_roughness: bool) -> PlantedPair:
    """A random pair. With `by_roughness` its jobs state no limit on deviation, so that only Ra or Rz can tell."""
    order = PartOrder(length, designed=chance.happens(0.5), terraced=fault in ON_FACING or chance.happens(0.6))
    part = SURFACES[surface](chance, order)
    marks = part.figures()
    tolerance_um = max(ROUNDING_UM, _TOLERANCE_SHARE * marks.deviation_um)
    clean = _loosened(marks, tolerance_um).judged(order.designed)
    flaw, drilled = plant(chance, part, fault, clean["deviation_um"])
    faulty = flaw.figures.judged(order.designed)
    chord_um = 1000 * CHORD_SHARE * part.ball.cusp if part.ball and part.ball.curving else 0.0
    faulty["deviation_um"] = max(0.0, faulty["deviation_um"] - 2 * tolerance_um - chord_um - ROUNDING_UM)
    drilled = _more_holes(chance, part, flaw, drilled)
    engraving = _engraving(chance, part, flaw, as_drill=not order.designed and chance.happens(0.3))
    # The marks of a drill's point are not bounded here, so a part that one engraves has no limit on deviation either.
    keys = ("ra_um", "rz_um") if by_roughness or (engraving and not engraving.ignored) else LIMIT_KEYS
    limits = choose_limits(chance, keys, clean, faulty)
    if order.designed and faulty["deviation_um"] > OVER * UNSTATED_DEVIATION_UM and chance.happens(0.2):
        limits.pop("deviation_um", None)
    cuttings = [finish.cutting() for finish in part.finishes] + [hole.cutting() for hole in drilled]
    pair = PlantedPair(
        seed,
        surface,
        fault,
        part,
        _setup(chance, part),
        order.designed,
        tolerance_um / 1000,
        tuple(drilled),
        (*cuttings, engraving) if engraving else tuple(cuttings),
        flaw,
        limits,
        clean,
        faulty,
    )
    if not pair.keeps_margins():
        raise Unsuitable
    return pair


def _loosened(marks: Figures, tolerance_um: float) -> Figures:
    """The clean figures, with what the control's corners, the design's facets and rounding may add."""
    motion_um = tolerance_um + ROUNDING_UM
    return Figures(
        marks.deviation_um + motion_um + tolerance_um,
        marks.ra_um + ARCS_RA * motion_um,
        marks.rz_um + motion_um,
        marks.off_program_um + motion_um,
    )


def _more_holes(chance: Chance, part: DrawnPart, flaw: Flaw, drilled: list[ThroughHole]) -> list[ThroughHole]:
    """The fault's own hole, if it has one, and up to three harmless ones."""
    drilled = list(drilled)
    if part.facing:
        for _ in range(chance.randint(0, 3)):
            hole = holes.draw_hole(chance, part.facing.frame.face, part.bottom, len(drilled) + 1)
            if hole.clear_of(flaw.middle, _KEEP_CLEAR) and holes.fits_among(hole, drilled):
                drilled.append(hole)
    return drilled


def _engraving(chance: Chance, part: DrawnPart, flaw: Flaw, as_drill: bool) -> PlannedCut | None:
    """About half the parts that have a face for it get an engraving."""
    faces = [finish.frame.face for finish in (part.facing, part.ball) if finish]
    if not faces or chance.happens(0.4):
        return None
    tries = (grooves.engraving(chance, chance.choice(faces), flaw.middle, _KEEP_CLEAR, as_drill) for _ in range(8))
    return next((cutting for cutting in tries if cutting), None)


def _setup(chance: Chance, part: DrawnPart) -> PartSetup:
    """The part lies square to the table or at any angle, with its top at z = 0 and near the table's middle."""
    origin = [part.length * chance.uniform(0.4, 0.6), sum(part.sides) / 2 + chance.uniform(-5, 5), part.top]
    turn_deg = chance.uniform(-180, 180) if chance.happens(0.4) else chance.choice([0, 90, 180, -90])
    return PartSetup(np.array(origin), turn_deg)

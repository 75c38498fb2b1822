"""What is known of a surface and of a fault, and the limits that lie between the two.

A clean surface's figures are upper bounds and a fault's are lower bounds, so the true margins are wider, if anything.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinematics.support.arrays import Floats
from validation.planted import reference
from validation.planted.chance import Chance
from validation.planted.program import PlannedCut

OVER = 1.25
UNDER = 0.75
# Ra as a share of the height: of a row of shallow arcs, and of a sawtooth.
ARCS_RA = 4 / (9 * math.sqrt(3))
SAWTOOTH_RA = 1 / 4
# What a job with a design is held to when it sets no limit on deviation.
UNSTATED_DEVIATION_UM = 100.0
# Covers the rounding of the files' numbers, and the 0.04 µm to which the twin follows a motion.
ROUNDING_UM = 0.1
LIMIT_KEYS = ("deviation_um", "ra_um", "rz_um")


class Unsuitable(Exception):
    """The part that was drawn has no room for the fault, or for both margins. Another is drawn in its place."""


class Figures(NamedTuple):
    """A surface's greatest deviation and roughness."""

    deviation_um: float = 0.0  # from the design, in either direction
    ra_um: float = 0.0
    rz_um: float = 0.0
    off_program_um: float = 0.0  # the deviation from the programmed sweep

    def judged(self, designed: bool) -> dict[str, float]:
        """The figure that each limit applies to, in a job with a design or without one."""
        deviation_um = self.deviation_um if designed else self.off_program_um
        return dict(zip(LIMIT_KEYS, (deviation_um, self.ra_um, self.rz_um), strict=True))


def worst_of(surfaces: Iterable[Figures]) -> Figures:
    """The greatest of each figure."""
    return Figures(*(max(column) for column in zip(*surfaces, strict=True)))


def arcs(height_um: float, off_program_um: float) -> Figures:
    """The figures of a row of shallow arcs whose bottoms touch the design."""
    return Figures(height_um, ARCS_RA * height_um, height_um, off_program_um)


@dataclass(frozen=True, eq=False)
class Flaw:
    """A planted fault: what it measures, where it is, and the cutting that makes it."""

    figures: Figures
    places: Floats  # (n, 3): points on it
    reach: float  # no part of it is further than this from one of `places`
    cuttings: tuple[PlannedCut, ...]  # each takes the place of the clean part's of that name, or else comes last
    cutoff: float | None = None  # that the job must fix for the figures to hold
    ideal: bool = False  # whether the figures need a feed that changes at once

    @property
    def middle(self) -> Floats:
        """A point in the midst of it."""
        return np.asarray(self.places[len(self.places) // 2])


@dataclass(frozen=True)
class StylusTrack:
    """A line over a fault, on which a stylus can travel from `start` to `end`."""

    heights: Callable[[Floats], Floats]  # at places on the line
    middle: float  # of the fault
    start: float
    end: float
    spacings: tuple[float, float]  # of the marks, beside the fault and in it

    def reading(self, cutoff: float) -> reference.StylusReading:
        """What a stylus reads that is as nearly centred on the fault as the face allows. Nothing if it does not fit."""
        half = reference.TRAVEL_CUTOFFS * cutoff / 2
        if self.end - self.start < 2 * half:
            return reference.StylusReading(0.0, 0.0)
        middle = min(max(self.middle, self.start + half), self.end - half)
        return reference.read(self.heights(reference.stations(middle, cutoff)))

    def measure(self, chance: Chance) -> tuple[reference.StylusReading, float | None]:
        """A reading, and the cut-off to fix for it. With none, it is the least at any that ISO 4288 may give."""
        cutoffs = {reference.periodic_cutoff(spacing) for spacing in self.spacings}
        if chance.happens(0.6):
            cutoff = chance.choice([0.8, 2.5])
            return self.reading(cutoff), cutoff
        cutoffs |= {reference.aperiodic_cutoff(self.reading(cutoff).ra_um) for cutoff in cutoffs}
        readings = [self.reading(cutoff) for cutoff in cutoffs]
        return reference.StylusReading(*(min(column) for column in zip(*readings, strict=True))), None


def feed_marks(start: float, end: float, stretch: tuple[float, float], slow: float, fast: float) -> Floats:
    """Where the teeth touch a line from `start` to `end`: `fast` apart on the stretch, and `slow` apart off it."""
    first, last = stretch
    return np.concatenate([np.arange(start, first, slow), np.arange(first, last, fast), np.arange(last, end, slow)])


def choose_limits(
    chance: Chance, keys: Sequence[str], clean: dict[str, float], faulty: dict[str, float]
) -> dict[str, float]:
    """Limits on some of `keys` that keep both margins, often only just."""
    room = {key: (clean[key] / UNDER, faulty[key] / OVER) for key in keys}
    telling = [key for key, (least, most) in room.items() if least <= most]
    if not telling:
        raise Unsuitable
    broken = chance.choice(telling)
    least, most = room[broken]
    near_fault = max(least, most / chance.uniform(1, 1.28))
    near_clean = min(most, least * chance.uniform(1, 1.28))
    limits = {broken: near_fault if chance.happens(0.6) else near_clean}
    for key in keys:
        if key != broken and chance.happens(0.6):
            limits[key] = room[key][0] * (chance.uniform(1, 1.2) if chance.happens(0.7) else chance.uniform(1.2, 3))
    return {key: float(f"{limit:.4g}") for key, limit in limits.items()}

"""The numbers in a piece of advice: rounded to the safe side, and in the program's own unit."""

import math
from typing import NamedTuple

import numpy as np

from kinematics.moves import INCH, Program

MM_PER_INCH = 25.4


def round_down(value: float) -> float:
    """A positive number to two figures, of which the second is 0 or 5 from 50 up. It loses less than a tenth."""
    step = 10.0 ** (math.floor(math.log10(value) + 1e-9) - 1)
    if value / step >= 50:
        step *= 5
    return round(math.floor(value / step + 1e-9) * step, 12)


def plain(value: float, figures: int = 3) -> str:
    """A number to some figures, with no exponent."""
    return np.format_float_positional(value, figures, fractional=False, trim="-")


class LengthUnit(NamedTuple):
    """The unit in which a program gives its lengths."""

    name: str
    mm: float

    @staticmethod
    def of(program: Program, move: int) -> "LengthUnit":
        """The unit that is in force at a move; millimetres if the move comes from no text."""
        return LengthUnit("inch", MM_PER_INCH) if program.moves.units[move] == INCH else LengthUnit("mm", 1.0)

    def round_down(self, length_mm: float) -> float:
        """A length in mm that is a round number in this unit, and no greater than `length_mm`."""
        return round_down(length_mm / self.mm) * self.mm

    def number(self, length_mm: float) -> str:
        """A length in this unit, without the unit's name."""
        return plain(length_mm / self.mm)

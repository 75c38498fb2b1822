"""The colour scales of deviation and of roughness, for the dashboard, the report and the PLY export alike.

Orange against blue, and viridis, stay apart for colour-blind readers. The colours beyond a scale are darker than its
ends, yet stand out from a dark terminal as they do from a white page.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from kinematics.support.arrays import Bools, Floats, Ints

# From the deepest gouge to the most material left; the middle one is on size.
DEVIATION_STEPS = ("#ee7420", "#f5983f", "#f8bc78", "#f5dab4", "#d9f7e0", "#c4e0f0", "#93c8ec", "#62aae4", "#3c8ad8")
# Steps of viridis, from smooth to rough. A topography has the same, from low to high.
ROUGHNESS_STEPS = ("#414487", "#355f8d", "#2a788e", "#21918c", "#22a884", "#44bf70", "#7ad151", "#bddf26", "#fde725")
GOUGED = TOO_ROUGH = "#d81818"
MATERIAL_LEFT = "#2456e0"
UNCUT = "#868c95"
# What became of the surface. All but the first also have a mark or a pattern, so that none is told by colour alone.
STANDINGS = {"passed": "#d9f7e0", "failed": GOUGED, "unjudged": "#e070c8", "ignored": "#44587a"}

# With no limit a scale ends no lower than this, so that a part which is all but perfect looks it.
_LEAST_DEVIATION_UM = 5.0
_LEAST_RA_UM = 0.1
# A topography or a profile spans at least this, so that rounding noise on a flat face is not drawn as roughness.
LEAST_HEIGHT_RANGE_UM = 0.1


@dataclass(frozen=True)
class Scale:
    """Colours in even steps from `low` to `high`, in µm, and those for values beyond. The ends are within it."""

    low: float
    high: float
    steps: tuple[str, ...]
    under: str | None  # None where no value can be below the scale
    over: str
    is_limit: bool  # whether its end is the limit of every tool

    def beyond(self, values: Floats) -> Bools:
        """Which values are off either end of the scale. NaN is not."""
        return (values < self.low) | (values > self.high)

    def step_of(self, values: Floats) -> Ints:
        """The place in `steps` of each known value: -1 below the scale, and the number of steps above it."""
        count = len(self.steps)
        step = np.clip((values - self.low) / (self.high - self.low) * count, 0, count - 1).astype(int)
        return np.where(values < self.low, -1, np.where(values > self.high, count, step))

    def colours(self, values: Floats) -> Floats:
        """Red, green and blue (n, 3), from 0 to 255, for values that are known."""
        table = np.array([rgb(each) for each in (self.under or self.steps[0], *self.steps, self.over)])
        return np.asarray(table[1 + self.step_of(values)])


def rgb(colour: str) -> Floats:
    """The red, green and blue of `#rrggbb`, from 0 to 255."""
    return np.array(list(bytes.fromhex(colour[1:])), float)


def deviation_scale(values_um: Floats | Sequence[float | None], limits_um: Collection[float | None]) -> Scale:
    """The scale for these deviations, which is the same on both sides of zero."""
    end, is_limit = _end(values_um, limits_um, _LEAST_DEVIATION_UM)
    return Scale(-end, end, DEVIATION_STEPS, GOUGED, MATERIAL_LEFT, is_limit)


def roughness_scale(values_um: Floats | Sequence[float | None], limits_um: Collection[float | None]) -> Scale:
    """The scale for these values of Ra, which starts at zero."""
    end, is_limit = _end(values_um, limits_um, _LEAST_RA_UM)
    return Scale(0.0, end, ROUGHNESS_STEPS, None, TOO_ROUGH, is_limit)


def _end(values: Floats | Sequence[float | None], limits: Collection[float | None], least: float) -> tuple[float, bool]:
    """The tightest limit, or with none a round number that holds all known values; and whether it is every limit."""
    if given := [limit for limit in limits if limit]:
        return min(given), len(set(limits)) == 1
    sizes = np.abs(np.asarray(values, float))
    largest = float(sizes[np.isfinite(sizes)].max(initial=least))
    decade = 10.0 ** math.floor(math.log10(largest))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= largest), False

"""Random choices that a seed repeats."""

import math
import random


class Chance(random.Random):
    """A source of the random sizes and choices that make a part."""

    def happens(self, probability: float) -> bool:
        """True with that probability."""
        return self.random() < probability

    def spread(self, least: float, most: float) -> float:
        """A size that is as likely to lie in one octave of the range as in another."""
        return math.exp(self.uniform(math.log(least), math.log(max(least, most))))

    def excess(self) -> float:
        """How many times the clean figure a fault is to be. The margins need 1.25 / 0.75; most get little more."""
        return self.uniform(1.8, 2.6) if self.happens(0.7) else self.spread(2.6, 15)

    def stretch(self, start: float, end: float, least: float = 2.0) -> tuple[float, float]:
        """A stretch that lies within a range, from `least` long to all of it."""
        length = min(self.spread(least, end - start), end - start)
        first = self.uniform(start, end - length)
        return first, first + length

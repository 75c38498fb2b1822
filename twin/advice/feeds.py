"""The feed of a stretch of the program, and how to lower it without raising any."""

import math
from dataclasses import dataclass

import numpy as np

from kinematics.moves import FEED, INVERSE_TIME, PER_REVOLUTION, Moves, Program
from kinematics.support.arrays import Floats
from twin.advice.feed_words import FeedWord, feed_word, in_other_unit
from twin.advice.figures import plain, round_down


def feed_shares(moves: Moves, share: float, cap_mm_min: float | None) -> Floats:
    """The share of its feed that each move keeps: under a cap only the faster ones lose, and else all alike."""
    feeding = (moves.kind == FEED) & (moves.feed_mm_min > 0)
    kept = share if cap_mm_min is None else np.minimum(cap_mm_min / np.where(feeding, moves.feed_mm_min, 1.0), 1.0)
    return np.where(feeding, kept, 1.0)


@dataclass(frozen=True, eq=False)
class StretchFeed:
    """The feed of one move, among those of the stretch that a remedy is for.

    Where all the stretch's F words mean the same, the remedy is one word in place of all higher ones. Under inverse
    time, or in a mixture of modes or units, no one word is safe, and every feed is lowered by the same share.
    """

    mm_min: float
    word: FeedWord | None
    line: int
    feeds: Moves  # the stretch's feed moves

    @staticmethod
    def of(program: Program, move: int, first: int, last: int) -> "StretchFeed | None":
        """The feed of a move among the rows `first` to `last`; None if the move has no feed to lower."""
        moves = program.moves
        if moves.kind[move] != FEED or not 0 < moves.feed_mm_min[move] < math.inf:
            return None
        stretch = moves[min(first, move) : max(last, move) + 1]
        feeds = stretch[stretch.kind == FEED]
        return StretchFeed(float(moves.feed_mm_min[move]), feed_word(program, move), int(moves.file_line[move]), feeds)

    @property
    def _words_mean_the_same(self) -> bool:
        feeds, mode = self.feeds, self.feeds.feed_mode[0]
        if np.ptp(feeds.feed_mode) or np.ptp(feeds.units) or (mode == PER_REVOLUTION and np.ptp(feeds.spindle_rpm)):
            return False
        return bool(self.word and mode != INVERSE_TIME and not in_other_unit(feeds.feed_mm_min, self.mm_min).any())

    @property
    def _is_one_inverse_time(self) -> bool:
        feeds = self.feeds
        return bool((feeds.feed_mode == INVERSE_TIME).all() and np.allclose(feeds.duration, feeds.duration[0]))

    def round_down(self, share: float) -> float:
        """The nearest share of the feed, at or under `share`, that is a round number where the user must type it."""
        if self.word and (self._words_mean_the_same or self._is_one_inverse_time):
            return round_down(self.word.value * share) / self.word.value
        return round_down(share)

    def cap_mm_min(self, share: float) -> float | None:
        """The feed that takes the place of all higher ones, if the remedy is of that kind."""
        return share * self.mm_min if self._words_mean_the_same else None

    def added_s(self, share: float) -> float:
        """The programmed time that the lower feed adds to the stretch."""
        return float((self.feeds.duration * (1 / feed_shares(self.feeds, share, self.cap_mm_min(share)) - 1)).sum())

    def phrase(self, share: float) -> str:
        """What to use, as in "F75. in place of F150."."""
        percent = f"{plain(100 * share)}% of each feed"
        if self.word is None:
            return percent
        lower, old = self.word.scaled(share), self.word.text
        if (cap := self.cap_mm_min(share)) is not None:
            higher = self.feeds.feed_mm_min[self.feeds.feed_mm_min > cap]
            return f"{lower} in place of {old}" + (" and of every other higher feed" if np.ptp(higher) else "")
        if self._is_one_inverse_time:
            return f"{lower} in place of {old}"
        return f"{percent} (line {self.line}: {lower} in place of {old})"

"""The word that sets a move's feed, found in the program's text, and another feed written in the same way.

A word is trusted only if it comes to the feed that the move has. Any other feed is then in proportion to it, whatever
the unit and the feed mode.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from kinematics.moves import FEED, INVERSE_TIME, NOT_KNOWN, PER_REVOLUTION, Program
from kinematics.support.arrays import Bools, Floats
from twin.advice.figures import MM_PER_INCH, plain

_COMMENT = re.compile(r"\([^()]*\)|;.*|\$\$.*")
# In each, the groups are what stands before the number, the number, and what follows it.
_APT_WORD = re.compile(r"(FEDRAT\s*/\s*(?:[A-Z]+\s*,\s*)?)(\d+\.?\d*|\.\d+)(\s*,\s*[A-Z]+|)", re.IGNORECASE)
_F_WORD = re.compile(r"(?<![A-Z_])(F\s*=?\s*\+?)(\d+(?:\.\d*|,\d+)?|\.\d+)(?![\d.]|\s*[-+*/])()", re.IGNORECASE)
# The mm in a feed's unit of length. Klartext counts an inch program's feed in tenths.
_UNITS_MM = (1.0, MM_PER_INCH, MM_PER_INCH / 10)
# A feed is looked for this many lines above the first move that has it, past a tool change and its comments.
_LINES_BACK = 200


class FeedWord(NamedTuple):
    """A feed as the program writes it, such as `F150.` or `FEDRAT/125.,MMPM`."""

    before: str
    number: str
    after: str

    @property
    def value(self) -> float:
        """Its number."""
        return float(self.number.replace(",", "."))

    @property
    def text(self) -> str:
        """The whole word."""
        return self.before + self.number + self.after

    def scaled(self, share: float) -> str:
        """The word for that share of the feed, with this one's decimal sign, and at least its decimals."""
        whole, _, decimals = plain(self.value * share, 6).partition(".")
        own_whole, sign, own_decimals = self.number.partition("," if "," in self.number else ".")
        decimals = decimals.ljust(len(own_decimals), "0")
        whole = "" if whole == "0" and not own_whole else whole
        return f"{self.before}{whole}{sign or ('.' if decimals else '')}{decimals}{self.after}"


def feed_word(program: Program, move: int) -> FeedWord | None:
    """The word that gives a feed move its feed; None if there is no plain one, as where a variable gives it."""
    if program.moves.file[move] == NOT_KNOWN:
        return None
    for row, lines in ((move, 1), (_first_with_feed_of(program, move), _LINES_BACK)):
        text, line = program.files[program.moves.file[row]].lines, int(program.moves.file_line[row])
        for index in range(line - 1, max(line - 1 - lines, -1), -1):
            code = _COMMENT.sub(" ", text[index])
            if matches := _APT_WORD.findall(code) or _F_WORD.findall(code):
                words = (FeedWord(*match) for match in matches)
                return next((word for word in words if _gives_feed(word, program, move)), None)
    return None


def in_other_unit(feeds: Floats, feed: float) -> Bools:
    """Which feeds have the word of `feed` in an inch program, where a rotary move alone takes it in degrees."""
    return np.asarray(np.isclose(feeds * MM_PER_INCH, feed) | np.isclose(feeds, feed * MM_PER_INCH))


def _first_with_feed_of(program: Program, move: int) -> int:
    """The first of the run of feed moves, up to this one, that have its feed."""
    moves = program.moves[: move + 1]
    if moves.feed_mode[move] == INVERSE_TIME:
        return move
    feeds = np.flatnonzero(moves.kind == FEED)
    rates, own = moves.feed_mm_min[feeds], float(moves.feed_mm_min[move])
    others = np.flatnonzero((rates != own) & ~in_other_unit(rates, own))
    return int(feeds[others[-1] + 1 if len(others) else 0])


def _gives_feed(word: FeedWord, program: Program, move: int) -> bool:
    moves = program.moves
    if moves.feed_mode[move] == INVERSE_TIME:
        return math.isclose(word.value * moves.duration[move], 60, rel_tol=1e-6)
    turns = abs(moves.spindle_rpm[move]) if moves.feed_mode[move] == PER_REVOLUTION else 1.0
    return any(math.isclose(word.value * unit * turns, moves.feed_mm_min[move], rel_tol=1e-6) for unit in _UNITS_MM)

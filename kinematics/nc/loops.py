"""Tells a loop that can never end, as soon as it comes round unchanged."""

from collections.abc import Callable
from copy import deepcopy

from kinematics.nc.reading_place import Reading


class Loops:
    """For one run of a program or subprogram. `state` gives all that its conditions can depend on.

    The state is copied at jumps 4, 8, 16 and so on, and each later one is compared with that copy (Brent's method).
    """

    def __init__(self, core: Reading, state: Callable[[], object]) -> None:
        self._core, self._state = core, state
        self._jumps = 0
        self._copy: object = None

    def jump_back(self, line: int) -> None:
        self._core.count_repeat(line)
        now = line, self._state()
        if now == self._copy:
            raise self._core.error("the program has not ended, and never will: no variable changes in this loop", line)
        self._jumps += 1
        if self._jumps >= 4 and self._jumps.bit_count() == 1:
            self._copy = deepcopy(now)

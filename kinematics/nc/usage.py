"""Which variables a program's conditions read and which it sets, and when. That shows some loops to be endless."""

from collections.abc import Hashable


class Usage:
    """`now` counts the jumps back. A front end sets `deciding` while it reckons which line runs next."""

    def __init__(self) -> None:
        self.now, self.deciding = 0, False
        self._decided_on: dict[Hashable, int] = {}
        self._assigned: dict[Hashable, int] = {}
        self._unclear = 0

    def read(self, name: Hashable) -> None:
        if self.deciding:
            self._decided_on[name] = self.now

    def assign(self, name: Hashable) -> None:
        self._assigned[name] = self.now

    def unclear(self) -> None:
        """Something else has happened that could change the way, such as a call or a counted repeat."""
        self._unclear = self.now

    def same_way_since(self, then: int) -> bool:
        """Whether the conditions since `then` have read nothing that was set meanwhile."""
        return self._unclear < then and not any(
            when >= then and self._assigned.get(name, -1) >= then for name, when in self._decided_on.items()
        )

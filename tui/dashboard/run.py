"""All that the dashboard knows of a run."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass

from kinematics.machine import Machine
from tui.sources import Operating, Playing, Seeking, Source
from twin.result import Point, Result, Zone
from twin.snapshot import Closeup, Snapshot


@dataclass(frozen=True)
class Run:
    """What a source cannot do is None. A real machine has none of the controls."""

    name: str
    source: Source
    machine: Machine
    program_name: str  # empty with no program, as is `lines`
    lines: Sequence[str]
    latest: Callable[[], Snapshot]
    outcome: Future[Result]
    playing: Playing | None = None
    operating: Operating | None = None
    seeking: Seeking | None = None
    probe: Callable[[Point], Closeup | None] | None = None  # it takes a moment, so it is called off the event loop
    url: str | None = None  # of the OPC UA server


@dataclass(frozen=True)
class Frame:
    """What every panel draws from."""

    run: Run
    snapshot: Snapshot
    speed: float
    selected: int | None  # an index into the result's zones
    failure: str | None  # why the run broke off
    by_roughness: bool = False  # the part is coloured by Ra, not by deviation

    @property
    def zone(self) -> Zone | None:
        return None if self.selected is None else self.snapshot.result.zones[self.selected]

    @property
    def over(self) -> bool:
        return self.failure is not None or self.snapshot.state in ("finished", "stopped")

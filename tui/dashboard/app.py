"""The dashboard: it polls a run's snapshots, and hands each to the panels."""

import math
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import Screen

from tui import speeds
from tui.dashboard import keys, palette
from tui.dashboard.banner import Banner
from tui.dashboard.camera import Camera
from tui.dashboard.legend import Legend
from tui.dashboard.machine import MachinePanel, ProgramPanel
from tui.dashboard.panel import Panel, View, muted
from tui.dashboard.part import PartView
from tui.dashboard.profile import ProfilePanel
from tui.dashboard.quality import FindingsPanel, ZonesPanel
from tui.dashboard.run import Frame, Run
from tui.dashboard.sheets import Sheet, help_page
from tui.summary import summary
from tui.terminal import explain
from twin.result import Zone

_FRAME_S = 0.125
_ZONE_ZOOM = 3.0


class Hints(Panel):
    def rows(self, frame: Frame, width: int, height: int) -> list[Text]:
        hints = [row for row in keys.KEYS if row.hint]
        if frame.over:
            hints = [row for row in hints if row.hint not in ("pause", "speed")]
        texts = [Text.assemble((row.label, f"bold {palette.ACCENT}"), muted(f" {row.hint}")) for row in hints]
        while len(texts) > 2 and sum(text.cell_len + 2 for text in texts) > width + 2:
            del texts[-3]  # help and quit stay
        return [Text("  ").join(texts)]


class Overview(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [*keys.BINDINGS]

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run, self._part = run, PartView()
        self._frame: Frame | None = None
        self._picked: str | None = None  # the zone that the user chose
        self._by_roughness = False

    def compose(self) -> ComposeResult:
        yield Banner()
        with Horizontal():
            with Vertical(id="surface"):
                with Vertical(id="part") as part:
                    part.border_title = "Part"
                    yield self._part
                    yield Legend()
                yield ZonesPanel()
            with Vertical(id="side"):
                yield from (MachinePanel(), ProgramPanel(), ProfilePanel(), FindingsPanel())
        yield Hints()

    def on_mount(self) -> None:
        self.poll()
        self.set_interval(_FRAME_S, self.poll)

    def poll(self) -> None:
        run = self._run
        error = run.outcome.exception() if run.outcome.done() else None
        snapshot = run.latest()
        selected = _selection(snapshot.result.zones, self._picked)
        frame = Frame(
            run,
            snapshot,
            run.playing.speed if run.playing else 1.0,
            selected,
            explain(error) if error else None,
            self._by_roughness,
        )
        if frame != self._frame:
            self._frame = frame
            for view in self.query(View):
                view.show(frame)

    def action_pause(self) -> None:
        if playing := self._run.playing:
            playing.paused = not playing.paused

    def action_speed(self, speed: float) -> None:
        if playing := self._run.playing:
            playing.speed = speed or math.inf
        self.poll()

    def action_faster(self) -> None:
        self.action_speed(speeds.faster(self._run.playing.speed if self._run.playing else 1.0))

    def action_slower(self) -> None:
        self.action_speed(speeds.slower(self._run.playing.speed if self._run.playing else 1.0))

    def action_turn(self, turn_deg: float, tilt_deg: float) -> None:
        self._part.look(self._part.camera.turned(turn_deg, tilt_deg))

    def action_pan(self, right: float, down: float) -> None:
        self._part.pan(right, down)

    def action_zoom(self, factor: float) -> None:
        self._part.look(self._part.camera.zoomed(factor))

    def action_top(self) -> None:
        self._part.look(replace(self._part.camera, turn_deg=0.0, tilt_deg=90.0))

    def action_home(self) -> None:
        self._part.look(Camera())

    def action_face_zone(self) -> None:
        if self._frame and (zone := self._frame.zone):
            self._picked = zone.name
            x, y, z = zone.normal or (0.0, 0.0, 1.0)
            level = math.hypot(x, y)
            turn = math.degrees(math.atan2(x, -y)) if level > 1e-3 else 0.0
            self._part.look(Camera(turn, math.degrees(math.atan2(z, level)), _ZONE_ZOOM, zone.at))

    def action_zone(self, step: int) -> None:
        if self._frame and self._frame.selected is not None:
            self._pick((self._frame.selected + step) % len(self._frame.snapshot.result.zones))

    def on_zones_panel_picked(self, message: ZonesPanel.Picked) -> None:
        self._pick(message.index)

    def _pick(self, index: int) -> None:
        if self._frame and index < len(zones := self._frame.snapshot.result.zones):
            self._picked = zones[index].name
            self.poll()

    def action_colour(self) -> None:
        self._by_roughness = not self._by_roughness
        self.poll()

    def action_part_alone(self) -> None:
        self.toggle_class("part-alone")

    def action_summary(self) -> None:
        self.app.push_screen(Sheet("Result", summary(self._run.name, self._run.latest().result, whole=True)))

    def action_help(self) -> None:
        self.app.push_screen(Sheet("Help", help_page()))


def _selection(zones: tuple[Zone, ...], picked: str | None) -> int | None:
    """The zone that the user chose; until then one that fails, or else the last that is measured."""

    def interest(index: int) -> tuple[int, ...]:
        zone = zones[index]
        return zone.name == picked, zone.verdict == "fail", zone.across.ra_um is not None, zone.final, index

    return max(range(len(zones)), key=interest, default=None)


class Dashboard(App[None]):
    """It stays open after the run has ended, until the user quits."""

    CSS_PATH = "layout.tcss"
    ENABLE_COMMAND_PALETTE = False
    TITLE = "cnc-twin"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", "Quit", priority=True)]

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-wide")]
        self.VERTICAL_BREAKPOINTS = [(0, "-short"), (34, "-tall")]
        self._overview = Overview(run)
        self.register_theme(palette.THEME)
        self.theme = palette.THEME.name

    def get_default_screen(self) -> Overview:
        return self._overview

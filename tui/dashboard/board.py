"""The dashboard's screen: it polls a run's snapshots, hands each to the panels, and keeps what the user has chosen."""

import asyncio
from dataclasses import replace
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical
from textual.widget import Widget
from textual.widgets import Input

from tui.dashboard import arrangement, cuts, keys
from tui.dashboard.banner import Alerts, Banner
from tui.dashboard.bars import Hints, Tabs, views_of
from tui.dashboard.camera import Camera
from tui.dashboard.desk import Desk
from tui.dashboard.history import History
from tui.dashboard.legend import Legend
from tui.dashboard.panel import Asked, View
from tui.dashboard.part import PartView
from tui.dashboard.run import Choices, Frame, Run, Spot, ViewName
from tui.dashboard.sheets import Sheet, help_page
from tui.dashboard.units import INCH, METRIC
from tui.dashboard.views.axes import AxesPanel
from tui.dashboard.views.findings import FindingsPanel, chosen_entry, entries_of
from tui.dashboard.views.gear import GearPanel
from tui.dashboard.views.machine import MachinePanel
from tui.dashboard.views.program import LinePanel, ProgramPanel, find, running_line
from tui.dashboard.views.spot import SpotPanel, SpotProfile, Topography
from tui.dashboard.views.trends import TrendsPanel
from tui.dashboard.views.zones import ProfilePanel, ZonePanel, ZonesPanel
from tui.summary import summary
from tui.terminal import explain
from twin.result import Zone
from twin.snapshot import Closeup

_FRAME_S = 0.15
_FACING_ZOOM = 3.0
_TURN_DEG, _TILT_DEG, _PAN = 15, 10, 0.15
_PAGE = 10  # rows, of a list other than the program
_MEASURING = "Measuring…"


def _selection(zones: tuple[Zone, ...], picked: str | None) -> int | None:
    """The zone that the user chose; until then one that fails, or else the last that is measured."""

    def interest(index: int) -> tuple[int, ...]:
        zone = zones[index]
        return zone.name == picked, zone.verdict == "fail", zone.across.ra_um is not None, zone.final, index

    return max(range(len(zones)), key=interest, default=None)


def _within(index: int, count: int) -> int:
    return max(min(index, count - 1), 0)


def _panels() -> dict[str, Widget]:
    """All that only some views have, by the names that their arrangement gives them."""
    return {
        "columns": Horizontal(),
        "side": Vertical(id="side"),
        "zones": ZonesPanel(),
        "spot": SpotPanel(),
        "line": LinePanel(),
        "machine": MachinePanel(),
        "program": ProgramPanel(),
        "zone": ZonePanel(),
        "profile": ProfilePanel(),
        "findings": FindingsPanel(),
        "topography": Topography(),
        "across": SpotProfile(across=True),
        "along": SpotProfile(across=False),
        "trends": TrendsPanel(),
        "axes": AxesPanel(),
        "gear": GearPanel(),
    }


class Board(Desk):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [*keys.BINDINGS]

    def __init__(self, run: Run, leaving: str = "quit") -> None:
        super().__init__(run)
        self._part, self._alerts, self._hints = PartView(), Alerts(), Hints(leaving)
        self._search = Input(placeholder="Text to find, or a line's number", compact=True, max_length=200)
        self._choices, self._history, self._views = Choices(), History(), list[View]()
        self._frame: Frame | None = None
        self._panels = _panels()
        self._arranged: object = None
        self._probing = self._part_alone = False

    def compose(self) -> ComposeResult:
        panels = self._panels
        yield from (Banner(), self._alerts, Tabs())
        with panels["columns"]:
            with Vertical(id="surface"):
                with Vertical(id="part") as part:
                    part.border_title = "Part"
                    yield self._part
                    yield Legend()
                yield from (panels[name] for name in ("zones", "spot", "line"))
            with panels["side"]:
                yield from (panels[name] for name in ("machine", "program", "zone", "profile", "findings"))
                yield from (panels[name] for name in ("topography", "across", "along"))
        yield from (panels["trends"], panels["axes"], panels["gear"], self._hints, self._search)

    def on_mount(self) -> None:
        self._views = list(self.query(View))
        self.poll()
        self.set_interval(_FRAME_S, self.poll)

    @property
    def frame(self) -> Frame:
        assert self._frame
        return self._frame

    def poll(self) -> None:
        run, choices = self.run, self._choices
        error, snapshot = run.outcome.exception() if run.outcome.done() else None, run.latest()
        frame = Frame(
            run,
            snapshot,
            choices,
            self._history,
            run.playing.speed if run.playing else None,
            min(run.seeking.position_s, run.seeking.duration_s) if run.seeking else None,
            self.sought_s(),
            _selection(snapshot.result.zones, choices.zone),
            explain(error) if error else None,
            self.app.no_color,
        )
        self._arrange(frame)
        if frame != self._frame:
            self._frame = frame
            self._history.add(snapshot)
            for view in self._views:
                view.show(frame)

    def _choose(self, **changes: Any) -> None:
        before, self._choices = self._choices, replace(self._choices, **changes)
        self._part_alone &= self._choices.view == before.view
        self.poll()

    def _arrange(self, frame: Frame) -> None:
        view, (columns, rows) = frame.choices.view, self.app.size
        alerts = self._alerts.height_for(frame, rows >= arrangement.TALL)
        if (wanted := (view, columns, rows, alerts, self._part_alone)) == self._arranged:
            return
        self._arranged, heights = wanted, arrangement.heights(view, rows, alerts > 0, self._part_alone)
        self._alerts.styles.height, self._panels["side"].styles.width = alerts, arrangement.side_width(view, columns)
        for name, panel in self._panels.items():
            if panel.display != (name in heights):
                panel.display = name in heights
            if name in heights:
                panel.styles.height = heights[name]

    async def on_asked(self, message: Asked) -> None:
        await self.app.run_action(message.action, self)

    # Views

    def action_view(self, view: ViewName) -> None:
        if view == "spot" and self._choices.view != "spot":
            self._open_spot(self._focus())
        else:
            self._choose(view=view, line=self._choices.line if view == "program" else None)

    def action_next_view(self, step: int) -> None:
        views = views_of(self.frame)
        self.action_view(views[(views.index(self._choices.view) + step) % len(views)])

    def action_open(self) -> None:
        choices = self._choices
        if choices.view == "spot" and choices.spot and choices.spot.line:
            self.action_line(choices.spot.line)
        elif choices.view == "findings" and (line := chosen_entry(self.frame).line):
            self.action_line(line)
        elif choices.view in ("overview", "zones", "program") and self._focus() is not None:
            self.action_view("spot")

    def action_back(self) -> None:
        if self._search.display:
            self._close_search()
        elif self._choices.view == "program" and (self._choices.line or self._choices.search):
            self._choose(line=None, search="")
        else:
            self._part_alone = False
            self.action_view("overview")

    def action_units(self) -> None:
        self._choose(units=INCH if self._choices.units == METRIC else METRIC)

    def action_summary(self) -> None:
        self.app.push_screen(Sheet("Result", summary(self.run.name, self.run.latest().result, whole=True)))

    def action_help(self) -> None:
        self.app.push_screen(Sheet("Help", help_page(self.run)))

    def action_leave(self) -> None:
        self.app.exit()

    # Lists

    def action_move(self, right: int, down: int) -> None:
        """The arrows move the cursor, or move in the view's list; otherwise they turn the part."""
        if self._choices.view == "spot":
            self._part.move_cursor(right, down)
        elif not (down and self._scroll(down)):
            self._part.look(self._part.camera.turned(-_TURN_DEG * right, _TILT_DEG * down))

    def action_page(self, step: int) -> None:
        self._scroll(step * (self._panels["program"].size.height if self._choices.view == "program" else _PAGE))

    def _scroll(self, rows: int) -> bool:
        """Whether the view has a list."""
        frame = self.frame
        match self._choices.view:
            case "program":
                self.action_lines_on(rows)
            case "zones":
                self.action_zone(_within((frame.selected or 0) + rows, len(frame.snapshot.result.zones)))
            case "findings":
                self.action_finding(_within(self._choices.finding, len(entries_of(frame))) + rows)
            case "gear":
                self.action_flank(self._choices.flank + rows)
            case _:
                return False
        return True

    def action_next(self, step: int) -> None:
        frame, choices = self.frame, self._choices
        if choices.view == "program" and choices.search:
            self._find(choices.search, (choices.line or running_line(frame)) + step, step)
        elif choices.view in ("program", "findings", "gear"):
            self._scroll(step)
        elif frame.selected is not None:
            self.action_zone((frame.selected + step) % len(frame.snapshot.result.zones))
            if choices.view == "spot":
                self._open_spot(self._zone_point())

    def action_zone(self, index: int) -> None:
        if index < len(zones := self.frame.snapshot.result.zones):
            self._choose(zone=zones[index].name)

    def action_finding(self, index: int) -> None:
        self._choose(view="findings", finding=_within(index, len(entries_of(self.frame))))

    def action_flank(self, index: int) -> None:
        self._choose(flank=_within(index, len(self.frame.snapshot.result.flanks)))

    # The program

    def action_line(self, line: int) -> None:
        self._choose(view="program", line=1 + _within(line - 1, len(self.run.lines)) if self.run.lines else None)

    def action_lines_on(self, count: int) -> None:
        self.action_line((self._choices.line or running_line(self.frame)) + count)

    def action_search(self) -> None:
        self.action_view("program")
        self._search.display, self._hints.display = True, False
        self._search.clear()
        self.set_focus(self._search)

    def _close_search(self) -> None:
        self.set_focus(None)
        self._search.display, self._hints.display = False, True

    def on_input_submitted(self, message: Input.Submitted) -> None:
        self._close_search()
        if (wanted := message.value.strip()).isdecimal():
            self._choose(search="")
            self.action_line(int(wanted))
        elif wanted:
            self._find(wanted, self._choices.line or running_line(self.frame) or 1, 1)

    def _find(self, wanted: str, start: int, step: int) -> None:
        line = find(self.run.lines, wanted, start, step)
        self._choose(search=wanted, line=line or self._choices.line)

    # The part

    def action_pan(self, right: int, down: int) -> None:
        self._part.pan(_PAN * right, _PAN * down)

    def action_zoom(self, factor: float) -> None:
        camera, spot = self._part.camera.zoomed(factor), self._choices.spot
        self._part.look(replace(camera, target=spot.at) if spot and self._choices.view == "spot" else camera)

    def action_top(self) -> None:
        self._part.look(replace(self._part.camera, turn_deg=0.0, tilt_deg=90.0))

    def action_home(self) -> None:
        self._part.look(Camera())

    def action_colour(self) -> None:
        self._choose(by_roughness=not self._choices.by_roughness)

    def action_part_alone(self) -> None:
        if self._choices.view in ("trends", "axes", "gear"):
            self.action_view("overview")
        self._part_alone = not self._part_alone
        self.poll()

    def action_face(self) -> None:
        zone, picture = self.frame.zone, self.frame.snapshot.picture
        if zone and self._choices.view in ("overview", "zones"):
            self._choose(zone=zone.name)
            self._part.look(Camera.facing(zone.at, zone.normal or (0.0, 0.0, 1.0), _FACING_ZOOM))
        elif picture and (point := self._focus()) is not None:
            at, normal = cuts.point_of(picture.points.at[point]), cuts.point_of(picture.points.normal[point])
            self._part.look(Camera.facing(at, normal, _FACING_ZOOM))

    def _focus(self) -> int | None:
        """The point of the picture that the view's selection stands for."""
        choices, picture = self._choices, self.frame.snapshot.picture
        line, at = choices.line, choices.spot.at if choices.spot and choices.view == "spot" else None
        if choices.view == "findings":
            line, at = chosen_entry(self.frame)[-2:]
        if picture and at:
            return cuts.nearest(picture, at)
        if picture and line:
            cut = cuts.cut_of(picture, line)
            return cut.middle if cut else None
        return self._zone_point()

    def _zone_point(self) -> int | None:
        zone, picture = self.frame.zone, self.frame.snapshot.picture
        return cuts.nearest(picture, zone.at) if picture and zone else None

    # The cursor

    def action_cursor(self) -> None:
        self.action_view("overview" if self._choices.view == "spot" else "spot")

    def _open_spot(self, point: int | None) -> None:
        picture = self.frame.snapshot.picture
        self._part.release_cursor()
        self._take_spot(cuts.spot_of(picture, point) if picture and point is not None else None)
        if point is None:
            self._part.centre_cursor()

    def on_part_view_pointed(self, message: PartView.Pointed) -> None:
        self._take_spot(message.spot)

    def _take_spot(self, spot: Spot | None) -> None:
        if spot is None or spot.line == 0:
            note = "Nothing has been cut here." if spot else "The cursor is off the part."
        else:
            note = _MEASURING if self.run.probe else "Only the twin's own screen can measure a spot."
        self._choose(view="spot", line=None, spot=spot, closeup=note)
        if note == _MEASURING and not self._probing:
            self._probing = True
            self.run_worker(self._probe())

    async def _probe(self) -> None:
        """One spot at a time: those that the cursor has passed meanwhile are skipped."""
        while (spot := self._choices.spot) and self._choices.closeup == _MEASURING:
            found = await asyncio.to_thread(self._measured, spot)
            if self._choices.spot is spot:
                self._choose(closeup=found)
        self._probing = False

    def _measured(self, spot: Spot) -> Closeup | str:
        assert self.run.probe
        try:
            return self.run.probe(spot.at) or "This spot cannot be measured."
        except Exception as error:  # the run goes on
            return explain(error)

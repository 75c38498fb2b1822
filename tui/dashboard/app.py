"""The dashboard as an application: its theme, its sizes and its command palette."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.filter import LineFilter, NoColor
from textual.screen import Screen

from tui.dashboard import keys, palette
from tui.dashboard.board import Board
from tui.dashboard.run import Run


class TwinApp(App[None]):
    TITLE = "cnc-twin"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", "Quit", priority=True)]

    def __init__(self) -> None:
        super().__init__(css_path=Path(__file__).with_name("layout.tcss"))
        self.HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-wide")]
        self.VERTICAL_BREAKPOINTS = [(0, "-short"), (34, "-tall")]
        self.register_theme(palette.THEME)
        self.theme = palette.THEME.name

    def get_line_filters(self) -> Sequence[LineFilter]:
        """Under NO_COLOR there is none, where Textual would show greys."""
        return [NoColor()] if self.no_color else []

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        if not isinstance(screen, Board):
            yield SystemCommand("Quit", "", self.exit)
            return
        for group in keys.groups_for(screen.run):
            for row in group.rows:
                for key in filter(lambda each: each.command, row.keys):
                    shown = self.get_key_display(Binding(key.names.split(",")[0], key.action))
                    yield SystemCommand(f"{key.command}  ({shown})", "", partial(self.run_action, key.action, screen))


class Dashboard(TwinApp):
    """It stays open after the run has ended, until the user quits."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._board = Board(run)

    def get_default_screen(self) -> Board:
        return self._board

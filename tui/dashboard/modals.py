"""Pages that open over the dashboard."""

from typing import ClassVar

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from tui.dashboard import palette
from tui.dashboard.keys import groups_for
from tui.dashboard.run import RunHandle

_READING = (
    "Deviation is along the normal: negative is a gouge, positive is material left. Surface beyond the "
    "scale is marked - or +, and ! on the roughness map. Surface marked ? is not judged, and the cursor tells why. "
    "Coloured by coverage, ✗ has failed, a capital is a reason why surface is not judged, and a small letter one why "
    "it is left out. ▲ is the next fault that the forecast sees. Ra ⊥ is across the feed, and Ra ‖ along it. "
    "A zone is "
    "open until no later move can touch it. A dash is a value that is not known. Deflection, wear and chatter are not "
    "modelled."
)


def help_page(run: RunHandle) -> RenderableType:
    """The keys that a run's source can obey, and a paragraph on how to read the screen."""
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    for group in groups_for(run):
        table.add_row(Text(group.title, "bold underline"))
        for row in group.rows:
            table.add_row(Text(row.label, f"bold {palette.ACCENT}"), Text(row.meaning))
        table.add_row()
    return Group(table, Text(_READING, palette.MUTED))


class Modal(ModalScreen[None]):
    """A page with a title, which scrolls over the dashboard until it is closed."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q,s,question_mark", "dismiss", "Close")]

    def __init__(self, title: str, page: RenderableType) -> None:
        super().__init__()
        self._heading = title
        self._page = page

    def compose(self) -> ComposeResult:
        """Put the page in a frame that scrolls."""
        with VerticalScroll() as frame:
            frame.border_title = self._heading
            frame.border_subtitle = "↑↓ scroll, esc closes"
            yield Static(self._page)

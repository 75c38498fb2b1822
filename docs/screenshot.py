"""Makes docs/dashboard.png: `python docs/screenshot.py` runs `twin demo` in tmux and draws its screen.

It needs tmux, Pillow and the font DejaVu Sans Mono.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from rich.console import Console
from rich.text import Text

COLUMNS, ROWS, PERCENT = 160, 48, 78
CELL_WIDTH, CELL_HEIGHT, FONT_SIZE = 9, 18, 15
PATIENCE_S = 300
BLOCKS = {"▀": (0, 0, 1, 0.5), "█": (0, 0, 1, 1), "▌": (0, 0, 0.5, 1)}  # left, top, right, bottom
BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def _hex(colour, default):
    return default if colour is None or colour.is_default else colour.get_truecolor().hex


def draw(screen: str, columns: int, rows: int) -> Image.Image:
    """Text with colour codes, as a terminal shows it."""
    fonts = [ImageFont.truetype(f"DejaVuSansMono{weight}.ttf", FONT_SIZE) for weight in ("", "-Bold")]
    image = Image.new("RGB", (columns * CELL_WIDTH, rows * CELL_HEIGHT))
    pen, console = ImageDraw.Draw(image), Console()

    def fill(x, y, box, colour):
        left, top, right, bottom = box
        corner = ((x + right) * CELL_WIDTH - 1, (y + bottom) * CELL_HEIGHT - 1)
        pen.rectangle([((x + left) * CELL_WIDTH, (y + top) * CELL_HEIGHT), corner], colour)

    for y, line in enumerate(Text.from_ansi(screen).split()):
        cells = [(glyph, part.style or console.get_style("")) for part in line.render(console) for glyph in part.text]
        for x, (glyph, style) in enumerate(cells):
            ink = _hex(style.color, "#dddddd")
            paper = _hex(style.bgcolor, "#000000")
            ink, paper = (paper, ink) if style.reverse else (ink, paper)
            fill(x, y, BLOCKS["█"], paper)
            if glyph in BLOCKS:
                fill(x, y, BLOCKS[glyph], ink)
            elif "⠀" <= glyph <= "⣿":
                for bit, (i, j) in enumerate(BRAILLE_DOTS):
                    if ord(glyph) >> bit & 1:
                        fill(x, y, (i / 2 + 0.1, j / 4 + 0.05, i / 2 + 0.4, j / 4 + 0.2), ink)
            else:
                pen.text((x * CELL_WIDTH, y * CELL_HEIGHT), glyph, ink, fonts[bool(style.bold)])
    return image


def capture() -> str:
    """The demo's screen once it is `PERCENT` done."""
    with tempfile.TemporaryDirectory() as folder:

        def tmux(*arguments):
            command = ["tmux", "-u", "-S", f"{folder}/socket", *map(str, arguments)]
            return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout

        demo = ("env", "COLORTERM=truecolor", Path(sys.executable).with_name("twin"), "demo")
        tmux("new-session", "-d", "-x", COLUMNS, "-y", ROWS, *demo)
        try:
            deadline = time.monotonic() + PATIENCE_S
            while time.monotonic() < deadline:
                done = re.search(r"(\d+)%", tmux("capture-pane", "-p", "-E", 2))
                if done and int(done[1]) >= PERCENT:
                    return tmux("capture-pane", "-p", "-e", "-N")
                time.sleep(0.2)
            raise SystemExit("the demo did not get far enough")
        finally:
            tmux("kill-session")


if __name__ == "__main__":
    draw(capture(), COLUMNS, ROWS).save(Path(__file__).with_name("dashboard.png"), optimize=True)

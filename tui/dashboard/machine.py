"""The panels on the machine: where it is, how fast it goes, and the line that it runs."""

from itertools import zip_longest

from rich.text import Text

from tui import words
from tui.dashboard import palette
from tui.dashboard.panel import Panel, bar, muted, spread
from tui.dashboard.run import Frame
from twin.snapshot import Motion


def _reading(name: str, value: float | None) -> Text:
    return Text.assemble((name, palette.ACCENT), (words.number(value, 3).rjust(10), "bold"))


def _feed(motion: Motion | None, width: int) -> Text:
    if motion is None:
        return Text(words.UNKNOWN)
    wanted = motion.programmed_feed_mm_min
    against = "mm/min, rapid" if motion.rapid else f"of {words.number(wanted, 0)} mm/min"
    text = Text.assemble((f"{motion.feed_mm_min:5.0f} ", "bold"), muted(against))
    room = width - max(text.cell_len, 21) - 1
    if wanted and room >= 5:
        return spread(text, bar(motion.feed_mm_min / wanted + 0.005, room, palette.ACCENT), width)
    return text


def _spindle(motion: Motion | None) -> Text:
    if motion is None:
        return Text(words.UNKNOWN)
    if motion.spindle_rpm == 0:
        return Text("stopped", "bold")
    sense = "CW" if motion.spindle_rpm > 0 else "CCW"
    return Text.assemble((f"{abs(motion.spindle_rpm):5.0f} ", "bold"), muted(f"rpm {sense}"))


def _tool(frame: Frame) -> Text:
    motion = frame.snapshot.motion
    return Text(f"T{motion.tool}" if motion and motion.tool else f"T{words.UNKNOWN}", "bold")


class MachinePanel(Panel):
    def titles(self, frame: Frame) -> tuple[str, str]:
        return f"Machine: {words.printable(frame.run.machine.name)}", ""

    def rows(self, frame: Frame, width: int, height: int) -> list[Text]:
        motion = frame.snapshot.motion
        part = [_reading(name, motion.tip[i] if motion else None) for i, name in enumerate("XYZ")]
        axes = [_reading(n, motion.axes.get(n) if motion else None) for n in frame.run.machine.names]
        columns = [[muted("part".rjust(11)), *part], [muted("machine".rjust(11)), *axes[:3]]]
        if len(axes) > 3:
            columns.append([muted("rotary".rjust(11)), *axes[3:]])
        gap = Text(" " * min(max((width - 33) // 2, 1), 5))
        return [
            *(gap.join(cells) for cells in zip_longest(*columns, fillvalue=Text())),
            *[Text()] * (height > 6),
            Text.assemble(muted("Feed    "), _feed(motion, width - 8)),
            spread(
                Text.assemble(muted("Spindle "), _spindle(motion)), Text.assemble(muted("Tool "), _tool(frame)), width
            ),
        ]


class ProgramPanel(Panel):
    def titles(self, frame: Frame) -> tuple[str, str]:
        run = frame.run
        return f"Program: {words.printable(run.program_name)}", words.count(len(run.lines), "line")

    def rows(self, frame: Frame, width: int, height: int) -> list[Text]:
        lines, motion = frame.run.lines, frame.snapshot.motion
        running = motion.line if motion else 0
        first = max(min(running - (height - 1) // 2, len(lines) - height + 1), 1)
        rows = []
        for number, line in enumerate(lines[first - 1 : first - 1 + height], first):
            label, text = str(number).rjust(len(str(len(lines)))), words.printable(line[: 2 * width])
            if number == running:
                rows.append(Text.assemble((f"▶{label} ", palette.ACCENT), text, style=f"bold on {palette.RAISED}"))
            else:
                rows.append(Text.assemble(muted(f" {label} "), text, style=palette.MUTED if number < running else ""))
        return rows

"""The top of the screen: is it cutting, how long is left, and will the part be good?"""

from rich.text import Text
from textual.renderables.digits import Digits

from tui import words
from tui.dashboard import palette
from tui.dashboard.panel import Panel, bar, muted, spread
from tui.dashboard.run import Frame
from twin.result import Limits

_STATES = {
    "starting": ("… STARTING", palette.MUTED),
    "compiling": ("… COMPILING", palette.WARNING),
    "running": ("▶ CUTTING", palette.ACCENT),
    "paused": ("‖ PAUSED", palette.WARNING),
    "measuring": ("… MEASURING", palette.ACCENT),
    "finished": ("■ FINISHED", palette.MUTED),
    "stopped": ("■ STOPPED", palette.WARNING),
    "waiting": ("… WAITING", palette.MUTED),
    "held": ("‖ HELD", palette.WARNING),
    "jog": ("↔ JOG", palette.WARNING),
    "alarm": ("✗ ALARM", palette.BAD),
}


def _state(frame: Frame) -> tuple[str, str]:
    snapshot = frame.snapshot
    if frame.failure:
        return "✗ ERROR", palette.BAD
    if snapshot.state == "running" and snapshot.motion and snapshot.motion.rapid:
        return "» RAPID", palette.ACCENT
    return _STATES[snapshot.state]


def _verdict(frame: Frame) -> tuple[str, str, str]:
    """The verdict, a few words on it, and its colour."""
    result = frame.snapshot.result
    label = f"{words.VERDICT_SIGNS[result.verdict]} {result.verdict.upper()}"
    if frame.failure and result.verdict != "fail":
        return "? UNKNOWN", "the run broke off", palette.WARNING
    warnings = sum(finding.severity == "warning" for finding in result.findings)
    if result.verdict == "pass":
        limited = any(limits != Limits() for limits in (result.limits, *(zone.limits for zone in result.zones)))
        remark = "within limits" if limited else "no limits set"
        return label, words.count(warnings, "warning") if warnings else remark, palette.GOOD
    if frame.over or result.verdict == "fail":
        return label, "press s for why", palette.BAD if result.verdict == "fail" else palette.WARNING
    if warnings:
        return "? UNDECIDED", f"{words.count(warnings, 'warning')} so far", palette.WARNING
    return "? UNDECIDED", "no fault so far" if frame.snapshot.motion else "nothing cut yet", palette.MUTED


def _block(lines: list[str], width: int, colour: str) -> list[Text]:
    return [Text(line.center(width), f"bold {palette.BACKGROUND} on {colour}") for line in lines]


class Banner(Panel):
    def rows(self, frame: Frame, width: int, height: int) -> list[Text]:
        snapshot = frame.snapshot
        (state, state_colour), (verdict, remark, verdict_colour) = _state(frame), _verdict(frame)
        source = f"{frame.run.source} {words.speed(frame.speed)}"
        name = Text(words.printable(frame.run.name), "bold")
        left = words.clock(None if frame.failure else snapshot.time_left_s)
        done = Text(f"{int(snapshot.progress * 100):3}%", "bold")
        if height < 3:
            middle = width - 13 - 19 - 2
            states, verdicts = (_block([state, ""], 13, state_colour), _block([verdict, remark], 19, verdict_colour))
            time = Text.assemble(done, (f"  {left} left", "bold"))
            centre = [
                spread(name, muted(source), middle),
                spread(bar(snapshot.progress, middle - time.cell_len - 1, state_colour), time, middle),
            ]
        else:
            side = max(width // 7, 21) if width >= 100 else 19
            states = _block(["", state, ""], side if width >= 100 else 13, state_colour)
            verdicts = _block(["", verdict, remark], side, verdict_colour)
            digits = self._large(left, " left")
            middle = width - states[0].cell_len - side - digits[0].cell_len - 4
            spent = muted(f"{words.clock(snapshot.motion.t if snapshot.motion else None)} run")
            details = [
                spread(name, muted(source), middle),
                spread(bar(snapshot.progress, middle - 5, state_colour), done, middle),
                spread(spent, muted(frame.run.url or ""), middle),
            ]
            centre = [Text.assemble(detail, "  ", digit) for detail, digit in zip(details, digits, strict=True)]
        return [Text(" ").join(parts) for parts in zip(states, centre, verdicts, strict=True)]

    def _large(self, figure: str, unit: str) -> list[Text]:
        """`figure` in three rows of large digits, followed by `unit`."""
        lines = self.app.console.render_lines(Digits(figure.rjust(5), "bold"), pad=False, new_lines=False)
        tails = (" " * len(unit), " " * len(unit), unit)
        return [
            Text.assemble(("".join(segment.text for segment in line), "bold"), muted(tail))
            for line, tail in zip(lines, tails, strict=True)
        ]

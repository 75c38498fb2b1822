"""The parts of the sentence that gives a piece of advice: where, what to use, and what comes of it."""

import numpy as np

from kinematics.support.arrays import Ints
from twin.advice.feeds import StretchFeed
from twin.advice.figures import plain, round_down
from twin.advice.trial import Change, Trials
from twin.model.limits import highest_ra, usage_of_limits
from twin.model.result import Zone


def where(trials: Trials, moves: Ints) -> str:
    """The lines from one move to another. Where a subprogram cuts the zone, they are that file's."""
    program = trials.scene.job.program
    stretch, file = program.moves[moves[0] : moves[1] + 1], int(program.moves.file[trials.own.move[0]])
    lines, name = stretch.line, ""
    if file > 0 and (stretch.file == file).any():
        lines, name = stretch.file_line[stretch.file == file], f" of {program.files[file].name}"
    first, last = lines.min(), lines.max()
    return f"In line {first}{name}" if first == last else f"In lines {first} to {last}{name}"


def what_to_use(trials: Trials, change: Change, feed: StretchFeed | None) -> str:
    """Each thing that a change alters, in the program's own terms."""
    steps, unit = [], trials.unit
    if trials.stepover and change.stepover != 1:
        steps.append(trials.stepover.phrase(change.stepover, unit))
    if feed and change.feed != 1:
        steps.append(feed.phrase(change.feed))
    run_out_um = 1000 * max(np.ptp([(flute.radial, flute.axial) for flute in trials.tool.flutes], axis=0))
    if change.run_out != 1:
        allowed = plain(round_down(change.run_out * run_out_um)) if run_out_um else "0"
        steps.append(f"a tool that runs true within {allowed} µm")
    if trials.chord_mm and change.chord_parts != 1:
        chord = unit.number(unit.round_down(trials.chord_mm / change.chord_parts))
        steps.append(f"points {chord} {unit.name} apart at most")
    return " and ".join(steps)


def outcome(before: Zone, after: Zone, seconds: float) -> str:
    """What the figure that mattered most comes to, and the time that is added or saved."""
    rough, off = usage_of_limits(before)
    figure = "it passes"
    if off > max(rough, 1) and after.deviation_um is not None:
        figure = f"deviation {after.deviation_um:+.1f} µm"
    elif (ra := highest_ra(after)) is not None:
        figure = f"Ra {ra:.2f} µm"
    if abs(seconds) < 0.5:
        return f"{figure}, in the same time"
    time = f"{abs(seconds):.0f} s" if abs(seconds) < 120 else f"{abs(seconds) / 60:.0f} min"
    return f"{figure}, {time} {'more' if seconds > 0 else 'less'}"

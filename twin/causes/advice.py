"""The shares of a zone's causes, and a change that is checked by cutting the zone with it."""

import math
from dataclasses import replace

import numpy as np

from kinematics.arrays import Ints
from kinematics.moves import FEED
from twin.causes.trial import Change, Scene, Trials
from twin.result import Advice, Cause, Share, Zone
from twin.verdict import judge_zone
from twin.zones.roughness_map import Estimates
from twin.zones.survey import Survey

# What is left of a cause when the zone is cut "without" it: marks go with its square, so under 3%.
_WITHOUT: dict[Cause, Change] = {
    "stepover": Change(stepover=1 / 6),
    "feed marks": Change(feed=1 / 16),
    "run-out": Change(run_out=0.0),
    "chords": Change(chord_parts=8),
    "control": Change(ideal=True),
}
_AIM = 0.85  # of the limit: a change should leave some room
_TRIALS = 6
_LEAST = 0.1  # of the stepover or the feed that is advised
SPARE = 0.5  # a zone under this share of its limits is far better than it needs to be
_MOST_WIDER = 2.0
_RUN_OUT_SHARE = 0.6  # slower feed hides run-out too; where run-out alone is this much of that share, it is the cause


def use_of_limits(zone: Zone) -> tuple[float, float]:
    """The greatest share of a roughness limit that the zone uses, and the same of its deviation limit."""
    limits, profiles = zone.limits, (zone.across, zone.along)
    pairs = [(each.ra_um, limits.ra_um) for each in profiles] + [(each.rz_um, limits.rz_um) for each in profiles]
    rough = max((value / limit for value, limit in pairs if value is not None and limit), default=0.0)
    return rough, abs(zone.deviation_um or 0.0) / (limits.deviation_um or math.inf)


def _ra(zone: Zone) -> float | None:
    return max((each.ra_um for each in (zone.across, zone.along) if each.ra_um is not None), default=None)


def explained(scene: Scene, zone: Zone, found: Survey, estimates: Estimates | None, use: float = 0.0) -> Zone:
    """With shares, cause and advice. With `use`, its operation's use of the limits, a saving is looked for."""
    trials = Trials(scene, zone, found)
    shares = _shares(trials)
    zone = replace(zone, shares=shares, cause=_cause(zone, shares))
    if any(verdict == "fail" for verdict, _ in judge_zone(zone)):
        return replace(zone, advice=_remedy(trials, zone, _rough_moves(trials, estimates)))
    return replace(zone, advice=_saving(trials, use)) if use else zone


def _shares(trials: Trials) -> tuple[Share, ...]:
    """A cause that the zone does not have has the share 0, and one that cannot be taken away has None."""
    absent = {
        "run-out": not any(flute.radial or flute.axial for flute in trials.tool.flutes),
        "chords": trials.chord_mm is None,
        "control": not trials.scene.simulated,
    }
    before, shares = trials.as_before(Change()), []
    for cause, change in _WITHOUT.items():
        if absent.get(cause):
            shares.append(Share(cause, 0.0, 0.0))
        elif cause == "stepover" and not trials.stepover_mm:
            shares.append(Share(cause, None, None))
        else:
            ra, deviation = (
                None if a is None or b is None else a - b for a, b in zip(before, trials.as_before(change), strict=True)
            )
            shares.append(Share(cause, ra, deviation if trials.has_deviation(change) else None))
    return tuple(shares)


def _ranked(zone: Zone, shares: tuple[Share, ...], of_deviation: bool) -> list[Cause]:
    """The causes that add to the zone's Ra or to its deviation, the largest first."""
    sign = math.copysign(1.0, zone.deviation_um or 0.0)
    sizes = {each.cause: sign * (each.deviation_um or 0.0) if of_deviation else each.ra_um or 0.0 for each in shares}
    if sizes["run-out"] > _RUN_OUT_SHARE * sizes["feed marks"] > 0:
        sizes["run-out"], sizes["feed marks"] = sorted((sizes["run-out"], sizes["feed marks"]), reverse=True)
    least = 0.02 * abs((zone.deviation_um if of_deviation else _ra(zone)) or 0.0)
    return sorted((cause for cause, size in sizes.items() if size > least), key=lambda cause: -sizes[cause])


def _cause(zone: Zone, shares: tuple[Share, ...]) -> Cause | None:
    rough, off = use_of_limits(zone)
    return next(iter(_ranked(zone, shares, off > max(rough, 1.0))), None)


def _round_down(value: float) -> float:
    """To two figures."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return round(math.floor(value / step + 1e-9) * step, 9)


def _feed_of(trials: Trials) -> float:
    return float(trials.scene.planned.program.moves.feed_mm_min[trials.own.move[0]])


def _lessened(trials: Trials, change: Change, cause: Cause, excess: float) -> Change:
    """`change` with a cause made smaller, by what should divide its marks by `excess`."""
    if cause == "stepover" and (stepover := trials.stepover_mm):
        return replace(change, stepover=_round_down(stepover * change.stepover / math.sqrt(excess)) / stepover)
    if cause == "run-out":
        return replace(change, run_out=change.run_out / excess**2)
    if cause == "chords":
        return replace(
            change, chord_parts=max(math.ceil(change.chord_parts * math.sqrt(excess)), change.chord_parts + 1)
        )
    feed = _feed_of(trials)
    return replace(
        change, feed=_round_down(feed * change.feed / math.sqrt(excess)) / feed, simulate=trials.scene.simulated
    )


def _remedy(trials: Trials, zone: Zone, moves: Ints) -> Advice:
    """Lessen the largest cause until the zone passes. Where that stops helping, go on with the next."""
    rough, off = use_of_limits(zone)
    causes, change, use = _ranked(zone, zone.shares, off > rough), Change(), max(rough, off)
    causes += [cause for cause in ("stepover", "feed marks") if rough > 1 and cause not in causes]
    for _ in range(_TRIALS):
        if not causes:
            break
        tried = _lessened(trials, change, causes[0], use / _AIM)
        after = trials.afresh(tried) if min(tried.stepover, tried.feed) >= _LEAST else None
        now = max(use_of_limits(after)) if after else math.inf
        if after and now <= 1:
            return _advice(trials, tried, after, moves)
        # A zone that also spans finer passes gets rougher at first, when all of it has one stepover.
        evened = causes[0] == "stepover" and change.stepover == 1 and now < math.inf
        if now > math.sqrt(use * _AIM) and not evened:
            causes.pop(0)
        if now < 0.97 * use or evened:
            change, use = tried, now
    hint = " The offsets of the tool or the machine's kinematics may be wrong." * (
        zone.cause in ("control", None) and off > 1
    )
    first, last = trials.scene.job.program.moves.line[moves].tolist()
    return Advice(
        "none",
        f"No change of stepover, feed, run-out or chords that was tried passes.{hint}",
        first_line=first,
        last_line=last,
    )


def _saving(trials: Trials, use: float) -> Advice | None:
    """A wider stepover for the whole operation, in which the roughest place uses `use` of the limits."""
    if not (stepover := trials.stepover_mm):
        return None
    pieces, own = trials.scene.pieces, trials.own
    same = pieces.move[(pieces.tool == own.tool) & (pieces.spindle_rpm == own.spindle_rpm) & ~pieces.rapid]
    wider, worse = min(math.sqrt(_AIM / use), _MOST_WIDER), use / max(use_of_limits(trials.zone)[0], 1e-9)
    for _ in range(2):
        change = Change(stepover=_round_down(stepover * wider) / stepover)
        after = trials.afresh(change) if change.stepover > 1.1 else None
        if after is None:
            return None
        rough, off = use_of_limits(after)
        if max(rough * worse, off) <= 1:
            return _advice(trials, change, after, same[[0, -1]])
        wider *= math.sqrt(_AIM / max(rough * worse, off))
    return None


def _rough_moves(trials: Trials, estimates: Estimates | None) -> Ints:
    """The first and the last move of the stretch of the program round the zone in which the map is too rough."""
    scene, own = trials.scene, int(trials.own.move[0])
    marks = [
        trials.near.move[each.piece]
        for each in sorted(trials.passes, key=lambda each: abs(trials.near.move[each.piece] - own))[:3]
    ]
    first, last = min([own, *marks]), max([own, *marks])
    if estimates is not None and (ra := _ra(trials.zone)) and (rough := use_of_limits(trials.zone)[0]) > 1:
        known = estimates[np.isfinite(estimates.ra_um)]
        moves, bad = scene.pieces.move[known.piece], known.ra_um > _AIM * ra / rough
        order = np.argsort(moves, kind="stable")
        moves, bad = moves[order], bad[order]
        # A run of good places as long as a pass or two ends the stretch; a single one does not.
        width = max(int(np.count_nonzero((moves >= first) & (moves <= last))), 3)
        rows, middle = np.flatnonzero(bad), int(np.searchsorted(moves, own))
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > width) + 1) if len(rows) else []
        for run in (run for run in runs if run[0] - width <= middle <= run[-1] + width):
            first, last = min(first, moves[max(run[0] - 1, 0)]), max(last, moves[min(run[-1] + 1, len(moves) - 1)])
    return np.array([first, last])


def _advice(trials: Trials, change: Change, after: Zone, moves: Ints) -> Advice:
    pieces, (first, last) = trials.scene.pieces, trials.scene.job.program.moves.line[moves].tolist()
    spent = np.diff(pieces.t[(pieces.move >= moves[0]) & (pieces.move <= moves[1]) & ~pieces.rapid]).sum()
    programmed = trials.scene.job.program.moves[moves[0] : moves[1] + 1]
    slower = programmed.duration[programmed.kind == FEED].sum() * (1 / change.feed - 1)
    seconds = float((spent + slower) / change.stepover - spent)
    stepover = round(change.stepover * trials.stepover_mm, 9) if change.stepover != 1 and trials.stepover_mm else None
    feed = round(change.feed * _feed_of(trials), 9) if change.feed != 1 else None
    run_out = 1000 * change.run_out * max(np.ptp([(flute.radial, flute.axial) for flute in trials.tool.flutes], axis=0))
    steps = [
        stepover and f"a stepover of {stepover:.2g} mm in place of {trials.stepover_mm:.2g}",
        feed and f"F{feed:.0f} in place of F{_feed_of(trials):.0f}",
        change.run_out != 1 and f"a tool that runs true within {run_out:.1f} µm",
        change.chord_parts != 1 and f"points {(trials.chord_mm or 0) / change.chord_parts:.2g} mm apart at most",
    ]
    rough, off = use_of_limits(trials.zone)
    outcome = f"deviation {after.deviation_um:+.1f}" if off > max(rough, 1) else f"Ra {_ra(after):.2f}"
    cost = f", {_duration(abs(seconds))} {'more' if seconds > 0 else 'less'}" if seconds else ", in the same time"
    text = f"In lines {first} to {last}, use {' and '.join(step for step in steps if step)}: {outcome} µm{cost}."
    return Advice("saving" if seconds < 0 else "remedy", text, stepover, feed, _ra(after), seconds, first, last)


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"

"""Which node shows what. Node ids are promised to clients: add to them, and change none."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import version

from kinematics.machine import Machine
from twin.display.wording import tally
from twin.model.result import Finding, OperationResult, Result, SurfaceCoverage, Zone
from twin.model.snapshot import LinkHealth, Motion, Snapshot
from twin.opcua.model import HERTZ, MM, MM2, MM3, PERCENT, SECOND, UM, Values, Variable

CHANNEL = "CncInterface/CncChannelList/Channel1"
SPINDLE = "CncInterface/CncSpindleList/Spindle1"
AXES = "CncInterface/CncAxisList"
ZONES = "Twin/Zones"

_TEXT = Variable("String")
_TEXTS = Variable("String[]")
_COUNT = Variable("UInt32")
_FLAG = Variable("Boolean")
_VECTOR = Variable("Double[]")
_MICRONS = Variable("Double", UM)
_AREA = Variable("Double", MM2)
_AREAS = Variable("Double[]", MM2)

# Our own nodes come as (id, declaration, value), so that a node is named in one place only.
Entry = tuple[str, Variable, object]

_HALTED = dict.fromkeys(("paused", "held", "alarm"), "Interrupted")
_PROGRAM_STATUS = {"running": "Running", "stopped": "Canceled"} | _HALTED
_CHANNEL_STATUS = {"running": "Active"} | _HALTED


def percent(ratio: float | None) -> float | None:
    """A ratio in percent, or None if it is not known."""
    return None if ratio is None else 100 * ratio


def fixed_values(machine: Machine, program_name: str) -> Values:
    """The values of the standard's nodes that stay the same for a whole run."""
    values: dict[str, object] = {
        "CncInterface/VendorName": "cnc-twin",
        "CncInterface/VendorRevision": version("cnc-twin"),
        "CncInterface/Version": "1.0.0",
        f"{CHANNEL}/Id": 1,
        f"{CHANNEL}/ActProgramName": program_name or None,
        f"{CHANNEL}/ActMainProgramName": program_name or None,
        f"{SPINDLE}/ActChannel": CHANNEL,
    }
    for name in machine.names:
        values |= {f"{AXES}/{name}/ActChannel": CHANNEL, f"{AXES}/{name}/IsRotational": name not in "XYZ"}
    return values


def spindle_values(rpm: float | None) -> dict[str, object]:
    """The spindle's speed and direction from a signed speed. There are none if that is not known."""
    if rpm is None or math.isnan(rpm):
        return {}
    direction = "CW" if rpm > 0 else "CCW" if rpm < 0 else "None"
    return {f"{SPINDLE}/ActSpeed": abs(rpm), f"{SPINDLE}/ActTurnDirection": direction}


def _motion_values(motion: Motion, lines: Sequence[str]) -> dict[str, object]:
    line = motion.line or 0
    block = [lines[row] if 0 <= row < len(lines) else "" for row in range(line - 2, line + 1)]
    values: dict[str, object] = {
        f"{CHANNEL}/ActFeedrate": motion.feed_mm_min,
        f"{CHANNEL}/CmdFeedrate": motion.programmed_feed_mm_min,
        f"{CHANNEL}/ActProgramLine": str(line) if line > 0 else None,
        f"{CHANNEL}/ActProgramBlock": block if 1 <= line <= len(lines) else None,
        f"{CHANNEL}/ToolId": motion.tool,
        **spindle_values(motion.spindle_rpm),
        f"{SPINDLE}/CmdSpeed": motion.programmed_spindle_rpm and abs(motion.programmed_spindle_rpm),
    }
    for name, at in {**motion.axes, **dict(zip("XYZ", motion.tip, strict=True))}.items():
        values[f"{CHANNEL}/PosTcpWcs{name}"] = at
    for name, at in motion.axes.items():
        values[f"{AXES}/{name}/PosDirect"] = values[f"{AXES}/{name}/PosIndirect"] = at
    return values


def cnc_values(snapshot: Snapshot, lines: Sequence[str]) -> Values:
    """The values of the standard's nodes in a snapshot.

    A position is given by its ActPos alone, an enumeration by name.
    """
    values = _motion_values(snapshot.motion, lines) if snapshot.motion else {}
    values[f"{CHANNEL}/ActProgramStatus"] = _PROGRAM_STATUS.get(snapshot.state, "Stopped")
    values[f"{CHANNEL}/ActStatus"] = _CHANNEL_STATUS.get(snapshot.state, "Reset")
    if snapshot.link and not values.get(f"{CHANNEL}/ToolId"):  # from a control, 0 is that it does not tell
        values[f"{CHANNEL}/ToolId"] = None
    operation = snapshot.operation
    return values | {
        f"{CHANNEL}/ActOverride": percent(operation.feed_override),
        f"{CHANNEL}/FeedHold": operation.held,
        f"{CHANNEL}/BlockMode": operation.single_block,
        f"{SPINDLE}/ActOverride": percent(operation.spindle_override),
    }


def identity_entries(name: str, source: str) -> Iterator[Entry]:
    """The nodes with the twin's name, and the source of its motion."""
    yield "Twin/Name", _TEXT, name
    yield "Twin/Source", _TEXT, source or None


def pose_entries(batch: bytes | None, count: int, dropped: int) -> Iterator[Entry]:
    """The nodes under `Twin/Poses`: the latest batch, and the counts of poses sent and dropped."""
    yield "Twin/Poses/Batch", Variable("ByteString"), batch
    yield "Twin/Poses/Count", Variable("UInt64"), count
    yield "Twin/Poses/Dropped", Variable("UInt64"), dropped


def _link_entries(link: LinkHealth | None) -> Iterator[Entry]:
    yield "Twin/Link/State", _TEXT, link and link.state
    yield "Twin/Link/Age", Variable("Double", SECOND), link and link.age_s
    yield "Twin/Link/Rate", Variable("Double", HERTZ), link and link.rate_hz
    yield "Twin/Link/Gaps", _COUNT, link and link.gaps
    yield "Twin/Link/Recording", _TEXT, link and (link.recording or "")
    yield "Twin/Link/Problem", _TEXT, link and (link.problem or "")


def run_entries(snapshot: Snapshot, sequence: int) -> Iterator[Entry]:
    """The nodes for a snapshot's motion, progress, link and state. `Twin/Sequence` comes last."""
    motion = snapshot.motion
    yield "Twin/Time", Variable("Double", SECOND), motion and motion.t
    yield "Twin/ToolTip", Variable("Double[]", MM), motion and motion.tip
    yield "Twin/ToolAxis", _VECTOR, motion and motion.tool_axis
    yield "Twin/Rapid", _FLAG, motion and motion.rapid
    yield "Twin/Progress", Variable("Double", PERCENT), percent(snapshot.progress)
    yield "Twin/TimeLeft", Variable("Double", SECOND), snapshot.time_left_s
    yield from _link_entries(snapshot.link)
    yield "Twin/Message", _TEXT, snapshot.operation.message or ""
    yield "Twin/Part", _COUNT, snapshot.part
    yield "Twin/State", _TEXT, snapshot.state
    yield "Twin/Sequence", Variable("UInt64"), sequence


def _zone_entries(zone: Zone) -> Iterator[Entry]:
    root = f"{ZONES}/{zone.name.replace('%', '%25').replace('/', '%2F')}"
    yield f"{root}/At", Variable("Double[]", MM), zone.at
    yield f"{root}/Normal", _VECTOR, zone.normal
    yield f"{root}/Line", _COUNT, zone.line
    yield f"{root}/Tool", _COUNT, zone.tool
    yield f"{root}/Deviation", _MICRONS, zone.deviation_um
    for name, height in (("Sa", zone.sa_um), ("Sq", zone.sq_um), ("Sz", zone.sz_um)):
        yield f"{root}/{name}", _MICRONS, height
    for direction, profile in (("Across", zone.across), ("Along", zone.along)):
        heights = {"Ra": profile.ra_um, "Rq": profile.rq_um, "Rz": profile.rz_um, "Rt": profile.rt_um}
        for name, height in heights.items():
            yield f"{root}/{direction}/{name}", _MICRONS, height
        yield f"{root}/{direction}/RSm", Variable("Double", MM), profile.rsm_mm
        yield f"{root}/{direction}/Cutoff", Variable("Double", MM), profile.cutoff_mm
    yield f"{root}/Verdict", _TEXT, zone.verdict
    yield f"{root}/Final", _FLAG, zone.final


def _sentence(finding: Finding) -> str:
    place = "" if finding.line is None else f", line {finding.line}"
    return f"{finding.severity}{place}: {finding.message}"


def _column(values: Iterable[float | None]) -> list[float]:
    """A column of a table. An array has one status for all its items, so one that is not known is NaN."""
    return [math.nan if value is None else value for value in values]


def _finding_entries(findings: Sequence[Finding]) -> Iterator[Entry]:
    root = "Twin/Findings"
    yield f"{root}/Kinds", _TEXTS, [each.kind for each in findings]
    yield f"{root}/Lines", _VECTOR, _column(each.line for each in findings)
    yield f"{root}/Blocks", _VECTOR, _column(each.block for each in findings)
    yield f"{root}/Tools", _VECTOR, _column(each.tool for each in findings)
    yield f"{root}/Operations", _TEXTS, [each.operation or "" for each in findings]
    sizes = (each.size.deviation_um if each.size else None for each in findings)
    yield f"{root}/Deviations", Variable("Double[]", UM), _column(sizes)
    yield f"{root}/Counts", Variable("UInt32[]"), [each.count for each in findings]
    yield f"{root}/Messages", _TEXTS, [_sentence(each) for each in findings]
    yield f"{root}/Errors", _COUNT, tally(findings, "error")
    yield f"{root}/Warnings", _COUNT, tally(findings, "warning")


def _coverage_entries(coverage: SurfaceCoverage | None) -> Iterator[Entry]:
    root = "Twin/Coverage"
    yield f"{root}/Passed", _AREA, coverage and coverage.passed_mm2
    yield f"{root}/Failed", _AREA, coverage and coverage.failed_mm2
    yield f"{root}/Unjudged", _AREA, coverage and coverage.unjudged_mm2
    yield f"{root}/Ignored", _AREA, coverage and coverage.ignored_mm2
    yield f"{root}/UnjudgedReasons", _TEXTS, coverage and [each.reason for each in coverage.unjudged]
    yield f"{root}/UnjudgedAreas", _AREAS, coverage and [each.area_mm2 for each in coverage.unjudged]
    yield f"{root}/IgnoredReasons", _TEXTS, coverage and [each.reason for each in coverage.ignored]
    yield f"{root}/IgnoredAreas", _AREAS, coverage and [each.area_mm2 for each in coverage.ignored]


def _operation_entries(operations: Sequence[OperationResult]) -> Iterator[Entry]:
    """The table of operations as an array for each column, since two operations may have the same name."""
    numbers, heights = Variable("UInt32[]"), Variable("Double[]", UM)
    columns: dict[str, tuple[Variable, Sequence[object]]] = {
        "Tools": (_VECTOR, _column(each.tool or None for each in operations)),
        "FirstLines": (numbers, [each.first_line for each in operations]),
        "LastLines": (numbers, [each.last_line for each in operations]),
        "Times": (Variable("Double[]", SECOND), [each.time_s for each in operations]),
        "Areas": (_AREAS, [each.area_mm2 for each in operations]),
        "Ra": (heights, _column(each.ra_um for each in operations)),
        "MinDeviations": (heights, _column(each.min_um for each in operations)),
        "MaxDeviations": (heights, _column(each.max_um for each in operations)),
        "Verdicts": (_TEXTS, [each.verdict or "" for each in operations]),
        "Names": (_TEXTS, [each.name for each in operations]),
    }
    for name, (variable, values) in columns.items():
        yield f"Twin/Operations/{name}", variable, values or None


def result_entries(result: Result) -> Iterator[Entry]:
    """The nodes for a result and its zones. `Twin/Verdict` comes last, so that its reasons are there before it."""
    deviation = result.deviation
    yield "Twin/Basis", _TEXT, result.basis
    yield "Twin/Assumptions", _TEXTS, result.assumptions
    yield "Twin/RemovedVolume", Variable("Double", MM3), result.removed_mm3
    yield "Twin/Deviation/Against", _TEXT, deviation.against
    yield "Twin/Deviation/Min", _MICRONS, deviation.min_um
    yield "Twin/Deviation/MinLine", _COUNT, deviation.min_line
    yield "Twin/Deviation/Max", _MICRONS, deviation.max_um
    yield "Twin/Deviation/MaxLine", _COUNT, deviation.max_line
    for zone in result.zones:
        yield from _zone_entries(zone)
    yield "Twin/ZoneNames", _TEXTS, [zone.name for zone in result.zones]
    yield from _finding_entries(result.findings)
    yield from _coverage_entries(result.coverage)
    yield from _operation_entries(result.operations)
    yield "Twin/Gear/SinglePitch", _MICRONS, result.gear and result.gear.single_pitch_um
    yield "Twin/Gear/TotalPitch", _MICRONS, result.gear and result.gear.total_pitch_um
    yield "Twin/ResultJson", _TEXT, json.dumps(result.as_json())
    yield "Twin/Reasons", _TEXTS, result.reasons
    yield "Twin/Verdict", _TEXT, result.verdict

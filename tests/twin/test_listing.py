"""Findings get their N number, tool and operation; many alike become one; the worst comes first."""

from dataclasses import replace

import pytest

from tests.twin.jobs import write_job
from twin.checks.listing import listed, operation_name
from twin.job.loading import load_job
from twin.model.result import Finding, Result, Size, Zone
from twin.runtime.forecast import _troubles

PASSES = "".join(f"N{10 * line} G1 X{line}\n" for line in range(6, 21))
PROGRAM = (
    f"G21 G90 G17 G94\n(Operation Name: FLOOR)\nT1 M6\nS9000 M3 G43 H1\nG1 X0 Y0 Z0 F500\n{PASSES}"
    "N210 M9\nT2 M6\nN230 S9000 M3 G43 H2\nG1 X0 Y1 Z0\nG1 X1\nG1 X2\nM30\n"
)


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    more = '[tools.2]\nshape = "flat"\ndiameter = 6'
    return load_job(write_job(tmp_path_factory.mktemp("job"), PROGRAM, stock=[[0, 0, -5], [20, 5, 1]], more=more))


def gouge(line, depth_um, severity="error"):
    size = Size(-depth_um, 1.0, (1, 1, 1), line, line, "floor", 0.0)
    return Finding("gouge", severity, line, f"A gouge {depth_um} µm deep.", (line, 0, 0), size)


def test_an_operation_has_the_cams_name_or_its_tool_and_line(job):
    assert [operation_name(job.program, index) for index in range(2)] == ["FLOOR", "T2 from line 22"]


@pytest.mark.parametrize(
    ("line", "origin"),
    [
        (7, (70, 1, "FLOOR")),
        (25, (None, 2, "T2 from line 22")),
        (21, (210, 1, "FLOOR")),
        (23, (230, 2, "T2 from line 22")),
        (1, (None, None, None)),
        (None, (None, None, None)),
    ],
)
def test_a_line_gives_its_n_number_tool_and_operation_with_a_move_or_without(job, line, origin):
    (found,) = listed([Finding("skipped", "warning", line, "Hm.")], job)
    assert (found.block, found.tool, found.operation) == origin


def test_a_given_tool_and_operation_are_kept(job):
    (found,) = listed([replace(gouge(7, 20), tool=2, operation="WALL")], job)
    assert (found.block, found.tool, found.operation) == (70, 2, "WALL")


def test_a_line_that_two_tools_run_names_neither(job):
    moves = job.program.moves
    shared = replace(job.program, moves=replace(moves, line=moves.line * 0 + 7))
    (found,) = listed([gouge(7, 20)], replace(job, program=shared))
    assert (found.block, found.tool, found.operation) == (70, None, None)


def test_the_worst_of_many_alike_stands_for_them(job):
    (found,) = listed([gouge(line, 51 if line == 9 else 50) for line in range(6, 18)], job)
    assert (found.line, found.at, found.count, found.size.deviation_um) == (9, (9, 0, 0), 12, -51)
    assert (found.size.first_line, found.size.last_line, sorted(found.lines)) == (6, 17, [*range(6, 18)])
    assert found.message == "A gouge 51 µm deep. And 11 more alike, lines 6 to 17."
    assert listed([found], job) == (found,)


@pytest.mark.parametrize(
    "fourth", [gouge(9, 60), gouge(9, 50, "warning"), gouge(25, 50), replace(gouge(9, 50), kind="leftover")]
)
def test_three_alike_and_one_that_differs_stay_apart(job, fourth):
    assert [each.count for each in listed([gouge(6, 50), gouge(7, 50), gouge(8, 50), fourth], job)] == [1] * 4


def test_with_no_size_the_words_and_their_figures_tell_what_is_alike(job):
    def counts(messages):
        found = listed([Finding("x", "error", line, text) for line, text in enumerate(messages, 6)], job)
        return [(each.line, each.count) for each in found]

    assert counts(["It rubs.", *(f"It rubs, on {n} lines up to line {9 * n}." for n in range(2, 6))]) == [(6, 5)]
    assert len(counts([f"Skipped: G{code}." for code in (65, 66, 67, 68)])) == 4
    patches = [f"Ra {ra} µm on {n} mm² at X{n}.00 Y-1.00 Z0.00." for n, ra in enumerate((3.3, 3.4, 22, 3.3, 3.3), 1)]
    assert counts(patches) == [(7, 4), (8, 1)]


def test_crashes_come_first_then_depth_then_roughness_and_then_warnings(job):
    rough, rougher = (Finding("roughness", "error", line, f"Ra {line} µm.") for line in (6, 19))
    late, early = (Finding("rapid-in-stock", "error", line, "A crash.") for line in (20, 12))
    given = [gouge(7, 900, "warning"), rougher, rough, gouge(8, 20), late, gouge(9, 50), early]
    assert [each.line for each in listed(given, job)] == [12, 20, 9, 8, 19, 6, 7]


def test_the_forecast_warns_of_each_line_that_a_finding_stands_for(job):
    result = replace(Result.pending("simulated"), findings=listed([gouge(line, 50) for line in (6, 9, 12, 15)], job))
    outlooks = [each.outlook for each in _troubles(result)]
    assert [(each.line, each.at) for each in outlooks] == [(6, (6, 0, 0)), (9, None), (12, None), (15, None)]


def test_the_forecast_tells_of_a_rough_patch_by_its_zone_where_it_has_one():
    zone = Zone("worst", (0, 0, 0), line=6, cause="stepover")
    zone = replace(zone, across=replace(zone.across, ra_um=3.0), limits=replace(zone.limits, ra_um=1.6))
    patches = tuple(Finding("roughness", "error", line, "Too rough.") for line in (6, 19))
    result = replace(Result.pending("simulated"), zones=(zone,), findings=patches)
    assert [(each.outlook.line, each.outlook.cause) for each in _troubles(result)] == [(6, "stepover"), (19, None)]

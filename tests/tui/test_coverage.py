"""Coverage, operations and pitch, in the summary and on the dashboard."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tests.tui.scenes import COVERAGE, OPERATIONS, STANDINGS, Scene, ball, eventful, judged, running, with_result
from tests.tui.test_render import DEVIATION, ROUGHNESS
from tests.tui.test_summary import shown
from tui.dashboard.camera import Camera
from tui.dashboard.canvas import Marks, compose
from tui.dashboard.render import FAILED, GOUGED, IGNORED, PASSED, UNJUDGED, UNMAPPED, render
from twin.display import standings, wording
from twin.model.result import GearResult, SetApart, SurfaceCoverage


def test_the_summary_has_each_area_with_its_reason(capsys):
    text = shown(capsys, **vars(judged().result))
    assert (
        "Pitch single fp 9.0 µm, total Fp not known "
        "Coverage 1,200 mm² passed, 36 mm² failed, 80 mm² not judged, 210 mm² left out "
        "- 80 mm² not judged: under stock that this program does not cut, as at X0.00 Y0.00 Z10.00 "
        "- <0.01 mm² not judged: too small for a zone - 210 mm² left out: in the region [bold]lettering�[2J Limits"
    ) in text
    assert "ROUGH [red]1�[2J 1 5-39 5:12 – – – no surface" in text
    assert "Fillet R3 3 96-412 12:34 22.10 -1.0 +88.2 ✗ fail" in text
    assert "error line 120, N1200, T3: A gouge." in text


def test_a_run_that_is_not_judged_has_no_coverage(capsys):
    assert not re.search("Coverage|Operations|Pitch", shown(capsys))
    assert "Coverage" not in Scene(running()).screen()


def test_of_sixty_operations_the_summary_keeps_the_worst_in_their_order(capsys):
    operations = [replace(OPERATIONS[1], name=f"op{n}.") for n in range(60)]
    operations[59] = replace(operations[59], verdict="fail")
    operations[50] = replace(operations[50], verdict="unknown")
    operations[40] = replace(operations[40], ra_um=1.5)
    operations[30] = replace(operations[30], min_um=-9.0)
    text = shown(capsys, operations=tuple(operations))
    assert re.findall(r"op(\d+)\.", text) == ["0", "1", "2", "3", "30", "40", "50", "59"]
    assert "and 52 more, which --json lists" in text


def test_a_little_that_is_not_judged_never_reads_as_none():
    areas = [wording.area(each) for each in (0.0, 1e-5, 0.0349, 2.26, 9.99, 1234.5)]
    assert areas == ["0", "<0.01", "0.035", "2.3", "10", "1,234"]
    shares = [SurfaceCoverage(*each) for each in ((1e9, 0, 1e-9, 0), (5, 5, 0, 90), (0, 0, 0, 9), (3, 0, 1, 0))]
    assert [*map(standings.judged_share, shares)] == ["99% judged", "100% judged", "none judged", "75% judged"]


def test_reasons_are_lettered_by_the_coverage_and_then_by_the_picture():
    assert standings.signs_of(COVERAGE, STANDINGS) == ("✓", "✗", "a", "B", "A")
    assert standings.signs_of(None, STANDINGS) == ("✓", "✗", "a", "A", "B")
    many = replace(COVERAGE, unjudged=tuple(SetApart(str(n), 1.0) for n in range(27)))
    assert [each.letter for each in standings.lettered(many)][-3:] == ["Z", "?", "a"]


def from_above(picture, scale, colouring, size=60):
    return render(picture, Camera(0, 90).projection(picture.points.at, size, size), scale, colouring)


def test_each_standing_has_its_colour_and_its_letter():
    image = from_above(judged().picture, DEVIATION, "standing")
    assert image.kind[15::30, 15::30].tolist() == [[PASSED, FAILED], [IGNORED, UNJUDGED]]
    marks = Marks(signs=standings.signs_of(COVERAGE, STANDINGS))
    codes = compose(image, None, (), None, marks, plain=True)[..., 0]
    assert re.fullmatch("[░▒▓█]✗aBA", "".join(map(chr, [*codes[7::15, 15::30].ravel(), codes[15, 30]])))


@pytest.mark.parametrize(("scale", "colouring"), [(DEVIATION, "deviation"), (ROUGHNESS, "roughness")])
def test_in_every_colouring_what_is_not_judged_is_marked_and_what_is_left_out_is_no_fault(scale, colouring):
    picture = judged().picture
    values = np.where(picture.in_state("ignored"), 99.0, 1.0)
    picture = replace(picture, ra_um=values, points=replace(picture.points, deviation_um=values))
    image = from_above(picture, scale, colouring)
    assert image.kind[45, 15::30].tolist() == [UNMAPPED, UNJUDGED]
    assert compose(image, None, (), None)[22, 45, 0] == ord("?")


@pytest.mark.parametrize("colouring", ["deviation", "standing"])
def test_one_point_that_is_not_judged_shows(colouring):
    picture = ball(spacing=0.1)
    standing = 4 * (np.arange(len(picture.points)) == np.argmax(picture.points.at[:, 2]))
    image = from_above(replace(picture, standing=standing, standings=STANDINGS), DEVIATION, colouring, 20)
    assert (image.kind == UNJUDGED).sum() == 1


def test_a_gouge_that_is_not_judged_shows_as_both():
    picture = judged().picture
    points = replace(picture.points, deviation_um=np.full(len(picture.points), -50.0))
    assert from_above(replace(picture, points=points), DEVIATION, "deviation").kind[45, 44:46].tolist() == [
        GOUGED,
        UNJUDGED,
    ]


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
def test_the_coverage_view_names_each_reason_and_operation(size):
    async def script(press):
        screen = await press("C")
        for pattern in (
            r"Passed +1,200",
            r"✗ Failed +36",
            r"A under stock that this program.* 80",
            r"B too small for a zone +<0\.01",
            r"a in the region",
            r"\[bold\]lettering�",
            r"ROUGH \[red\]1�\[2J .*– +– +– +no surface",
            r"▶ Fillet R3 +3 +96-412 .*22\.10 +-1\.0 +\+88\.2 +✗ fail",
            "✗✗✗",
            "AAA",
            "aaa",
        ):
            assert re.search(pattern, screen), f"{pattern}\n{screen}"
        assert "▶ T2 from line 40" in await press("up")
        assert "line 40 of 1000" in await press("enter")

    Scene(judged()).play(script, size)


def test_the_overview_has_coverage_beside_the_verdict_and_a_key_colours_by_it():
    async def script(press):
        screen = await press()
        assert "93% judged" in screen.splitlines()[0]
        for text in ("Coverage: 1,200 mm² passed", "? not judged", "???", "line 120, N1200, T3: A gouge.", "4 errors"):
            assert text in screen
        screen = await press("r", "r")
        assert "A under stock that this program does not cut  B too small for a zone" in screen
        assert "gouge -10" in await press("r")

    Scene(judged()).play(script, (160, 48))


def test_the_cursor_tells_why_a_place_is_not_judged():
    async def script(press):
        await press("t")
        assert "Not judged: under stock that this program does not cut." in await press("c")

    Scene(judged()).play(script)


def test_the_program_marks_every_line_that_a_finding_stands_for():
    screen = Scene(judged()).screen("slash", *"124", "enter")
    assert re.findall(r"✗ (\d+) N", screen) == ["120", "122", "124", "126"]
    assert "Like line 120, N1200, T3: A gouge." in screen


def test_the_gear_view_has_the_pitch():
    screen = Scene(with_result(eventful(), gear=GearResult(None, 12.34))).screen("G")
    assert "Pitch: single fp –, total Fp 12.3" in screen

"""Coverage, operations and the pitch in the report."""

from dataclasses import replace

import numpy as np
import pytest

from tests.tui.scenes import COVERAGE, OPERATIONS, STANDINGS, UNDER_STOCK, eventful, judged
from tests.twin.report.pages import MARKUP, cut_floor, page, pixels, text
from twin.model.result import SetApart
from twin.model.snapshot import Standing

REGION = f"region {MARKUP}"


@pytest.fixture(scope="module")
def floor(tmp_path_factory):
    """The floor's quarters have passed, have failed, are left out and are not judged."""
    result, pipeline = cut_floor(tmp_path_factory.mktemp("job"))
    plain = pipeline.inspector.picture

    def picture(surface):
        x, y, _ = surface.at.T
        standing = np.where(surface.segment >= 0, np.where(y > 0, x > 0, np.where(x > 0, 4, 2)), -1)
        standings = (*STANDINGS[:2], Standing("ignored", REGION), *STANDINGS[3:])
        return replace(plain(surface), standing=standing, standings=standings)

    pipeline.inspector.picture = picture
    return result, pipeline


@pytest.fixture(scope="module")
def report(tmp_path_factory, floor):
    made_up = judged().result
    result = replace(
        floor[0],
        coverage=replace(COVERAGE, ignored=(SetApart(REGION, 210.0),)),
        operations=(replace(OPERATIONS[0], name=f"operation {MARKUP}"), *OPERATIONS[1:]),
        findings=made_up.findings,
        gear=made_up.gear,
        flanks=eventful().result.flanks,
    )
    return page(tmp_path_factory.mktemp("report"), result, floor[1])


def test_it_has_the_areas_their_reasons_the_operations_and_the_pitch(report):
    coverage, operations, findings, gear = (
        text(report.get_element_by_id(name)) for name in ("coverage", "operations", "findings", "gear")
    )
    assert f"Passed 1,200 Failed 36 Not judged 80 A {UNDER_STOCK} 80 X0.00 Y0.00 Z10.00" in coverage
    assert f"B too small for a zone <0.01 Left out 210 a {REGION} 210" in coverage
    assert f"operation {MARKUP} no surface 1 5-39 5 min 12 s 0 – – –" in operations
    assert "Fillet R3 ✗ fail 3 96-412 12 min 34 s 336 22.10 −1.0 +88.2" in operations
    assert "Line 120 Block N1200 Tool 3 Operation Fillet R3" in findings
    assert "Single pitch f p 9.0 µm Total pitch F p , over the gaps that are cut – µm" in gear
    assert "93% judged" in text(report.find(".//dl"))
    assert not report.xpath("//*[@id='injected'] | //img[@src='x'] | //script")
    assert {address[1:] for address in report.xpath("//a/@href")} <= set(report.xpath("//@id"))


def test_a_reasons_letter_stands_on_its_surface_which_every_picture_marks(report):
    def around(what, dot):
        x, y = int(dot.get("cx")), int(dot.get("cy"))
        picture = pixels(report.xpath(f"//svg[starts-with(@aria-label, '{what}')]/image/@href")[-1])
        return picture[y - 5 : y + 5, x - 5 : x + 5].reshape(-1, 3)

    def colour(what, dot):
        return np.median(around(what, dot), axis=0)

    view = report.xpath("//svg[starts-with(@aria-label, 'Coverage')]")[-1]
    dots = {text(link): link.find("circle") for link in view.findall("a")}
    assert set(dots) == {"A", "a"}
    for what in ("Coverage", "Deviation", "Roughness"):
        red, green, blue = around(what, dots["A"]).T
        assert ((red > blue) & (blue > 2.5 * green)).mean() == pytest.approx(1 - 0.8**2)  # the mesh's lines
    red, green, blue = colour("Coverage", dots["A"])
    assert red > blue > 1.5 * green
    red, green, blue = colour("Coverage", dots["a"])
    assert blue > green > red
    assert np.ptp(colour("Roughness", dots["a"])) < 20  # grey, though it is as rough as the rest


def test_a_result_with_no_coverage_shows_no_standings(tmp_path, floor):
    report = page(tmp_path, replace(floor[0], coverage=None), floor[1])
    assert not report.xpath("//*[@id='coverage'] | //svg[starts-with(@aria-label, 'Coverage')]")


def test_with_no_part_the_reasons_are_still_listed(tmp_path):
    assert UNDER_STOCK in text(page(tmp_path, judged().result, None).get_element_by_id("coverage"))

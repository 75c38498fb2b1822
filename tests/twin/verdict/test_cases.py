"""Each case of ../shared/cases/verdict, with the verdict and the figure that are right for it."""

import json
import re
import shutil
from functools import cache

import numpy as np
import pytest

import twin
from tests.shared import optional_package, shared
from tests.twin.verdict.parts import RA_OF_ARCS, SLOW, assert_figures_agree, cusp_um, of_kind, ras


def slow(*values):
    return pytest.param(*values, marks=SLOW)


@cache
def checked(case):
    return twin.check(twin.load_job(shared(f"cases/verdict/{case if case.endswith('.toml') else case + '/job.toml'}")))


def checked_with(folder, case, key):
    """A copy of a case, with one more key in its design table."""
    shutil.copytree(shared(f"cases/verdict/{case}"), folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    text = (folder / "job.toml").read_text()
    text, count = re.subn(r'(?m)^(?:design|\[design\]\nfile) = (".*")$', rf"design = {{ file = \1, {key} }}", text)
    assert count == 1
    (folder / "job.toml").write_text(text)
    return twin.check(twin.load_job(folder / "job.toml"))


def assert_verdict(result, verdict):
    assert result.verdict == verdict, result.reasons
    assert_figures_agree(result)


@SLOW
@pytest.mark.parametrize(("case", "ra"), [("rough-pad", 1.6), ("fast-stretch", 2.1), ("small-patch", 2.2)])
def test_a_small_rough_place_fails(case, ra):
    """The headline is within 15% of a zone that is put there."""
    result = checked(case)
    assert_verdict(result, "fail")
    assert result.roughness_map.max_ra_um == pytest.approx(ra, rel=0.15)
    assert result.findings[0].kind == "roughness"


@SLOW
def test_only_the_rough_pad_is_found_too_rough():
    """The other fifteen have a stepover of 0.2, and so Ra 0.43 against a limit of 0.8."""
    places = [finding.at for finding in of_kind(checked("rough-pad"), "roughness")]
    assert places
    assert [(x, y) for x, y, _ in places if not (60 < x < 78 and 0 < y < 18)] == []


@SLOW
def test_the_other_pads_pass_without_the_rough_one(tmp_path):
    case = shared("cases/verdict/rough-pad")
    text, count = re.subn(r"G0 X64 Y4\.0000 Z20\n(?:G1 .*\n)+", "", (case / "part.nc").read_text())
    assert count == 1
    (tmp_path / "part.nc").write_text(text)
    shutil.copyfile(case / "job.toml", tmp_path / "job.toml")
    assert_verdict(twin.check(twin.load_job(tmp_path / "job.toml")), "pass")


@SLOW
def test_a_rough_strip_fails():
    """The strip is narrower than a profile is long. A zone on it has Ra 2.6 or more, up to that of its cusps alone."""
    result = checked("rough-strip")
    assert_verdict(result, "fail")
    assert 2.6 <= result.roughness_map.max_ra_um <= RA_OF_ARCS * cusp_um(0.6)
    assert [30 <= finding.at[1] <= 40 for finding in of_kind(result, "roughness")] == [True]


@pytest.mark.parametrize(
    ("case", "deviation_um", "within_um"),
    [
        # The flutes' marks stand up to 0.2 µm above this crest.
        slow("missing-pass", 15.04, 0.2),
        ("rib", 500, 0.1),
        slow("scribe", -100, 0.1),
        slow("sharp-corner", -207, 0.5),
        slow("no-limit", -4000, 0.1),
        slow("spur-gear/one-flank-left.toml", 60, 0.5),
    ],
)
def test_a_gouge_or_material_left_fails_with_its_size(case, deviation_um, within_um):
    result = checked(case)
    assert_verdict(result, "fail")
    worst = result.deviation.max_um if deviation_um > 0 else result.deviation.min_um
    assert worst == pytest.approx(deviation_um, abs=within_um)
    first = result.findings[0]
    assert (first.kind, first.severity) == ("leftover" if deviation_um > 0 else "gouge", "error")
    assert first.size.deviation_um == worst


@SLOW
def test_a_rib_fails_with_a_long_reach_too(tmp_path):
    result = checked_with(tmp_path, "rib", "reach = 50")
    assert_verdict(result, "fail")
    assert result.deviation.max_um == pytest.approx(500, abs=0.1)


@SLOW
def test_a_gouge_in_a_gears_root_fails():
    """It is deepest at the corner of the 3 mm end mill, whose tip runs 31.25 from the gear's axis."""
    design = json.loads(shared("cases/verdict/spur-gear/design.gear").read_text())
    outline = np.concatenate([np.reshape(part, (-1, 3)) for part in design["root"]])
    depth_um = 1000 * np.linalg.norm(outline[:, :2] - (31.25, 1.5), axis=1).min()
    result = checked("spur-gear/root-gouge.toml")
    assert_verdict(result, "fail")
    assert result.deviation.min_um <= -1170
    assert result.deviation.min_um == pytest.approx(-depth_um, abs=2)


@SLOW
def test_a_gap_that_is_indexed_wrongly_has_its_pitch_deviation():
    gear = checked("spur-gear/pitch-error.toml").gear
    assert (gear.single_pitch_um, gear.total_pitch_um) == pytest.approx((9, 9), abs=0.3)


@SLOW
def test_feed_marks_count_as_deviation():
    result = checked("feed-marks")
    assert_verdict(result, "fail")
    assert 15 <= result.deviation.max_um <= 17.2


def test_a_rapid_into_a_given_stock_fails_with_a_tool_from_a_comment():
    result = checked("rapid-stated-tool")
    assert_verdict(result, "fail")
    assert [(each.kind, each.severity, each.line) for each in result.findings] == [("rapid-in-stock", "error", 7)]


@SLOW
def test_a_rapid_through_an_assumed_stock_is_a_warning():
    findings = checked("assumed-stock").findings
    assert [(each.kind, each.severity, each.line) for each in findings] == [("rapid-in-stock", "warning", 9)]


UNFINISHED = pytest.mark.parametrize("case", ["missed-hole", *map(slow, ["missed-slot", "shallow-slot", "pilot-hole"])])


@UNFINISHED
def test_a_feature_that_is_not_made_is_unknown_with_no_scope(case):
    result = checked(case)
    assert_verdict(result, "unknown")
    assert any('scope = "finished"' in reason for reason in result.reasons)
    assert result.coverage.unjudged_mm2 > 100


@UNFINISHED
def test_a_feature_that_is_not_made_fails_a_finished_part(tmp_path, case):
    result = checked_with(tmp_path, case, 'scope = "finished"')
    assert_verdict(result, "fail")
    assert (result.findings[0].kind, result.findings[0].severity) == ("stock-left", "error")
    assert result.coverage.failed_mm2 == pytest.approx(checked(case).coverage.unjudged_mm2)


@UNFINISHED
def test_a_feature_that_is_not_made_is_counted_apart_on_a_partial_part(tmp_path, case):
    result = checked_with(tmp_path, case, 'scope = "partial"')
    assert_verdict(result, "pass")
    later = [part.area_mm2 for part in result.coverage.ignored if "later job" in part.reason]
    assert later == pytest.approx([checked(case).coverage.unjudged_mm2])


@SLOW
@pytest.mark.parametrize(
    ("case", "words"), [("stock-too-small", "3.00 mm out of the stock"), ("flat-floor", "dish_deg")]
)
def test_what_cannot_be_known_does_not_pass(case, words):
    result = checked(case)
    assert_verdict(result, "unknown")
    assert any(words in reason for reason in result.reasons)


@pytest.mark.parametrize("case", ["good-slot", *map(slow, ["engraving", "helical-flank"])])
def test_a_good_part_passes(case):
    result = checked(case)
    assert_verdict(result, "pass")
    assert [finding for finding in result.findings if finding.severity != "info"] == []
    assert max(-result.deviation.min_um, result.deviation.max_um) <= 0.3
    assert max(ras(result)) < 0.02


@SLOW
@pytest.mark.parametrize(("case", "ra"), [("slot-corner", 0.0025), ("line-into-arc", 0.015)])
def test_a_smooth_wall_whose_curvature_changes_passes(case, ra):
    """The curvature changes along the feed. Across it, helical flutes leave faint marks in a sharp corner."""
    result = checked(case)
    assert_verdict(result, "pass")
    on_walls = [zone for zone in result.zones if not zone.name.startswith("worst")]  # that one is in the corner
    assert max(zone.along.ra_um or 0.0 for zone in on_walls) == pytest.approx(ra, rel=0.2)


@SLOW
def test_the_nist_plate_has_its_shallow_countersinks_first(tmp_path):
    """The model has no lettering, which tool 23 engraves. Its placement is the one that the twin's hint prints."""
    optional_package("cascadio")
    (tmp_path / "job.toml").write_text(
        f"program = '{shared('programs/fanuc/nist_plate.nc')}'\nmachine = '3-axis'\n"
        f"[design]\nfile = '{shared('programs/fanuc/nist_plate.step.gz')}'\n"
        "rotate_deg = [0, 0, 180]\nmove = [123.177, -2.415, -5]\n"
        "[[regions]]\nname = 'lettering'\ntools = [23]\nignore = true\n"
    )
    result = twin.check(twin.load_job(tmp_path / "job.toml"))
    first = result.findings[0]
    assert (result.verdict, first.kind, first.line, first.count) == ("fail", "leftover", 2965, 4)
    assert float(re.search(r"([\d.]+) µm", first.message)[1]) == pytest.approx(270, abs=10)


def zone_alone(folder, name, machine, tool, at):
    """The Ra of a zone on a real program, with no map that it could take anything over from."""
    path = folder / "job.toml"
    path.write_text(f"program = '{shared(name)}'\nmachine = '{machine}'\n[[zones]]\nname = 'there'\nat = {list(at)}\n")
    (zone,) = twin.check(twin.load_job(path, tools=tool, ra=3.2), zones="named").zones
    return max(zone.across.ra_um, zone.along.ra_um)


@SLOW
def test_a_real_programs_headline_is_that_of_a_zone_put_there(tmp_path):
    name = "programs/fanuc/nist_904_op1.nc"
    headline = twin.check(twin.load_job(shared(name), machine="3-axis", tools="flat:3", ra=3.2)).roughness_map
    there = zone_alone(tmp_path, name, "3-axis", "flat:3", headline.max_at)
    assert there == pytest.approx(headline.max_ra_um, rel=0.15)


@SLOW
def test_a_zone_at_the_very_end_of_some_stairs_sees_them(tmp_path):
    """They are 1.04 mm high, and the Ra of a triangular wave is a quarter of that."""
    at = 56.5406, -25.4054, 31.7845
    there = zone_alone(tmp_path, "programs/fanuc/nx_nmv5000_bc_mm.ptp", "table-bc", "flat:10", at)
    assert there == pytest.approx(1040 / 4, rel=0.15)

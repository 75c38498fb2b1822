"""Advice is typed into the program just as it is printed, and the job is checked again."""

import re
import shutil

import numpy as np
import pytest

import twin
from tests.shared import shared
from tests.twin.jobs import HEAD, named, write_job, zone_table
from twin.advice.feed_words import FeedWord
from twin.advice.figures import round_down

WALL = {"machine": "3-axis", "tools": "flat:10", "stock": "box:0,0,-10,40,30,0", "ra": 1.6}
ISO = "G90 G17\nT1 M6\nS2000 M3\n"
DOWN = "G21\n" + ISO + "G0 X-8. Y-4.\nG43 H1 Z5.\nG1 Z-5. F600.\n"
KLARTEXT = "BEGIN PGM A {unit}\nTOOL CALL 1 Z S2000\n{moves}\nEND PGM A {unit}\n"
APT = "UNITS/MM\nLOADTL/1\nSPINDL/2000,RPM,CLW\nRAPID\nGOTO/-8,-4,-5\n{feed}\nGOTO/48,-4,-5\nFINI\n"
SWAP = re.compile(r"(\S+) in place of (\S+?)\)?(?::| and)")


def advice_of(result):
    assert result.verdict == "fail"
    return next(zone.advice for zone in result.zones if zone.advice)


def swapped(text, advice):
    new, old = SWAP.search(advice.text).groups()
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("case", "words"), [("inch", r"F75\. in place of F150\.:"), ("inverse-time", r"F3\d\. in place of F70\.:")]
)
def test_the_feed_is_in_the_programs_unit_and_mode(tmp_path, case, words):
    shutil.copytree(shared(f"cases/advice/{case}"), tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    advice = advice_of(twin.check(twin.load_job(tmp_path / "job.toml")))
    assert re.search(words, advice.text)
    program = tmp_path / "part.nc"
    program.write_text(swapped(program.read_text(), advice))
    job = twin.load_job(tmp_path / "job.toml")
    assert job.program.moves.feed_mm_min[job.program.moves.line == 7] == pytest.approx(advice.feed_mm_min)
    assert twin.check(job).verdict == "pass"


@pytest.mark.parametrize(
    ("name", "text", "old"),
    [
        ("a.nc", DOWN + "G95 X48. F1.9 (F9000 WAS TOO FAST)\nM30\n", "F1.9"),
        ("a.nc", DOWN + "f3800\n(ALONG THE WALL)\nX0\nX48\nM30\n", "f3800"),
        ("a.h", KLARTEXT.format(unit="MM", moves="L X-8 Y-4 Z-5 FMAX M3\nL X+48 F3800"), "F3800"),
        ("a.h", KLARTEXT.format(unit="INCH", moves="L X-0,3 Y-0,16 Z-0,2 FMAX M3\nL X+1,9 F1500"), "F1500"),
        ("a.mpf", "G71 G90 G17\nT1 D1\nM6\nS2000 M3\nG0 X-8 Y-4 Z-5\nG70\nG1 X1.9 F=3800\nM30\n", "F=3800"),
        ("a.apt", APT.format(feed="FEDRAT/IPM,150.0"), "FEDRAT/IPM,150.0"),
        ("a.apt", APT.format(feed="FEDRAT/1.9,MMPR"), "FEDRAT/1.9,MMPR"),
    ],
    ids=["per-revolution", "modal", "klartext", "klartext-tenths", "siemens-g70", "apt-inch", "apt-per-revolution"],
)
def test_the_feed_is_written_as_the_dialect_writes_it(tmp_path, name, text, old):
    program = tmp_path / name
    program.write_text(text)
    advice = advice_of(twin.check(twin.load_job(program, **WALL)))
    assert f" in place of {old}:" in advice.text
    program.write_text(swapped(text, advice))
    job = twin.load_job(program, **WALL)
    assert np.nanmax(job.program.moves.feed_mm_min) == pytest.approx(advice.feed_mm_min)
    assert twin.check(job).verdict == "pass"


def three_passes(feeds):
    """A leaning ball's passes over a plane, whose feed words come from `feeds` in turn."""
    lines = [HEAD.format(rpm=10000) + "G0 X-5 Y-5.5 Z4 A-25 C0"]
    for row, y in enumerate(np.arange(-5.5, 3, 0.1)):
        lines += [f"G1 X{x * (-1) ** row} Y{y:.4f} Z0.28108 {feeds(row, x)}" for x in (-5, 0, 5)]
    return "\n".join([*lines, "G0 Z5", "M30", ""])


def check_plane(folder, text):
    more = f"[tolerance]\nra_um = 0.4\n{zone_table((0, 0, 0), 2.5)}"
    return twin.check(twin.load_job(write_job(folder, text, stock=[[-3, -3, -2], [3, 3, 0.3]], more=more)), ideal=True)


def test_among_several_feeds_only_the_higher_ones_are_replaced(tmp_path):
    text = three_passes(lambda row, x: "F200" if x == -5 else f"F{6000 + 100 * (row % 2)}")
    advice = advice_of(check_plane(tmp_path, text))
    cap = float(re.search(r"use F(\d+) in place of F6[01]00 and of every other higher feed:", advice.text)[1])
    assert 200 < cap == advice.feed_mm_min
    assert check_plane(tmp_path, re.sub(r"F(\d+)", lambda m: f"F{min(int(m[1]), cap)}", text)).verdict == "pass"


def test_inverse_times_that_differ_are_all_lowered_by_one_share(tmp_path):
    text = three_passes(lambda row, x: "G93 F2000." if x == -5 else "F1200.")
    advice = advice_of(check_plane(tmp_path, text))
    percent, new = map(
        float, re.search(r"use (\d+)% of each feed \(line \d+: F([\d.]+) in place of F1200\.\)", advice.text).groups()
    )
    assert new == pytest.approx(12 * percent)
    slower = re.sub(r"F(\d+)\.", lambda m: f"F{int(m[1]) * percent / 100}", text)
    assert check_plane(tmp_path, slower).verdict == "pass"


def test_the_word_is_found_past_rotary_moves_that_take_it_in_degrees(tmp_path):
    program = tmp_path / "a.nc"
    text = "G20\n" + ISO + "G0 X-.3 Y-.16 Z-.2 A0\nG1 F150.\n" + 150 * "X-.4\nA1.\nX-.3\nA0\n" + "X1.9\nM30\n"
    program.write_text(text)
    job = WALL | {"machine": "4-axis"}
    program.write_text(swapped(text, advice_of(twin.check(twin.load_job(program, **job), ideal=True))))
    assert twin.check(twin.load_job(program, **job), ideal=True).verdict == "pass"


def test_a_feed_from_a_variable_is_given_as_a_share(tmp_path):
    program, text = tmp_path / "a.nc", "#1=3800\n" + DOWN + "X48. F#1\nM30\n"
    program.write_text(text)
    percent = re.search(r"use (\d+)% of each feed:", advice_of(twin.check(twin.load_job(program, **WALL))).text)[1]
    program.write_text(text.replace("3800", str(38 * int(percent))))
    assert twin.check(twin.load_job(program, **WALL)).verdict == "pass"


@pytest.mark.parametrize(
    ("number", "share", "written"),
    [("150.", 0.5, "75."), ("1500.0", 0.5, "750.0"), ("15", 0.5, "7.5"), (".005", 0.5, ".0025"), ("0,30", 0.5, "0,15")],
)
def test_a_number_keeps_its_style(number, share, written):
    assert FeedWord("F", number, "").scaled(share) == f"F{written}"


def test_rounding_never_goes_up_and_loses_under_a_tenth():
    values = 10 ** np.random.default_rng(0).uniform(-5, 6, 2000)
    assert all(0.9 * value < round_down(value) <= value for value in values)


def over_a_cylinder(strategy, step_mm, inch):
    """A 6 mm ball's zig-zag along a cylinder of radius 20, from about 25° to 55° down its side."""
    low, high = np.radians([18, 62])
    angles = {
        "raster": lambda: np.arcsin(np.arange(23 * np.sin(low), 23 * np.sin(high), step_mm) / 23),
        "z-level": lambda: np.arccos(np.arange(23 * np.cos(low), 23 * np.cos(high), -step_mm) / 23),
        "scallop": lambda: np.arange(low, high, step_mm / 20),
    }[strategy]()
    unit = 25.4 if inch else 1.0
    lines = [f"{'G20' if inch else 'G21'} G90 G17\nT1 M6\nS10000 M3\nG0 X{-4 / unit:.6f} Y0 Z{5 / unit:.6f}"]
    for row, angle in enumerate(angles):
        lines.append(f"G1 Y{23 * np.sin(angle) / unit:.6f} Z{(23 * np.cos(angle) - 23) / unit:.6f} F{1000 / unit:.1f}")
        lines.append(f"X{(-4 if row % 2 else 12) / unit:.6f}")
    return "\n".join([*lines, "M30", ""])


@pytest.mark.parametrize(
    ("strategy", "step_mm", "inch", "degrees", "words"),
    [
        ("raster", 0.413, False, 48, r"a stepover of ([\d.]+) mm in place of 0\.413, as seen along the tool's axis:"),
        ("z-level", 0.413, False, 32, r"a step down of ([\d.]+) mm in place of 0\.413:"),
        ("scallop", 0.513, False, 40, r"a stepover of ([\d.]+) mm in place of 0\.51\d, measured on the surface:"),
        ("raster", 0.381, True, 48, r"a stepover of ([\d.]+) inch in place of 0\.015, as seen along the tool's axis:"),
    ],
)
def test_the_stepover_is_the_one_that_the_cam_system_has(tmp_path, strategy, step_mm, inch, degrees, words):
    def zone_at(step):
        at = (4, 20 * np.sin(np.radians(degrees)), 20 * np.cos(np.radians(degrees)) - 20)
        more = zone_table(at, 0.8) + "tolerance = { ra_um = 0.8 }\n"
        text, stock = over_a_cylinder(strategy, step, inch), [[0, 7, -14], [8, 17, 0]]
        path = write_job(tmp_path, text, stock=stock, more=more, machine="3-axis")
        return named(twin.check(twin.load_job(path), zones="named"))

    advice = zone_at(step_mm).advice
    typed_mm = float(re.search(words, advice.text)[1]) * (25.4 if inch else 1)
    assert typed_mm == pytest.approx(advice.stepover_mm)
    after = zone_at(typed_mm)
    assert after.verdict == "pass"
    assert after.across.ra_um == pytest.approx(advice.ra_um, rel=0.1)


def test_a_raster_over_a_whole_cylinder_passes_with_the_advised_stepover(tmp_path):
    case = shared("cases/advice/stepover")
    advice = advice_of(twin.check(twin.load_job(case / "job.toml")))
    assert "in place of 0.4, as seen along the tool's axis" in advice.text
    lines = (case / "part.nc").read_text().splitlines()[:5]
    for row, y in enumerate(np.arange(-19.9, 19.9, advice.stepover_mm)):
        lines += [f"G1 Y{y:.4f} Z{np.sqrt(23**2 - y**2) - 23:.4f} F1500.0", "X-4." if row % 2 else "X24."]
    (tmp_path / "part.nc").write_text("\n".join([*lines, "G0 Z30.", "M30"]))
    shutil.copyfile(case / "job.toml", tmp_path / "job.toml")
    assert twin.check(twin.load_job(tmp_path / "job.toml")).verdict == "pass"


@pytest.mark.parametrize(
    ("before", "between", "words"),
    [
        ("G0", "", "A rapid move cuts this surface"),
        ("M5 G1 F600", "", "use a stepover of"),
        ("G1 F600", "G4 P0.1\nG1\n", "use a stepover of"),
    ],
    ids=["rapid", "stopped", "dwell"],
)
def test_passes_with_no_proper_feed_get_advice_that_makes_sense(tmp_path, before, between, words):
    rows = (f"Y{y:.1f}\nX{5 * (-1) ** row}\n{between}" for row, y in enumerate(np.arange(-4, 4, 0.5)))
    text = HEAD.format(rpm=10000) + f"G0 X-5 Y-4 Z4 A0 C0\nG1 Z0 F600\n{before}\n{''.join(rows)}M30\n"
    advice = named(check_plane(tmp_path, text)).advice
    assert words in advice.text
    assert advice.feed_mm_min is None


def test_a_real_program_that_cuts_with_rapids():
    job = twin.load_job(shared("programs/linuxcnc/boat_xyzac.ngc"), machine="linuxcnc-xyzac", ra=1.6)
    result = twin.check(job)
    assert advice_of(result).text
    assert not any("nan" in zone.advice.text for zone in result.zones if zone.advice)

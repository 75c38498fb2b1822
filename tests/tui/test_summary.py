from dataclasses import replace

from tests.tui.scenes import running
from tui.text.summary import summary
from tui.text.terminal import Terminal
from twin.model.result import Advice, Coverage, Deviation, Finding, RoughnessMap


def test_a_long_result_is_cut_short_and_keeps_the_worst(capsys):
    result = running().result
    zones = (*30 * result.zones[:1], replace(result.zones[1], verdict="fail"))
    findings = (*30 * result.findings, Finding("rapid-in-stock", "error", 99, "crash"))
    Terminal().print_trimmed(summary("a.nc", replace(result, zones=zones, findings=findings)))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "flank 7 1.25 0.03 5.00 – -0.4 ✗ fail" in lines
    assert lines[lines.index("Findings") + 1] == "error line 99: crash"
    assert "and 19 more, which --json lists" in lines
    assert "and 25 more, which --json lists" in lines
    assert "Deviation -0.4 µm (line 88) to +3.8 µm (line 412), against the program" in lines
    assert "Roughness not known" in lines


def test_the_roughness_map_takes_one_line(capsys):
    result = replace(running().result, roughness_map=RoughnessMap(2400, 0.961, 1.5, 412))
    Terminal().print_trimmed(summary("a.nc", result))
    assert "Roughness   Ra up to 1.50 µm (line 412), median 0.96 µm\n" in capsys.readouterr().out


def test_a_design_says_how_much_was_compared(capsys):
    design = Coverage(1200.0, 10.0, 0.0, 5.0, (), 0.2, 1.26, 300.0, 0.0)
    result = replace(running().result, deviation=Deviation("design", -12.0, 88, 3.8, None), design=design)
    Terminal().print_trimmed(summary("a.nc", result))
    assert (
        "Deviation -12.0 µm (line 88) to +3.8 µm, against the design Design 1,200 mm² compared; allowance 0.2 mm; "
        "its mesh is off by up to 1.3 µm; 300 mm² of it not cut by this program; 15 mm² of the cut not on it"
    ) in " ".join(capsys.readouterr().out.split())


def shown(capsys, **changes):
    Terminal().print_trimmed(summary("a.nc", replace(running().result, **changes)))
    return " ".join(capsys.readouterr().out.split())


def zone(name, **changes):
    return replace(running().result.zones[1], name=name, final=True, **changes)


def test_zones_with_one_remedy_share_its_line(capsys):
    remedy = Advice("remedy", "Step over [bold]0.2 mm.\x1b[2J", 0.2, None, 1.1, 40.0)
    zones = [zone(f"z{n}", verdict="fail", cause="stepover", advice=remedy) for n in range(5)]
    zones += [zone("wall", verdict="fail", cause="chords"), zone("fine", verdict="pass", cause="control")]
    assert (
        "What to change - z0 (line 7), z1 (line 7), z2 (line 7) and 2 more: mostly stepover. "
        "Step over [bold]0.2 mm.�[2J - wall (line 7): mostly CAM tolerance. Cycle time"
    ) in shown(capsys, zones=tuple(zones))


def test_with_nothing_to_tell_there_are_no_empty_headings(capsys):
    text = shown(capsys, zones=(zone("wall", verdict="fail"),))
    assert not any(heading in text for heading in ("What to change", "Could save", "measured", "Earlier"))


def test_the_largest_saving_takes_one_line(capsys):
    zones = [zone(f"z{s}", advice=Advice("saving", f"Faster by {s}.", time_s=-float(s))) for s in (20, 75, 30)]
    assert "Could save 1:15 at z75 (line 7): Faster by 75. Removed" in shown(capsys, zones=tuple(zones))


def test_a_measured_ra_stands_beside_ours_even_among_many_zones(capsys):
    zones = (*20 * [zone("other")], zone("gauged", verdict="pass", measured_ra_um=3.4, notes=("likely chatter",)))
    text = shown(capsys, zones=zones)
    assert "gauged 7 1.25 0.03 3.40 5.00" in text
    assert "other 7 1.25 0.03 – 5.00" in text
    assert "gauged: likely chatter" in text


def test_earlier_parts_are_named_or_counted(capsys):
    assert "Earlier part 1 ✓ pass, part 2 ✗ fail" in shown(capsys, earlier_parts=("pass", "fail"))
    many = shown(capsys, earlier_parts=("pass", "fail", *20 * ["pass"], "unknown"))
    assert "23 parts: 21 pass, 1 fail, 1 unknown; the last to fail was part 2" in many


def test_many_reasons_are_cut_short(capsys):
    text = shown(capsys, reasons=tuple(f"Reason {n}." for n in range(40)))
    assert "Reason 4. And 35 more reasons" in text

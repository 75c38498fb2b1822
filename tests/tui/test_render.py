import re
from dataclasses import replace

import numpy as np
import pytest
from rich.color import Color, ColorSystem

from tests.tui.scenes import ball, running
from tui.dashboard.camera import Camera
from tui.dashboard.canvas import DOTS, SHADES, compose
from tui.dashboard.profile import plot
from tui.dashboard.render import EMPTY, SMOOTHEST, TOO_ROUGH, UNCUT, UNFINISHED, UNMAPPED, render
from twin.display.colour_scales import deviation_scale, roughness_scale
from twin.model.limits import exceeds
from twin.model.result import Zone

DEVIATION, ROUGHNESS = deviation_scale([], [10.0]), roughness_scale([], [1.6])


def image_of(picture, camera, size=(90, 60)):
    return render(picture, camera.projection(picture.points.at, *size), DEVIATION)


@pytest.mark.kernel
@pytest.mark.parametrize("camera", [Camera(), Camera(0, 90), Camera(45, 35.26, 8), Camera(200, -20, 1.5)])
@pytest.mark.parametrize("spacing", [0.1, 1.0])
def test_a_ball_is_a_disc_with_no_holes_at_its_true_depth(camera, spacing):
    image = image_of(ball(10, spacing), camera)
    view = image.projection
    x, y, z = view((0.0, 0.0, 0.0))
    rows, columns = np.indices(image.kind.shape) + 0.5
    out = np.hypot(columns - x, rows - y) / view.pixels_per_mm
    margin = spacing / 2 + 1 / view.pixels_per_mm
    assert (image.kind[out < 10 - margin] != EMPTY).all()
    assert (image.kind[out > 10 + margin] == EMPTY).all()
    middle = out < 7
    depth = (image.depth[middle] - z) / view.pixels_per_mm
    assert depth == pytest.approx(-np.sqrt(100 - out[middle] ** 2), abs=2 * margin)


def test_from_the_top_x_runs_right_and_y_up_and_each_kind_has_its_colour():
    picture = ball()
    x, y, _ = picture.points.at.T
    deviation = np.where(y > 0, np.where(x > 0, 9.0, -9.0), np.nan)
    points = replace(picture.points, deviation_um=deviation, line=np.where((y < 0) & (x < 0), 0, 5))
    points = replace(points, unfinished=(y < 0) & (x > 0))
    kind = image_of(replace(picture, points=points), Camera(0, 90), (60, 60)).kind
    assert kind[15::30, 15::30].tolist() == [[1, 9], [UNCUT, UNFINISHED]]


@pytest.mark.parametrize(("side", "marks"), [(1, 1), (-1, 0)])
def test_one_gouged_point_shows_if_it_is_on_the_near_side(side, marks):
    picture = ball(spacing=0.1)
    picture.points.deviation_um[np.argmax(side * picture.points.at[:, 2])] = -50
    cells = compose(image_of(picture, Camera(0, 80), (30, 20)), None, (), None)
    assert (cells[..., 0] == ord("-")).sum() == marks


def test_by_roughness_each_kind_has_its_colour():
    picture = ball()
    x, y, _ = picture.points.at.T
    view = Camera(0, 90).projection(picture.points.at, 60, 60)
    ra = np.where(y > 0, np.where(x > 0, 1.6, 0.0), np.where(x > 0, 1.61, np.nan))
    kind = render(replace(picture, ra_um=ra), view, ROUGHNESS, "roughness").kind
    assert kind[15::30, 15::30].tolist() == [[SMOOTHEST, TOO_ROUGH - 1], [UNMAPPED, TOO_ROUGH]]
    assert set(render(picture, view, ROUGHNESS, "roughness").kind.ravel()) == {UNMAPPED, EMPTY}


def test_the_tool_starts_at_its_tip():
    snapshot = running()
    image = image_of(snapshot.picture, Camera(0, 0))
    x, y, _ = image.projection(snapshot.motion.tip).astype(int)
    rows, columns = np.nonzero((compose(image, snapshot.motion, (), None) != compose(image, None, (), None)).any(2))
    assert (columns.min(), rows.max()) == (x, y // 2)


def test_the_limit_itself_is_within_the_scale():
    values = np.array([-10.01, -10, 0, 10, 10.01])
    assert DEVIATION.step_of(values).tolist() == [-1, 0, 4, 8, 9]
    assert DEVIATION.beyond(values).tolist() == [exceeds(value, 10.0) for value in values]


def test_a_profile_keeps_a_peak_of_one_point_and_leaves_gaps_open():
    heights = np.zeros(1000)
    heights[130], heights[700:] = 1.0, np.nan
    assert plot(heights, 0, 1, 4, 2) == ["⢸   ", "⣸⣀⣀ "]


def test_two_zone_numbers_side_by_side_do_not_read_as_one():
    image = image_of(ball(), Camera(0, 90), (40, 40))
    step = 1 / image.projection.pixels_per_mm
    zones = [Zone(str(n), (n * step, 0.0, 10.0)) for n in range(4)]
    text = "\n".join("".join(map(chr, row)) for row in compose(image, None, zones, None)[..., 0])
    assert sorted(re.findall(r"\d+", text)) == ["1", "2", "3", "4"]


def test_with_no_colour_the_glyphs_alone_show_the_shape_and_what_is_cut():
    picture = ball()
    points = replace(picture.points, line=(picture.points.at[:, 1] > 0).astype(int))
    points = replace(points, deviation_um=np.where(points.line, 0.0, np.nan))
    cells = compose(image_of(replace(picture, points=points), Camera(0, 90), (40, 40)), None, (), None, plain=True)
    upper, lower = (set(map(chr, half[..., 0].ravel())) for half in (cells[:9], cells[11:]))
    assert upper == {" ", *SHADES}
    assert len(lower) > 4
    assert lower <= {" ", *DOTS}


def test_in_256_colours_a_surface_keeps_its_hue_in_shadow():
    picture = ball()
    image = render(picture, Camera().projection(picture.points.at, 60, 60), DEVIATION, few_colours=True)
    shown = [
        Color.parse(f"#{each:06x}").downgrade(ColorSystem.EIGHT_BIT) for each in set(image.colour[image.kind != EMPTY])
    ]
    assert len(shown) >= 3
    assert all(green > red == blue for red, green, blue in (each.get_truecolor() for each in shown))

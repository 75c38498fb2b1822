"""The placement hint: its lines are pasted into the job, and it keeps quiet where the program is at fault."""

import re

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import twin
from controllers.ideal import IdealSource
from tests.shared import shared
from tests.twin.jobs import passes, write_job
from twin.deviation.alignment import against_cut
from twin.deviation.gauge import Readings
from twin.pipeline import run_pipeline
from twin.pipeline.analyses import SHAPE_ONLY
from twin.stock.dexels import UNCUT

ORIENTATIONS = Rotation.create_group("O")
STOCK = "box = [[-2, -2, -14], [42, 26, 3]]\nresolution = 0.4"
FLAT = 'shape = "flat"\ndiameter = 6'


def stepped_block():
    """A 40 x 24 x 12 block with a step at one end and a slot across it, off its middle: no turn maps it onto itself."""
    xs, ys, zs = [0, 10, 24, 30, 40], [0, 8, 24], [-12, -7, -4, 0]
    solid = np.ones((4, 2, 3), bool)
    solid[0, 0, 1:] = False  # a notch at one corner
    solid[2, :, 2] = False  # the slot
    padded, quads = np.pad(solid, 1), []
    for cell in np.argwhere(solid):
        for axis in range(3):
            for side in (0, 1):
                step = np.eye(3, dtype=int)
                if not padded[tuple(cell + 1 + (2 * side - 1) * step[axis])]:
                    u, v, first = step[axis - 2], step[axis - 1], cell + side * step[axis]
                    quads.append([(xs[i], ys[j], zs[k]) for i, j, k in (first, first + u, first + u + v, first + v)])
    corners = np.array(quads, float)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return trimesh.Trimesh(corners, np.arange(len(corners)).reshape(-1, 3), process=False)


def program(top=0.0, slot=-4.0, notch=-7.0, wall=0.0, slot_x=27.0, only=None):
    out = 3 + wall
    cuts = {
        "top": [np.array([[-8, y, top], [48, y, top]]) for y in range(-1, 28, 5)],
        "contour": [np.array([[x, y, -12] for x, y in rectangle(-out, -out, 40 + out, 24 + out)])],
        "slot": [np.array([[slot_x, -8, slot], [slot_x, 32, slot]])],
        "notch": [
            np.array([[-8, y - wall, notch], [7 - wall, y - wall, notch], [7 - wall, -8, notch]]) for y in (0, 5)
        ],
    }
    return passes([line for name in only or cuts for line in cuts[name]], away=(0, 0, 20))


def rectangle(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]


def load(folder, body, text, design=""):
    body.export(folder / "part.ply")
    return twin.load_job(write_job(folder, text, tool=FLAT, stock=STOCK, more=f'[design]\nfile = "part.ply"\n{design}'))


def cut_surface(job):
    ends = run_pipeline(job, IdealSource(job.program), SHAPE_ONLY)
    ends.keep_up()
    ends = ends.stock.ends()
    ends = ends[ends.owner != UNCUT]
    return Readings(
        ends.at, ends.normal, ends.owner, np.zeros(len(ends)), np.zeros(len(ends), bool), np.ones(len(ends))
    )


def lines_of(message):
    return "\n".join(re.findall(r"(?:rotate_deg|move) = \[.*?\]", message))


@pytest.fixture(scope="module")
def good_cut(tmp_path_factory):
    return cut_surface(load(tmp_path_factory.mktemp("good"), stepped_block(), program()))


@pytest.mark.parametrize("seed", range(24))
def test_the_pasted_lines_line_the_design_up_from_any_orientation(tmp_path, good_cut, seed):
    random, right = np.random.default_rng(seed), stepped_block()
    # The file lies at any angle, and the job's own placement takes it to an orientation, near the stock or far.
    angles, move = random.uniform(-80, 80, 3).round(1) * (seed % 2), random.uniform(-50, 50, 3).round(2)
    centre = right.bounds.mean(axis=0)
    wrong = (
        ORIENTATIONS[seed].apply(right.vertices - centre) + centre + random.uniform(-1, 1, 3) * [4, 90][seed % 3 > 0]
    )
    in_file = Rotation.from_euler("xyz", angles, degrees=True).inv().apply(wrong - move)
    body = trimesh.Trimesh(in_file, right.faces, process=False)
    job = load(tmp_path, body, program(), f"rotate_deg = {angles.tolist()}\nmove = {move.tolist()}")

    misfit = against_cut(job.target, job.blank, good_cut)
    pasted = load(tmp_path, body, program(), lines_of(misfit.message))
    placement = pasted.target.placement
    placed = Rotation.from_euler("xyz", placement.rotate_deg, degrees=True).apply(in_file) + placement.move
    assert np.abs(placed - right.vertices).max() < 0.002
    assert against_cut(pasted.target, pasted.blank, good_cut) is None


@pytest.mark.parametrize(
    ("fault", "design"),
    [
        ({"top": -0.5}, ""),
        ({"top": -0.5, "only": ["top"]}, ""),
        ({"top": 2.5, "only": ["top"]}, ""),
        ({"top": -4, "only": ["top"]}, ""),
        ({"top": -0.05, "slot": -4.05, "notch": -7.05}, ""),  # a worn or badly set tool
        ({"top": 0.5, "slot": -3.5, "notch": -6.5}, ""),  # stock left on the floors
        ({"top": 2.5, "slot": -1.5, "notch": -4.5}, 'scope = "partial"'),
        ({"slot": -1}, ""),
        ({"slot": -1, "only": ["slot"]}, 'scope = "partial"'),
        ({"slot": -8}, ""),
        ({"slot_x": 13}, ""),
        ({"wall": 0.5}, ""),
        ({"wall": -0.5}, ""),
        ({"wall": -1, "only": ["contour"]}, ""),
        ({"wall": 1.5, "only": ["contour"]}, ""),
    ],
    ids=str,
)
def test_a_fault_of_the_program_is_not_blamed_on_the_design(tmp_path, fault, design):
    job = load(tmp_path, stepped_block(), program(**fault), design)
    assert against_cut(job.target, job.blank, cut_surface(job)) is None


def test_a_real_model_in_another_orientation(tmp_path):
    def hint(lines):
        apt, stl = (shared(f"programs/apt/tilt_support1.{suffix}") for suffix in ("apt", "stl"))
        (tmp_path / "job.toml").write_text(f"program = '{apt}'\n[design]\nfile = '{stl}'\n{lines}")
        job = twin.load_job(tmp_path / "job.toml")
        cut = cut_surface(job)
        return against_cut(job.target, job.blank, cut), job.target.design.nearest(cut.at).distance

    misfit, before = hint("")
    again, after = hint(lines_of(misfit.message))
    assert again is None
    assert (np.abs(before) < 0.02).mean() < 0.1 < 0.3 < (np.abs(after) < 0.02).mean()

"""Whole snapshots for `twin monitor`, and the stream of poses."""

import asyncio
import zlib
from dataclasses import dataclass, replace

import numpy as np
import pytest
from asyncua import Client
from scipy.spatial import KDTree

from controllers.links.link import LinkOptions
from kinematics.machine import Machine
from kinematics.machine_file import builtin_machines, load_machine
from tests.tui.scenes import STANDINGS, judged
from tests.twin.test_opcua import MOTION, PROGRAM, RESULT, RUNNING, STARTING, node
from tests.waiting import eventually, wait_until
from twin.model.result import Result
from twin.model.snapshot import LinkHealth, OperatorSettings, Picture, ProfileTrace, SurfacePoints
from twin.opcua import PoseFeed, serve, wire
from twin.opcua.monitor import MOST_POINTS, SnapshotParts, TwinIdentity, thinned
from twin.opcua.remote import Remote


def plate(side):
    """Both faces of a thin plate, with points 0.1 mm apart."""
    x, y, z = np.mgrid[:side, :side, :2].reshape(3, -1)
    at, normal = np.column_stack([x / 10, y / 10, z / 100]), np.outer(2.0 * z - 1, [0, 0, 1])
    points = SurfacePoints(at, normal, x.astype(np.int32), np.where(y % 2, np.nan, x / 4), y % 2 == 1)
    return Picture(points, 0.1, ((0.0, 0.0, 0.0), (side / 10, side / 10, 0.01)), y / 8)


def test_a_remote_shows_the_run_to_its_end_and_finds_the_next_twin():
    shown, picture = [STARTING], plate(20)
    traces = {"floor/left": ProfileTrace(0.001, np.array([0.1, np.nan]))}
    running = replace(
        RUNNING, picture=picture, traces=traces, operation=OperatorSettings(0.5), link=LinkHealth("live", 0.1)
    )
    serving = serve("0", PROGRAM, lambda: shown[-1], name="Mill 7", source="simulator")
    url = serving.__enter__()
    with Remote(url, LinkOptions()) as remote:
        try:
            wait_until(remote.latest)
            assert (remote.name, remote.source, remote.program_name) == ("Mill 7", "simulator", "part.nc")
            assert (remote.machine, remote.lines) == (PROGRAM.machine, PROGRAM.lines)
            shown.append(running)
            wait_until(lambda: remote.latest().state == "running")
            seen = remote.latest()
            shown.append(replace(running, state="finished", motion=replace(MOTION, t=9.0)))
        finally:
            serving.__exit__(None, None, None)
        assert (seen.motion, seen.result, seen.progress, seen.time_left_s) == (MOTION, RESULT, 0.25, 4.5)
        assert (seen.operation, seen.link) == (running.operation, running.link)
        np.testing.assert_array_equal(seen.traces["floor/left"].height_um, [0.1, np.nan])
        for name, column in vars(picture.points).items():
            np.testing.assert_allclose(getattr(seen.picture.points, name), column, rtol=1e-7, strict=True)

        wait_until(lambda: remote.problem)
        last, age = remote.latest(), remote.age_s
        assert (last.state, last.motion.t) == ("finished", 9.0)
        assert last.picture is seen.picture
        assert last.result is seen.result
        wait_until(lambda: remote.age_s > age)

        with serve(url.removeprefix("opc.tcp://"), None, lambda: STARTING, machine=PROGRAM.machine):
            wait_until(lambda: remote.problem is None)
            assert (remote.latest().state, remote.latest().picture) == ("starting", None)
            assert (remote.name, remote.program_name, remote.lines) == ("trunnion", "", [])


def test_a_part_is_packed_once_and_only_when_asked_for(monkeypatch):
    packed, parts = [], SnapshotParts(TwinIdentity("", "", PROGRAM.machine), [])
    monkeypatch.setattr(wire, "pack", lambda value, **_: packed.append(value) or b"")
    first, second, third = plate(2), plate(3), plate(4)
    for picture, asked in ((first, True), (first, True), (second, False), (third, True)):
        parts.show(replace(RUNNING, picture=picture), urgent=True)
        if asked:
            parts.packed("Picture")
    assert packed == [first, third]


def test_a_thinned_picture_still_covers_both_faces():
    picture = plate(300)
    thin = thinned(picture)
    assert MOST_POINTS / 4 < len(thin.points) <= MOST_POINTS
    np.testing.assert_allclose(thin.ra_um, thin.points.at[:, 1] * 10 / 8)
    for side in (-1, 1):
        kept, whole = (each.points.at[each.points.normal[:, 2] == side] for each in (thin, picture))
        assert KDTree(kept).query(whole, p=np.inf)[0].max() < thin.spacing


def test_a_remote_has_the_coverage_and_each_points_standing():
    snapshot = judged()
    with serve("0", PROGRAM, lambda: snapshot) as url, Remote(url, LinkOptions()) as remote:
        wait_until(remote.latest)
        seen = remote.latest()
    assert (seen.result, seen.picture.standings) == (snapshot.result, STANDINGS)
    np.testing.assert_array_equal(seen.picture.standing, snapshot.picture.standing, strict=True)


def test_thinning_keeps_a_single_point_that_is_not_judged():
    picture = plate(300)
    standing = np.zeros(len(picture.points), int)
    standing[90_603] = 4
    thin = thinned(replace(picture, standing=standing, standings=STANDINGS))
    assert thin.points.at[thin.in_state("unjudged")].tolist() == [picture.points.at[90_603].tolist()]


def test_every_built_in_machine_travels():
    for machine in map(load_machine, builtin_machines()):
        assert wire.unpack(Machine, wire.pack(machine)) == machine


def test_releases_with_other_fields_read_each_other():
    @dataclass
    class Old:
        kept: tuple[float, ...]
        gone: int = 0

    @dataclass
    class New:
        kept: tuple[float, ...]
        added: str | None = "default"

    assert wire.unpack(New, wire.pack(Old((1, np.float32(2)), 5))) == New((1.0, 2.0))
    assert wire.unpack(Result, wire.pack(replace(RESULT, basis="dreamt"))).basis == "dreamt"


def test_what_is_not_a_picture_is_refused(monkeypatch):
    good = plate(3)
    ragged = replace(good, points=replace(good.points, line=np.arange(2)))
    objects = zlib.compress(b'{"$array":["O","O",[1],0,1]}\0' + bytes(8))
    wrong = [ragged, replace(good, spacing="wide"), replace(good, ra_um=[1.0]), RESULT, [1], None]
    for content in (b"", b"text", wire.pack(good)[:-9], objects, *map(wire.pack, wrong)):
        with pytest.raises(ValueError, match=r"\w"):
            wire.unpack(Picture, content)
    monkeypatch.setattr(wire, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="larger than"):
        wire.unpack(Picture, wire.pack(good))


def add(feed, count):
    t = (feed.count + np.arange(count)) / 1000
    feed.add(t, t[:, None] + np.arange(6), np.full(count, 3))


def test_a_full_feed_drops_its_oldest_poses_and_their_numbers():
    feed = PoseFeed(capacity=10)
    for count in (4, 0, 9):
        add(feed, count)
    assert (feed.take(2)[:, 0].tolist(), feed.dropped) == ([3, 4], 3)
    assert (feed.take(99)[:, 0].tolist(), len(feed.take(99))) == (list(range(5, 13)), 0)


def test_a_subscriber_gets_every_pose_even_those_added_last():
    feed, batches = PoseFeed(), []

    class Handler:
        def datachange_notification(self, _, value, __):
            batches.append(value or b"")

    async def run():
        serving = serve("0", PROGRAM, lambda: RUNNING, poses=feed)
        client = Client(await asyncio.to_thread(serving.__enter__), timeout=30, watchdog_intervall=30)

        async def all_sent():
            (count,) = await client.read_attributes([node(client, "Twin/Poses/Count")])  # Bad before the first batch
            return count.Value.Value == feed.count

        try:
            await client.connect()
            subscription = await client.create_subscription(200, Handler())
            await subscription.subscribe_data_change(node(client, "Twin/Poses/Batch"), queuesize=1000)
            for _ in range(20):
                add(feed, 50)
                await eventually(all_sent)
            add(feed, 9000)
        finally:
            await asyncio.to_thread(serving.__exit__, None, None, None)
            client.disconnect_socket()

    asyncio.run(run())
    number = np.arange(10_000)
    expected = np.column_stack([number, number / 1000, number[:, None] / 1000 + np.arange(6), np.full(10_000, 3)])
    np.testing.assert_array_equal(np.frombuffer(b"".join(batches), "<f8").reshape(-1, 9), expected)

"""The schedule, and its counts against the air's own log."""

from itertools import pairwise

import pytest

from biofeedback.sensors.protocols.gateway_frames import SnapshotFrame, StatusFrame
from tools.simulation import measures
from tools.simulation.measures import ids_between, reported_and_true
from tools.simulation.script import GATEWAY, Script

ALL = {(1, 2, 3)}


@pytest.mark.parametrize("gateway_ppm", [100, -100])
@pytest.mark.parametrize(("nodes", "rate_hz"), [(3, 100), (12, 60)])
def test_every_sample_arrives_in_time_with_no_collision(script, nodes, rate_hz, gateway_ppm):
    truth = script.kit(nodes, rate_hz, gateway_ppm=gateway_ppm).run(4)
    assert truth.collisions == 0
    assert ids_between(truth, 1, 4) == {tuple(range(1, nodes + 1))}
    delays_s = measures.delays_s(truth)
    assert len(delays_s) > 3 * nodes * rate_hz
    assert 0 < min(delays_s) < max(delays_s) <= 1 / rate_hz + 0.002
    beacons = truth.packets(GATEWAY)[-200:]
    period_s = (beacons[-1].start_s - beacons[0].start_s) / 199
    assert period_s == pytest.approx(10**6 // rate_hz / (1e6 + gateway_ppm), rel=2e-5)


def test_the_air_counts_collisions_when_two_nodes_share_an_id(script):
    twin = script.kit().add("node", id=2)
    truth = script.run(2)
    assert ids_between(truth, 1, 2) == {(1, 3)}
    assert truth.collisions >= 2 * 60
    assert {packet.fates[GATEWAY] for packet in truth.packets(twin)[-60:]} == {"collided"}


def test_the_models_keep_the_data_sheets_times(script):
    truth = script.kit().run(1)
    packet = truth.packets(1)[0]
    preamble, address, payload, crc = 1, 5, 16, 2
    assert packet.end_s - packet.start_s == pytest.approx(
        8e-6 * (preamble + address + payload + crc)
    )
    byte_times_s = [b - a for (a, _), (b, _) in pairwise(truth.values(GATEWAY, "uart"))]
    assert min(byte_times_s) == pytest.approx(10 / 500_000, rel=1e-3)


@pytest.mark.parametrize("percent", [2, 3, 12, 18])
def test_loss_and_resets_are_survived_and_counted_exactly(simulator, percent):
    script = Script(simulator, seed=percent).kit()
    for board in range(4):  # beacons are lost as well as samples
        script.at(0, board, f"loss-out {percent / 100}")
    truth = script.at(1.5, GATEWAY, "reset").at(5, 2, "reset").run(12)
    assert truth.collisions == 0
    fates = [packet.fates.get(GATEWAY) for node in (1, 2, 3) for packet in truth.packets(node)]
    assert fates.count("faded") / len(fates) == pytest.approx(percent / 100, rel=0.35)
    for node in (1, 2, 3):
        reported, true = reported_and_true(truth, node)
        assert reported == true
        assert true.lost > 0
        assert true.received > 0.9 * (1 - percent / 100) * 10 * 60


@pytest.mark.parametrize("board", [GATEWAY, 2])
@pytest.mark.parametrize("mishap", ["reset", "hang", "power 0"])
def test_a_board_comes_back(script, board, mishap):
    script.kit().at(1.003, board, mishap)
    if mishap == "power 0":
        script.at(1.3, board, "power 1")
    truth = script.run(6)
    assert truth.starts_s(board)[-1] > 1
    assert truth.collisions == 0
    assert ids_between(truth, 5, 6) == ALL
    statuses = [status for _, status in truth.frames(GATEWAY, StatusFrame) if status.id == 2]
    boots = {s.node_boots if board else s.boots for s in statuses if s.received}
    assert len(boots) == 2
    reported, true = reported_and_true(truth, 2)
    assert reported == true


def test_a_node_rides_out_four_missed_beacons(script):
    truth = script.kit(3, 100).at(1, 1, "loss-in 1").at(1.04, 1, "loss-in 0").run(2)
    assert sum(beacon.fates.get(1) == "faded" for beacon in truth.packets(GATEWAY)) == 4
    assert ids_between(truth, 0.9, 2) == ALL


def test_a_node_that_hears_no_more_falls_silent_and_rejoins(script):
    truth = script.kit(3, 100).at(1, 1, "loss-in 1").at(3, 1, "loss-in 0").run(5)
    first_missed = next(b for b in truth.packets(GATEWAY) if b.fates.get(1) == "faded")
    assert sum(first_missed.start_s < packet.start_s < 3 for packet in truth.packets(1)) == 4
    assert ids_between(truth, 1.1, 3) == {(2, 3)}
    assert ids_between(truth, 4.1, 5) == ALL
    assert truth.collisions == 0


@pytest.mark.parametrize(("network", "same_channel"), [(2, False), (41, True)])
def test_two_kits_do_not_mix(script, tmp_path, network, same_channel):
    # Different rates, so that each kit's packets sweep through the other's slots.
    script.kit(3, 60).kit(3, 71, network=network)
    for board in (5, 6, 7):
        script.move(board, tmp_path / "upside-down.txt", [(0, 0, 0, -1), (1, 0, 0, -1)])
    truth = script.run(3)
    assert (truth.collisions > 0) == same_channel
    for gateway, z_mg in ((0, 1000), (4, -1000)):
        entries = [entry for _, s in truth.frames(gateway, SnapshotFrame) for entry in s.entries]
        assert len(entries) > 2 * 3 * 60
        assert {entry.z for entry in entries} == {z_mg}


def test_a_node_outlasts_the_papers_eight_hours(script):
    truth = script.kit(3, 100).at(1, 1, "meter").run(3)
    duty = measures.duty(truth, 1)
    assert duty.sending == pytest.approx(100 * (130e-6 + 192e-6), rel=0.01)
    assert 0 < duty.awake < 0.25
    assert duty.listening < 0.1
    assert duty.hours > 3 * 8

"""Commands, missing chips and the wired build."""

import re
from itertools import pairwise

import pytest

from biofeedback.sensors.protocols.gateway_frames import (
    BoardCommand,
    ReplyFrame,
    SnapshotFrame,
    StatusFrame,
    command_frame,
)
from tools.simulation import measures
from tools.simulation.measures import ids_between
from tools.simulation.script import FIRMWARE, GATEWAY

# How long the LED stays lit and dark, in steps of 131 ms.
FLICKER, SLOW, HEARTBEAT = ({1}, {1}), ({8}, {8}), ({1}, {15})


def blinking(truth, board, start_s):
    spans = pairwise(change for change in truth.values(board, "led") if change[0] > start_s)
    steps = [(lit, round((end_s - time_s) / 0.131)) for (time_s, lit), (end_s, _) in spans]
    return {n for lit, n in steps if lit}, {n for lit, n in steps if not lit}


def snapshots_between(truth, start_s, end_s):
    return [s for time_s, s in truth.frames(0, SnapshotFrame) if start_s <= time_s < end_s]


def results(truth):
    return [(reply.token, reply.result) for _, reply in truth.frames(0, ReplyFrame) if reply.token]


def test_rate_and_ids_change_while_running_and_are_kept(script):
    script.kit(4, 60).send(1, GATEWAY, command_frame(BoardCommand.SET_RATE, 1, 100))
    script.send(3, GATEWAY, command_frame(BoardCommand.SET_NODES, 2, 0b1010))
    script.at(5, GATEWAY, "power 0").at(5.1, GATEWAY, "power 1")
    truth = script.run(7)
    assert results(truth) == [(1, 0), (2, 0)]
    assert truth.collisions == 0
    assert ids_between(truth, 2, 3) == {(1, 2, 3, 4)}
    assert ids_between(truth, 4, 5) == ids_between(truth, 6, 7) == {(2, 4)}
    for start_s in (2, 4, 6):
        assert len(snapshots_between(truth, start_s, start_s + 1)) == pytest.approx(100, abs=1)


def test_a_node_that_misses_a_change_never_sends_on_the_old_table(script):
    script.kit().at(1, 1, "loss-in 1").at(1.02, 2, "loss-in 1")
    truth = script.send(1, GATEWAY, command_frame(BoardCommand.SET_NODES, 1, 0b100)).run(2)
    assert ids_between(truth, 1.5, 2) == {(3,)}
    assert truth.collisions == 0


def test_the_network_sleeps_and_wakes(script):
    script.kit().send(1, GATEWAY, command_frame(BoardCommand.SLEEP, 1))
    script.send(4, GATEWAY, command_frame(BoardCommand.WAKE, 2))
    truth = script.at(2, 1, "meter").run(4)
    duty = measures.duty(truth, 1)
    assert duty.sending == 0
    assert duty.listening < 0.05
    truth = script.run(6)
    assert results(truth) == [(1, 0), (2, 0)]
    assert not snapshots_between(truth, 1.5, 4)
    assert ids_between(truth, 5, 6) == {(1, 2, 3)}


def test_a_node_takes_a_new_id_on_its_own_uart(script):
    spare = script.kit(2).add("node", id=9)
    script.send(1, spare, command_frame(BoardCommand.SET_IDENTITY, 1, 3, 0)).at(2, spare, "reset")
    truth = script.send(1, GATEWAY, command_frame(BoardCommand.SET_NODES, 1, 0b111)).run(4)
    assert ids_between(truth, 3, 4) == {(1, 2, 3)}


@pytest.mark.parametrize("floating_miso", [0x00, 0xFF])
@pytest.mark.parametrize(
    ("image", "chip", "pattern"),
    [
        ("node", "radio", FLICKER),
        ("node", "accelerometer", SLOW),
        ("gateway", "radio", FLICKER),
        ("wired", "accelerometer", SLOW),
    ],
)
def test_a_missing_chip_shows_on_the_led(script, image, chip, pattern, floating_miso):
    board = script.add(image)
    truth = script.at(0, board, f"{chip} 0").at(0, board, f"miso {floating_miso}").run(9)
    assert blinking(truth, board, 2) == pattern
    assert len(truth.starts_s(board)) == 1
    assert not ids_between(truth, 0, 9) - {()}


@pytest.mark.parametrize("chip", ["radio", "accelerometer"])
def test_a_chip_that_comes_loose_gives_no_false_samples_and_recovers(script, chip):
    truth = script.kit().at(1, 2, f"{chip} 0").at(2, 2, f"{chip} 1").run(7)
    assert ids_between(truth, 1.05, 2) == {(1, 3)}
    assert ids_between(truth, 4, 5) == {(1, 2, 3)}
    assert {e[2:] for s in snapshots_between(truth, 0, 5) for e in s.entries} == {(0, 0, 1000)}
    assert blinking(truth, 2, 4) == HEARTBEAT


def test_the_wired_build_sends_the_motion_and_the_battery(script, tmp_path):
    board = script.add("wired", id=2, rate_hz=100)
    script.move(board, tmp_path / "ramp.txt", [(0, -1, 0.5, 5), (2, 1, 0.5, 5)])
    truth = script.at(0, board, "radio 0").run(2)
    snapshots = [(time_s, s) for time_s, s in truth.frames(board, SnapshotFrame) if time_s > 1]
    assert len(snapshots) == pytest.approx(100, abs=1)
    for time_s, snapshot in snapshots:
        (entry,) = snapshot.entries
        assert (entry.id, entry.y, entry.z) == (2, 500, 4094)  # z is past the range
        age_ms = 1000 * (time_s - 1) - entry.x  # x climbs 1 mg in each ms
        assert -1 <= age_ms <= 12
    assert truth.frames(board, StatusFrame)[-1][1].battery_mv == pytest.approx(3900, abs=15)


def test_the_stack_stays_within_what_the_build_allows_for_it(script):
    wired = script.kit(3, 100).add("wired")
    for token in range(1, 40):
        for board in (GATEWAY, 1, wired):
            script.send(
                token * 0.0507, board, command_frame(BoardCommand.SET_IDENTITY, token, 0, 0)
            )
    truth = script.run(2)
    allowed = int(re.search(r"STACK_BYTES := (\d+)", (FIRMWARE / "Makefile").read_text())[1])
    depths = [truth.values(board, "stack")[-1][1] for board in (GATEWAY, 1, wired)]
    assert 20 < min(depths) <= max(depths) <= allowed

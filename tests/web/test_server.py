"""Phones and viewers through the real server, with no browser."""

import asyncio
import hashlib
import random
import signal
import socket
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from aiohttp import ClientSession, web
from aiohttp.test_utils import RawTestServer

from biofeedback.records.recording import open_recording
from biofeedback.web.certificate import self_signed
from biofeedback.web.viewers import Viewers
from tools.standins.phone import Client, Phone
from tools.standins.waiting import wait_for

UPRIGHT = [0.0, 9.8, 0.0]


def finish(run):
    run.program.press_ctrl_c()
    assert run.program.wait_until_gone() == 0
    return open_recording("latest")


def server_of(run):
    others = [p for p in run.program.processes() if p.pid != run.program.front.pid]
    return next(process for process in others if process.net_connections())


@pytest.mark.real_time
def test_phones_take_free_nodes_and_start_and_stop_together(serve):
    run = serve("run", "--source", "phone")
    first, second = Phone(run.phone_url, "a"), Phone(run.phone_url, "b", "thigh")
    assert first.report("idle")["node"] == "trunk"
    waiting = second.report("ready")
    assert (waiting["node"], waiting["running"], "trunk" in waiting["free"]) == ("thigh", 0, 0)
    assert Phone(run.phone_url, "c", "trunk").report()["node"] is None
    first.report("started")
    assert second.report("ready")["running"]
    reloaded = Phone(run.phone_url, "b")
    assert reloaded.report("idle")["node"] == "thigh"
    assert "newer tab" in second.report()["problem"]
    run.program.press_ctrl_c()
    wait_for(lambda: first.report()["ended"] and reloaded.report()["ended"], "the end")


@pytest.mark.real_time
def test_two_phones_agree_within_5_ms_under_50_ms_of_jitter(serve):
    run = serve("run", "--source", "trunk=phone", "--source", "thigh=phone")
    Client(run.view_url).ask("/")
    start_s, count = time.monotonic() + 0.3, 14 * 60

    def stream(node, zero_ms, drift):
        phone, jitter = Phone(run.phone_url, node, node), random.Random(node)
        for n in range(count):  # both feel sample n at the same instant, and carry n in x
            time.sleep(max(0, start_s + n / 60 + jitter.uniform(0, 0.05) - time.monotonic()))
            phone.report(samples=[[zero_ms + n * 1000 / 60 * drift, [n / 1000, 9.8, 0], None]])

    with ThreadPoolExecutor() as pool:
        list(pool.map(stream, ["trunk", "thigh"], [1234.5, 987654.3], [1.0001, 0.9999]))
    times = {(s.node, round(s.acc[0] * 1000)): s.time_s for s in finish(run).samples()}
    apart = sorted(abs(times["trunk", n] - times["thigh", n]) for n in range(600, count))
    print(f"median {apart[len(apart) // 2] * 1000:.1f} ms, worst {apart[-1] * 1000:.1f} ms")
    assert apart[len(apart) * 9 // 10] < 0.005  # the rest allows for a stall of this machine


@pytest.mark.parametrize(
    "placements",
    [
        [([0, 0, 9.8], [0, -1, 9.7])],
        [([9.8, 0, 0], [9.7, 0, 1])],
        [([0, 0, 9.8], None), (UPRIGHT, [0, 9.7, 1])],
    ],
    ids=["flat", "landscape", "flat in the hand, then portrait"],
)
@pytest.mark.real_time
def test_a_lean_forward_is_forward_in_every_placement(serve, placements):
    run = serve("run", "--source", "phone", "--set", "calibration_s=2")
    phone = Phone(run.phone_url, "a")

    def hold(acc, words):
        def sent_and_said():
            phone.report(samples=[[time.monotonic() * 1000, acc, None]])
            return words in run.program.stderr

        wait_for(sent_and_said, lambda: f"{words} in {run.program.stderr}", 15)

    for rest, lean in placements:
        hold(rest, "Calibrated" if lean else "top edge")
    hold(lean, "forward +5.9°")
    assert "Nothing has come" not in run.program.stderr


def test_a_dead_server_is_replaced_and_none_outlives_the_front(serve):
    run = serve("run", "--source", "phone")
    Phone(run.phone_url, "a").report("idle")
    server_of(run).kill()
    wait_for(lambda: "started again" in run.program.stderr, "the restart")
    Phone(run.phone_url, "a").report(samples=[[1, UPRIGHT, None]])
    wait_for(lambda: "has joined" in run.program.stderr, "the phone")
    run.program.front.kill()
    run.program.wait_until_gone()


def test_a_frozen_server_does_not_hold_up_the_run(serve):
    run = serve("demo", "--duration", 3)
    Client(run.view_url).ask("/")
    server_of(run).send_signal(signal.SIGSTOP)
    assert run.program.wait_until_gone() == 0


def test_the_users_certificate_is_served_and_its_fingerprint_shown(serve, tmp_path):
    own = self_signed(["clinic.example"], datetime.now(UTC)).replace(tmp_path / "own.pem")
    run = serve("demo", "--cert", own, "--key", own)
    served = ssl.get_server_certificate(("127.0.0.1", Client(run.view_url).port))
    assert served in own.read_text()
    digest = hashlib.sha256(ssl.PEM_cert_to_DER_cert(served)).digest()
    assert digest.hex(" ").upper() in run.program.stderr


def test_a_stalled_viewer_is_dropped_and_the_others_go_on():
    async def watch():
        viewers = Viewers()

        async def answer(request: web.BaseRequest):
            return await viewers.stream(request, {})

        async with RawTestServer(answer, host="127.0.0.1") as server, ClientSession() as session:
            with socket.create_connection(("127.0.0.1", server.port)) as stalled:
                stalled.sendall(b"GET / HTTP/1.1\r\nHost: a\r\n\r\n")
                good = await session.get(server.make_url("/"))
                while len(viewers) < 2:
                    await asyncio.sleep(0.01)
                while len(viewers) == 2:
                    viewers.show(b"x" * 50_000)
                    await good.content.readuntil(b"x\n\n")
                viewers.show(b"newest")
                viewers.end()
                return await good.read()

    assert b"data: newest" in asyncio.run(asyncio.wait_for(watch(), 30))

import http.client
import sqlite3
import subprocess
from contextlib import closing
from importlib import import_module
from urllib.parse import urlsplit

import pytest

from biofeedback.records.amending import add_note
from biofeedback.records.store import Store
from biofeedback.web.clinic.asking import ROUTES
from biofeedback.web.clinic.server import PAGES
from biofeedback.workflows.launcher import launcher
from biofeedback.workflows.programmes import Wish, prescribe
from tests.sessions import circling, write_session
from tools.standins.program import BIOFEEDBACK

SESSION = "20260302-100000-aaaa"
UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


class Client:
    def __init__(self, address):
        self.host, self.entry = urlsplit(address).netloc, f"/?{urlsplit(address).query}"
        self.cookie = self.ask("GET", self.entry).headers["Set-Cookie"]
        self.own = {"Cookie": self.cookie.partition(";")[0], "Origin": f"http://{self.host}"}

    def ask(self, method, path, headers=None, body=None):
        with closing(http.client.HTTPConnection(self.host, timeout=60)) as connection:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            response.text = "" if response.status == 101 else response.read().decode()
        return response


@pytest.fixture
def routes():
    """Every route, for a patient with a session and a programme."""
    for name in PAGES:
        import_module(f"biofeedback.web.clinic.{name}")
    with Store() as store:
        key = store.add_patient("P1", "<i>Secret</i>").key
        write_session(store.path_of(SESSION), circling(20))
        store.assign(store.session(SESSION).id, "P1")
        add_note(store, SESSION, "<i>Secret</i>")
        prescribe(store, "P1", Wish("<i>Secret</i>", instruction="<i>Secret</i>"))
    found = [(method, path.format(key=key, session=SESSION)) for method, path, _ in ROUTES]
    return [*found, ("POST", "/stop"), ("POST", "/drop"), ("GET", "/static/clinic/page.js")]


def test_nothing_opens_without_the_cookie_the_host_and_the_origin(clinic, routes):
    client = Client(clinic().address)
    assert "HttpOnly" in client.cookie and "SameSite=Strict" in client.cookie
    token, own = client.entry.partition("=")[2], client.own
    assert token not in client.cookie
    port = client.host.partition(":")[2]
    strangers = [
        {"Origin": own["Origin"]},
        own | {"Cookie": f"biofeedback-{port}={token}"},
        own | {"Host": f"evil.example:{port}", "Origin": f"http://evil.example:{port}"},
        own | {"Origin": "http://127.0.0.1:1"},
        own | {"Origin": "null"},
    ]
    for method, path in [*routes, ("GET", "/socket"), ("GET", "/nothing")]:
        changing = method == "POST" or path == "/socket"
        for headers in strangers + [{"Cookie": own["Cookie"]}] * changing:
            answer = client.ask(method, path, headers | (UPGRADE if path == "/socket" else {}))
            assert (answer.status, "Secret" in answer.text) == (403, False), (path, headers)
    assert client.ask("GET", "/socket", own | UPGRADE).status == 101
    assert client.ask("GET", "/?token=" + "x" * len(token)).status == 403


def test_reading_changes_nothing_and_users_text_stays_text(clinic, routes, biofeedback_home):
    def content():
        with closing(sqlite3.connect(biofeedback_home / "records.sqlite")) as database:
            # Measures are worked out when they are first needed.
            database.execute("UPDATE sessions SET measures = '{}'")
            return list(database.iterdump())

    client, before = Client(clinic().address), content()
    pages = {path for method, path in routes if method == "GET"}
    for _, path in routes:
        answer = client.ask("GET", path, client.own)
        assert answer.status in ((200, 303) if path in pages else (405,)), (path, answer.text)
        assert "<i>" not in answer.text
        assert answer.headers["Cache-Control"] == "no-store" or path.startswith("/static/")
        policy = answer.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'") and "script-src 'unsafe" not in policy
    assert content() == before


def test_odd_and_oversized_input_is_refused_in_words(clinic, routes):
    client = Client(clinic().address)
    spared = ("/erase", "/delete", "/quit", "/sample", "/site", "/find", "/backup", "/export")
    for method, path in routes:
        if method == "POST" and not path.endswith(spared):
            for body in (b"", b"\xff=%00&id=%0a&amount=nan&day=x&repetitions=inf&source=%00"):
                answer = client.ask(method, path, client.own, body)
                assert answer.status in (200, 400), (path, body, answer.text)
    assert client.ask("POST", "/patients/add", client.own, b"id=" + b"x" * 300_000).status == 413
    huge = client.ask("POST", "/drop", client.own | {"Content-Length": str(10**10)})
    assert (huge.status, "4 GB" in huge.text) == (413, True)


def test_it_listens_for_this_computer_alone_and_a_second_start_finds_the_first(clinic):
    def start(*arguments):
        command = [BIOFEEDBACK, "clinic", "--no-open", *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=60)

    # An address for documentation, which no computer has.
    refusal = start("--listen", "192.0.2.1:0")
    assert (refusal.returncode, "this computer alone" in refusal.stderr) == (2, True)
    first = clinic()
    assert first.address == start().stdout.strip()
    first.press_ctrl_c()
    assert first.wait_until_gone() == 0


def test_a_launcher_passes_an_odd_path_on_unchanged(tmp_path):
    python = tmp_path / "a b'$c"
    python.write_text('#!/bin/sh\necho "$BIOFEEDBACK_HOME" "$@"\n')
    python.chmod(0o755)
    script = launcher("darwin", str(python), "/my $home")[1]
    assert subprocess.check_output(["sh", "-c", script]) == b"/my $home -m biofeedback clinic\n"
    assert '"C:\\100%%\\python.exe" -m' in launcher("win32", "C:\\100%\\python.exe", None)[1]
    assert 'Exec="/a b/\\\\$c" "-m"' in launcher("linux", "/a b/$c", None)[1]

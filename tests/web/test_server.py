"""The guards of a real `bfseq app`, tried on loopback, and its workers."""

import asyncio
import http.client
import json
import os
import signal
import socket
import sys
import time
from contextlib import closing
from functools import partial
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from bfseq.web.guard import Guard
from bfseq.web.work import Pool, Work
from tests.web.serving import server

pytestmark = [pytest.mark.slow, pytest.mark.system]


def fetch(address, path, method="GET", **headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read()


def try_the_guards(running):
    address = urlsplit(running.address)
    own, token = f"http://{address.netloc}", address.path
    assert (address.hostname, len(token) > 30) == ("127.0.0.1", True)
    status, headers, page = fetch(running.address, token)
    assert (status, headers["Cache-Control"]) == (200, "no-store")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert b'src="http' not in page
    assert fetch(running.address, f"{token}static/page.js", Origin=own)[0] == 200
    for path in ("/", "/static/page.js", "/websocket/", token[:-2] + "/", f"/x{token}", f"/?token={token[1:-1]}"):
        assert fetch(running.address, path)[0] == 403, path
    for foreign in ({"Host": "example.invalid"}, {"Origin": "http://example.invalid"}, {"Origin": "null"}):
        assert fetch(running.address, token, **foreign)[0] == 403, foreign
    assert fetch(running.address, token, Origin=f"http://127.0.0.1:{address.port + 1}")[0] == 403
    assert fetch(running.address, f"{token}session/x/upload/y", "POST")[0] == 403
    for path in ("static/../page.py", "static/%2e%2e/page.py", "static//etc/passwd"):
        assert fetch(running.address, token + path)[0] in (400, 403, 404), path

    socket_at = partial(connect, proxy=None, max_size=None)
    for path, origin in (("/websocket/", own), (f"{token}websocket/", "http://example.invalid")):
        with pytest.raises(InvalidStatus, match="403"):
            socket_at(f"ws://{address.netloc}{path}", origin=origin)
    with socket.create_connection((address.hostname, address.port)) as plain, pytest.raises(InvalidStatus, match="403"):
        socket_at(f"ws://example.invalid{token}websocket/", sock=plain)
    with socket_at(f"ws://{address.netloc}{token}websocket/", origin=own) as connection:
        connection.send(json.dumps({"method": "init", "data": {}}))
        shown = ""
        while "Power" not in shown:
            shown = json.loads(connection.recv(120)).get("values", {}).get("headlines", {}).get("html", "")
        return shown


def test_the_server_admits_only_its_own_page_and_leaves_nothing_behind(tmp_path, cli):
    (temporary := tmp_path / "temporary").mkdir()
    with server(temporary, "low-pv") as running:
        assert "84.0%" in try_the_guards(running)
        taken = cli("app", "--no-browser", "--port", urlsplit(running.address).port)
        assert (taken.status, "must be a free port" in taken.err) == (2, True)
        assert list(temporary.iterdir())
        if sys.platform == "win32":  # There one process cannot interrupt another.
            return
        running.process.send_signal(signal.SIGHUP)
        running.process.wait(60)
    assert list(temporary.iterdir()) == []


def test_each_server_has_a_token_of_its_own():
    assert Guard(None, 8000).address != Guard(None, 8000).address


def test_bad_arguments_are_refused_before_a_server_starts(cli, monkeypatch):
    assert cli("app", "missing.toml").status == cli("app", "--port", "70000").status == 2
    monkeypatch.setattr("bfseq.cli.serving.find_spec", lambda name: None)
    run = cli("app")
    assert (run.status, 'pip install ".[app]"' in run.err) == (2, True)


def test_unwanted_work_is_ended_and_a_worker_that_dies_is_reported():
    async def run(pool):
        work = Work(pool, lambda: None)
        work.start("first", os.getpid)
        await work.finished()
        first = work.value_for("first")
        work.start("endless", partial(time.sleep, 1e6))
        await asyncio.sleep(0.01)
        work.start("second", os.getpid)
        await work.finished()
        assert work.value_for("second") not in (None, first, os.getpid())
        work.start("dying", partial(os._exit, 1))
        await work.finished()
        assert ("broke off" in str(work.error), work.value_for("dying")) == (True, None)

    with closing(Pool(int)) as pool:
        asyncio.run(run(pool))

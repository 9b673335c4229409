"""Every fetch here goes to a server on loopback that the test starts."""

import contextlib
import http.server
import json
import re
import threading
import time

import pytest

from traces import stand_in
from traces.download import Q15_URL


@pytest.fixture
def serve(monkeypatch, tmp_path):
    """Start a server that calls ``answer(handler)`` for each request, and return its folder's address."""
    monkeypatch.setenv("BENCH_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "*")
    with contextlib.ExitStack() as stack:

        def serve(answer):
            class Handler(http.server.BaseHTTPRequestHandler):
                def do_GET(self):
                    with contextlib.suppress(ConnectionError):
                        answer(self)

                def log_message(self, *_):
                    pass

            server = stack.enter_context(http.server.HTTPServer(("127.0.0.1", 0), Handler))
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            stack.callback(server.shutdown)
            return f"http://127.0.0.1:{server.server_port}/dat"

        yield serve


def send(handler, body, length=None):
    handler.send_response(200)
    handler.send_header("Content-Length", str(length or len(body)))
    handler.end_headers()
    handler.wfile.write(body)


def endless(handler, piece=b"0" * 4096, pause=0.0):
    handler.send_response(200)
    handler.end_headers()
    while True:
        handler.wfile.write(piece)
        time.sleep(pause)


def kinds(bench):
    return [row["kind"] for row in json.loads(bench("trace", "list", "--json")[1])]


@pytest.mark.parametrize("slash", ["", "/"])
def test_the_originals_take_over_their_names(bench, serve, shared, slash):
    url = serve(lambda h: send(h, (shared / "q15" / h.path.removeprefix("/dat/")).read_bytes()))
    status, out, _ = bench("trace", "fetch", "q15", "--url", url + slash)
    assert (status, out.count("hash verified"), kinds(bench)) == (0, 4, ["original"] * 4)
    assert json.loads(bench("trace", "info", "q15-20pct", "--json")[1])["digest"].startswith("19c6b9d5")


def test_one_wrong_file_imports_nothing(bench, serve, shared):
    url = serve(lambda h: send(h, (shared / "q15" / h.path[5:].replace("20", "10")).read_bytes()))
    status, _, err = bench("trace", "fetch", "q15", "--url", url)
    assert (status, kinds(bench)) == (2, ["stand-in"] * 4)
    assert "20.dat: the SHA-256 hash of its losses is bd27494c" in err


FAULTS = {
    "wrong hash": (lambda h: send(h, stand_in("q15-3pct").digits()), "not cd6a9edf"),
    "a page": (lambda h: send(h, b"<html>Log in</html>"), "no loss pattern"),
    "absent": (lambda h: h.send_error(404), "404"),
    "no answer": (lambda h: None, "connection broke"),
    "cut off": (lambda h: send(h, b"=<<0=", 10_398), "broke after 5 of 10,398 bytes"),
    "oversized": (lambda h: send(h, bytes(10**6)), "longer than"),
    "endless": (endless, "longer than"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_server_is_a_clear_error(bench, serve, fault):
    answer, reason = FAULTS[fault]
    status, _, err = bench("trace", "fetch", "q15", "--url", serve(answer))
    assert (status, kinds(bench)) == (2, ["stand-in"] * 4)
    assert reason in err
    assert "bench trace import" in err


@pytest.mark.parametrize("answer", [lambda h: h.rfile.read(1), lambda h: endless(h, b"0", 0.02)])
def test_a_silent_or_dripping_server_is_given_up(bench, serve, monkeypatch, answer):
    monkeypatch.setattr("traces.download._PATIENCE", 0.3)
    status, _, err = bench("trace", "fetch", "q15", "--url", serve(answer))
    assert (status, "took more than" in err) == (2, True)


def test_bad_arguments_are_refused_before_any_request(bench, serve):
    requests = []
    url = serve(requests.append)
    assert "fetch q15" in bench("trace", "fetch", "q16", "--url", url)[2]
    assert "no http or https" in bench("trace", "fetch", "q15", "--url", "patterns")[2]
    assert "malformed" in bench("trace", "fetch", "q15", "--url", f"{url}/a b")[2]
    assert not requests


def test_the_default_address_is_the_pinned_source(shared):
    text = (shared / "README.md").read_text()
    repository, commit, folder = re.search(
        r"repository `(\S+)` on GitHub, commit\s+`(\w{40})`, folder `(\S+)`", text
    ).groups()
    assert f"https://raw.githubusercontent.com/{repository}/{commit}/{folder}" == Q15_URL

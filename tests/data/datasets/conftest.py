import socket
import threading
import time
import zlib
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(autouse=True)
def _loopback_only(monkeypatch, tmp_path):
    """A mistake in a test must neither reach a provider nor fill the user's folders."""
    resolve = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        if host != "127.0.0.1":
            pytest.fail(f"tried to reach {host}")
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("WAVEMI_DATA_DIR", str(tmp_path / "default"))


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, Path(self.translate_path(self.path))
        server.requests.append(self.path)
        server.headers.append(self.headers)
        server.before_answer()
        if self.headers["User-Agent"].startswith("python-requests"):  # as Zenodo does
            return self.answer(403)
        if server.refusals:
            return self.answer(*server.refusals.pop(0))
        if not path.is_file():
            return self.answer(404)
        body = path.read_bytes()
        headers = {"ETag": f'"{zlib.crc32(body)}"'}
        if not (server.has_ranges and self.headers["Range"]):
            return self.answer(200, headers, body)
        if (start := int(self.headers["Range"].strip("bytes=-"))) >= len(body):
            return self.answer(416)
        headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
        return self.answer(206, headers, body[start:])

    def answer(self, status, headers=None, body=b""):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[: self.server.cut_after])

    def log_message(self, *_):
        pass


@pytest.fixture
def pauses(monkeypatch):
    """The seconds that downloads would have waited."""
    taken = []
    monkeypatch.setattr(
        "wavemi.data.datasets.fetching.time", SimpleNamespace(sleep=taken.append, time=time.time)
    )
    return taken


@pytest.fixture
def server(tmp_path, pauses):
    """Serves `server.folder` at `server.url`.

    It first gives the statuses and headers in `server.refusals`, and hangs up after `server.cut_after` bytes.
    """
    folder = tmp_path / "served"
    folder.mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as httpd:
        httpd.folder, httpd.requests, httpd.headers, httpd.refusals = folder, [], [], []
        httpd.cut_after, httpd.has_ranges, httpd.before_answer = None, True, lambda: None
        httpd.url = f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


@pytest.fixture
def root(tmp_path):
    folder = tmp_path / "mes données"
    folder.mkdir()
    return folder

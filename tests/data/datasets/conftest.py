import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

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
    def log_request(self, *_):
        self.server.requests.append(self.path)

    def log_message(self, *_):
        pass

    def copyfile(self, source, output):
        output.write(source.read(self.server.cut_after))


@pytest.fixture
def server(tmp_path):
    """Serves `server.folder` at `server.url`, and hangs up after `server.cut_after` bytes."""
    folder = tmp_path / "served"
    folder.mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as httpd:
        httpd.folder, httpd.requests, httpd.cut_after = folder, [], -1
        httpd.url = f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


@pytest.fixture
def root(tmp_path):
    folder = tmp_path / "mes données"
    folder.mkdir()
    return folder

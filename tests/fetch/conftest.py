"""A server on loopback that stands in for every publisher, and for a proxy."""

import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
import typer
from typer.testing import CliRunner

from calib.cli.fetch import fetch
from calib.errors import CalibError
from calib.fetch import download
from tests.fetch.replies import SERIES
from tests.loaders.writers import lines


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        self.server.requests.append(self.path)
        reply = self.server.routes[url.path]
        reply = reply(dict(parse_qsl(url.query))) if callable(reply) else reply
        status, body, headers = reply if isinstance(reply, tuple) else (200, reply, {})
        body = body if isinstance(body, bytes) else body.encode()
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def do_CONNECT(self):
        self.server.requests.append(f"CONNECT {self.path}")
        self.send_response(407)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.routes, server.requests = {}, []
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.handle_error = lambda *_: None  # a client that gave up waiting
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("NO_PROXY", "none.invalid")  # or else the system's own proxy would apply
    for publisher in ("hkma", "rvd", "fred"):
        monkeypatch.setenv(f"CALIB_{publisher.upper()}_URL", f"{server.url}/{publisher}")
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def run(tmp_path, server):
    """Fetch a study with these keys, and give back all that the command said."""
    app = typer.Typer()
    app.command()(fetch)

    def invoke(rate, *options, price='path = "prices.csv"', study=None, unit="percent"):
        rate += f'\nunit = "{unit}"' if unit else ""
        text = f'name = "test"\n[default_rate]\n{rate}\n[house_price]\n{price}\n'
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        result = CliRunner().invoke(app, [study or str(tmp_path), *options])
        if result.exception and not isinstance(result.exception, CalibError):
            raise result.exception
        return result.stdout + (f"ERROR {result.exception}" if result.exception else "")

    return invoke


@pytest.fixture
def rates(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text(lines(series=SERIES[:-2]))
    return path

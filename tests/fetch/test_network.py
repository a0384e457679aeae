"""Proxies, certificates and waiting. Every request goes to a server on loopback."""

import ssl
import threading
from email.utils import formatdate
from http.server import ThreadingHTTPServer
from types import SimpleNamespace

import httpx
import pytest
import trustme

from calib.errors import CalibError
from calib.fetch import download
from calib.fetch.download import Downloader, proxy_for


@pytest.fixture
def pauses(monkeypatch):
    pauses = []
    clock = {name: getattr(download.time, name) for name in ("time", "monotonic")}
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=pauses.append, **clock))
    return pauses


@pytest.fixture
def inspected(server, tmp_path):
    """A server whose certificate comes from a bank's own authority, which is in ca.pem."""
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with ThreadingHTTPServer(("127.0.0.1", 0), server.RequestHandlerClass) as secure:
        secure.socket = context.wrap_socket(secure.socket, server_side=True)
        secure.routes, secure.requests = {"/": "figures"}, []
        threading.Thread(target=secure.serve_forever, args=(0.005,), daemon=True).start()
        yield f"https://127.0.0.1:{secure.server_port}/"
        secure.shutdown()


def test_an_unknown_authority_is_named_and_not_retried(inspected, pauses):
    with pytest.raises(CalibError, match=r"certificate shown for 127\.0\.0\.1.*trust store"):
        Downloader().get(inspected)
    assert not pauses


def test_an_authority_in_ssl_cert_file_is_trusted(inspected, monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    assert Downloader().get(inspected) == b"figures"
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "absent.pem"))
    with pytest.raises(CalibError, match=r"SSL_CERT_FILE names .*absent\.pem"):
        Downloader().get(inspected)


def test_an_authority_in_the_system_s_store_is_trusted(inspected, monkeypatch, tmp_path):
    def system_store(context):
        context.load_verify_locations(tmp_path / "ca.pem")

    monkeypatch.setattr(ssl.SSLContext, "set_default_verify_paths", system_store)
    found = SimpleNamespace(cafile="the system's", capath=None)
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: found)
    assert Downloader().get(inspected) == b"figures"


def test_a_proxy_s_refusal_is_named_and_not_retried(inspected, server, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", server.url.replace("//", "//me:hunter22@"))
    with pytest.raises(CalibError, match=r"proxy refused.*407") as refusal:
        Downloader().get(inspected)
    assert len(server.requests) == 1
    assert "hunter22" not in str(refusal.value)


@pytest.mark.parametrize(
    ("exceptions", "url", "direct"),
    [
        ("fd00::/8, 10.0.0.0/8", "https://bank.invalid", False),
        ("fd00::/8", "https://[fd00::1]", True),
        ("[::1]:8080", "http://[::1]:8080", True),
        ("::1", "http://[::1]:8080", True),
        ("127.0.0.0/8", "http://127.0.0.9", True),
        ("127.0.0.0/30", "http://127.0.0.9", False),
        (".bank.invalid", "https://data.bank.invalid", True),
        ("*.Bank.invalid", "https://data.bank.invalid", True),
        ("bank.invalid", "https://otherbank.invalid", False),
        ("bank.invalid:443", "https://bank.invalid", True),
        ("bank.invalid:8443", "https://bank.invalid", False),
        ("http://bank.invalid", "https://bank.invalid", False),
        ("<local>,[,a:b,*", "https://bank.invalid", True),
    ],
)
def test_no_proxy(server, monkeypatch, exceptions, url, direct):
    monkeypatch.setenv("ALL_PROXY", server.url)
    monkeypatch.setenv("NO_PROXY", exceptions)
    assert proxy_for(httpx.URL(url)) == (None if direct else server.url)


@pytest.mark.parametrize("exceptions", ["fd00::/8", "fd00::/8,127.0.0.0/8"])
def test_a_download_with_ranges_in_no_proxy(server, monkeypatch, exceptions):
    monkeypatch.setenv("HTTP_PROXY", server.url)
    monkeypatch.setenv("NO_PROXY", exceptions)
    server.routes["/"] = "figures"
    assert Downloader().get(f"{server.url}/") == b"figures"
    assert server.requests == ["/" if "127" in exceptions else f"{server.url}/"]


@pytest.mark.parametrize(
    ("asked", "waits"),
    [("7", 7), ("soon", 0), ("-3", 0), ("Sun, 06 Nov 1994 08:49:37 GMT", 0), ("date", 30)],
)
def test_retry_after_is_honoured(server, pauses, asked, waits):
    asked = formatdate(download.time.time() + 30, usegmt=True) if asked == "date" else asked
    server.routes["/"] = lambda _: "figures" if pauses else (429, "", {"Retry-After": asked})
    assert Downloader().get(f"{server.url}/") == b"figures"
    assert pauses == [pytest.approx(waits, rel=0.2)]


def test_a_long_retry_after_ends_the_tries(server, pauses):
    server.routes["/"] = (503, "", {"Retry-After": "3600"})
    with pytest.raises(CalibError, match="wait of 3,600 seconds"):
        Downloader().get(f"{server.url}/")
    assert (len(server.requests), pauses) == (1, [])

"""The way out of a bank's network: which proxy to use, and which certificates to trust."""

import ipaddress
import os
import re
import ssl
import urllib.request

import httpx
import truststore

from calib.errors import CalibError

_DEFAULT_PORTS = {"http": 80, "https": 443}
_EXCEPTION = re.compile(r"(?:(?P<scheme>\w+)://)?(?P<host>\[.*\]|[^:]*|.*)(?::(?P<port>\d+))?/?")


class Routes(httpx.BaseTransport):
    """Sends each request, and each redirect, by its own proxy or by none.

    httpx's own reading of NO_PROXY ignores IPv4 ranges, and fails on IPv6 ones.
    """

    def __init__(self) -> None:
        self._trust = _trusted_certificates()
        self._transports: list[httpx.HTTPTransport] = []

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        proxy = None
        if address := proxy_for(request.url):
            secure = address.lower().startswith("https:")
            proxy = httpx.Proxy(address, ssl_context=self._trust if secure else None)
        self._transports.append(httpx.HTTPTransport(verify=self._trust, proxy=proxy))
        return self._transports[-1].handle_request(request)

    def close(self) -> None:
        for transport in self._transports:
            transport.close()


def proxy_for(url: httpx.URL) -> str | None:
    """The proxy that the environment, or else the system's settings, name for a URL."""
    proxies = urllib.request.getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    exceptions = proxies.get("no", "").lower().replace(",", " ").split()
    if not proxy or any(_covers(entry, url) for entry in exceptions):
        return None
    if not urllib.request.getproxies_environment() and urllib.request.proxy_bypass(url.host):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _covers(entry: str, url: httpx.URL) -> bool:
    """Whether an entry of NO_PROXY is the URL's host, a domain above it, or a range around it."""
    parts = _EXCEPTION.fullmatch(entry)
    if not parts or parts["scheme"] not in (None, "all", url.scheme):
        return False
    if parts["port"] and int(parts["port"]) != (url.port or _DEFAULT_PORTS.get(url.scheme)):
        return False
    host = re.sub(r"[\[\]]|/$", "", parts["host"])
    try:
        return ipaddress.ip_address(url.host) in ipaddress.ip_network(host, strict=False)
    except ValueError:
        return host == "*" or f".{url.host}".endswith(f".{host.lstrip('*.')}")


def _trusted_certificates() -> ssl.SSLContext:
    """The system's store, where a bank puts the authority with which it inspects TLS."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for name, argument in {"SSL_CERT_FILE": "cafile", "SSL_CERT_DIR": "capath"}.items():
        if path := os.environ.get(name):
            try:
                context.load_verify_locations(**{argument: path})
            except OSError:
                raise CalibError(
                    f"{name} names {path}, which is missing or holds no certificate in PEM form. "
                    "Correct the variable, or unset it."
                ) from None
    return context

"""One careful HTTP download: time-outs, a few retries, a size limit, and no key in any message."""

import ipaddress
import os
import re
import ssl
import time
import urllib.request
from email.utils import mktime_tz, parsedate_tz
from urllib.parse import quote

import httpx
import truststore

from calib.common.masking import VARIABLE, scrubbed, secrets_in
from calib.errors import CalibError
from calib.loaders.formats import size_limits
from calib.remedies import Remedy

PAUSES = (2.0, 8.0)
"""Seconds to wait before each retry, unless the server asks for more."""
LONGEST_PAUSE = 60.0
_PASSING = frozenset({408, 429, 500, 502, 503, 504})
# A server that trickles bytes never trips the time-out, so a download has this many in all.
_TIMEOUTS_IN_ALL = 10
_KEY_NAME = re.compile("key|token|secret|pass", re.IGNORECASE)


class _PassingError(Exception):
    """A failure that another try may not meet, after the seconds that the server asks for."""

    def __init__(self, cause: str, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.wait = wait


class Downloader:
    """Downloads, and remembers the keys that it sent so as to keep them out of messages."""

    def __init__(self, timeout: float = 60.0) -> None:
        self.timeout = timeout
        self._secrets: list[str] = []
        self._variables: dict[str, str] = {}

    def scrub(self, message: str) -> str:
        """A message without any key that was sent, even if a server echoed it."""
        return scrubbed(message, self._secrets)

    def key_within(self, content: bytes) -> str | None:
        """The variable, if any, whose key a server has echoed in this content."""
        keys = {name: key for name, key in self._variables.items() if _KEY_NAME.search(name)}
        return next(
            (name for name, key in keys.items() if key[7:] and key.encode() in content), None
        )

    def get(self, url: str, query: str = "") -> bytes:
        """The content at a user's URL, with each ${NAME} taken from the environment."""
        full = VARIABLE.sub(self._variable, url)
        self._secrets += secrets_in(url)
        url = full + ("&" if "?" in url else "?") * bool(query) + query
        try:
            host = httpx.URL(url).host  # Messages name nothing else of the URL.
        except (httpx.InvalidURL, ValueError):
            raise CalibError("The URL in fetch is not valid. Check its host and port.") from None
        for pause in (*PAUSES, None):
            try:
                return self._once(url, host)
            except _PassingError as error:
                cause, wait = str(error), error.wait
            if wait > LONGEST_PAUSE:
                raise CalibError(
                    f"{host} {cause}, and asks for a wait of {wait:,.0f} seconds (Retry-After). "
                    f"calib waits {LONGEST_PAUSE:g} at most. Try again after that time."
                )
            if pause is not None:
                time.sleep(max(pause, wait))
        raise CalibError(
            f"{host} {cause}, in {len(PAUSES) + 1} tries. Try later, or check the network and "
            "the proxy settings (HTTPS_PROXY)."
        )

    def _variable(self, match: re.Match[str]) -> str:
        value = os.environ.get(match[1])
        if not value:
            raise CalibError(f"The environment variable {match[1]} is not set. Set it to the key.")
        self._variables[match[1]] = value
        self._secrets += [value, quote(value, safe="")]
        return quote(value, safe="")

    def _once(self, url: str, host: str) -> bytes:
        try:
            with (
                httpx.Client(
                    transport=Routes(), timeout=self.timeout, follow_redirects=True, max_redirects=5
                ) as client,
                client.stream("GET", url) as reply,
            ):
                _check_status(reply, host)
                return self._body(reply, host)
        except httpx.HTTPError as error:
            raise self._failure(error, host) from None
        except CalibError:
            raise
        except (ImportError, OSError, ValueError, OverflowError, httpx.InvalidURL) as error:
            raise CalibError(
                f"Cannot connect to {host} ({type(error).__name__}). Check the URL, and that "
                "HTTPS_PROXY, HTTP_PROXY and ALL_PROXY have the form http://host:port."
            ) from None

    def _failure(self, error: httpx.HTTPError, host: str) -> Exception:
        if reason := _certificate_fault(error):
            return CalibError(
                f"The certificate shown for {host} was refused: {reason}. If your network inspects "
                "TLS, add its root certificate to the system's trust store, or name a PEM file of "
                "it in SSL_CERT_FILE."
            )
        if isinstance(error, httpx.ProxyError) and str(error).startswith(("403", "407")):
            return _refused_by_proxy(host, str(error)[:3])
        if isinstance(error, httpx.TooManyRedirects):
            return CalibError(f"{host} redirects without end. Check the URL.")
        if isinstance(error, httpx.TimeoutException):
            return _PassingError(f"did not answer within {self.timeout:g} seconds")
        if isinstance(error, httpx.RemoteProtocolError | httpx.ReadError | httpx.DecodingError):
            return _PassingError("broke off its reply")
        return _PassingError(f"could not be reached ({self.scrub(str(error))})")

    def _body(self, reply: httpx.Response, host: str) -> bytes:
        deadline = time.monotonic() + _TIMEOUTS_IN_ALL * self.timeout
        content = bytearray()
        for block in reply.iter_bytes():
            content += block
            size_limits.check_size(f"The reply from {host}", len(content), state="passes")
            if time.monotonic() > deadline:
                longer = Remedy("To wait longer", {"timeout": None})
                raise CalibError(f"{host} is sending too slowly. Try later.", remedies=[longer])
        if not content.strip():
            raise CalibError(f"{host} sent an empty reply: it has no such data. Check the address.")
        return bytes(content)


def _certificate_fault(error: BaseException | None) -> str:
    """Why a certificate was refused, if that lies behind an error."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return str(getattr(error, "verify_message", error)).rstrip(".") if error else ""


def _refused_by_proxy(host: str, status: object) -> CalibError:
    return CalibError(
        f"The proxy refused the request for {host}, with status {status}. Check the user name and "
        "password in HTTPS_PROXY or HTTP_PROXY, and that the proxy allows this host."
    )


def _check_status(reply: httpx.Response, host: str) -> None:
    code = reply.status_code
    status = f"answered {code} {httpx.codes.get_reason_phrase(code)}".strip()
    if code in _PASSING:
        raise _PassingError(status, _seconds_asked(reply.headers))
    if code == 407:
        raise _refused_by_proxy(host, code)
    if not reply.is_success:
        remedy = "the key" if code in (400, 401, 403) else "the series' name"
        raise CalibError(f"{host} {status}. Check the address and {remedy}.")


def _seconds_asked(headers: httpx.Headers) -> float:
    """Retry-After is a count of seconds, or a date by the server's own clock."""
    asked = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return float(asked)
    then, now = parsedate_tz(asked), parsedate_tz(headers.get("Date", ""))
    try:
        return mktime_tz(then) - (mktime_tz(now) if now else time.time()) if then else 0.0
    except (ValueError, OverflowError):
        return 0.0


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

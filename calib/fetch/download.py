"""One careful HTTP download: time-outs, a few retries, a size limit, and no key in any message."""

import os
import re
import time
from urllib.parse import quote

import httpx

from calib.common.masking import VARIABLE, scrubbed, secrets_in
from calib.errors import CalibError
from calib.loaders.formats import size_limits

PAUSES = (2.0, 8.0)
"""Seconds to wait before each retry."""
_PASSING = frozenset({408, 429, 500, 502, 503, 504})
# A server that trickles bytes never trips the time-out, so a download has this many in all.
_TIMEOUTS_IN_ALL = 10


class _PassingError(Exception):
    """A failure that another try may not meet."""


class Downloader:
    """Downloads through the proxy and the certificates that the environment names."""

    def __init__(self, timeout: float = 60.0) -> None:
        self.timeout = timeout
        self._secrets: list[str] = []

    def scrub(self, message: str) -> str:
        """A message without any key that was sent, even if a server echoed it."""
        return scrubbed(message, self._secrets)

    def get_private(self, url: str) -> bytes:
        """The content at a user's URL, with each ${NAME} taken from the environment."""
        full = VARIABLE.sub(self._variable, url)
        self._secrets += secrets_in(url)
        return self.get(full)

    def get(self, url: str) -> bytes:
        """The content at a URL. Messages name only the host."""
        try:
            host = httpx.URL(url).host
        except (httpx.InvalidURL, ValueError):
            raise CalibError("The URL in fetch is not valid. Check its host and port.") from None
        for pause in (*PAUSES, 0):
            try:
                return self._once(url, host)
            except _PassingError as error:
                cause = str(error)
            time.sleep(pause)
        raise CalibError(
            f"{host} {cause}, in {len(PAUSES) + 1} tries. Try later, or check the network and "
            "the proxy settings (HTTPS_PROXY)."
        )

    def _variable(self, match: re.Match[str]) -> str:
        value = os.environ.get(match[1])
        if not value:
            raise CalibError(f"The environment variable {match[1]} is not set. Set it to the key.")
        self._secrets += [value, quote(value, safe="")]
        return quote(value, safe="")

    def _once(self, url: str, host: str) -> bytes:
        try:
            with (
                httpx.Client(
                    timeout=self.timeout, follow_redirects=True, max_redirects=5
                ) as client,
                client.stream("GET", url) as reply,
            ):
                _check_status(reply, host)
                return self._body(reply, host)
        except httpx.TimeoutException:
            raise _PassingError(f"did not answer within {self.timeout:g} seconds") from None
        except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
            raise _PassingError("broke off its reply") from None
        except httpx.TooManyRedirects:
            raise CalibError(f"{host} redirects without end. Check the URL.") from None
        except httpx.HTTPError as error:
            raise _PassingError(f"could not be reached ({self.scrub(str(error))})") from None
        except CalibError:
            raise
        except (ImportError, OSError, ValueError, httpx.InvalidURL) as error:
            raise CalibError(
                f"Cannot connect to {host} ({type(error).__name__}). Check the URL, the proxy "
                "settings (HTTPS_PROXY, ALL_PROXY) and SSL_CERT_FILE."
            ) from None

    def _body(self, reply: httpx.Response, host: str) -> bytes:
        deadline = time.monotonic() + _TIMEOUTS_IN_ALL * self.timeout
        content = bytearray()
        for block in reply.iter_bytes():
            content += block
            size_limits.check_size(f"The reply from {host}", len(content), state="passes")
            if time.monotonic() > deadline:
                raise CalibError(f"{host} is sending too slowly. Try later, or raise --timeout.")
        if not content.strip():
            raise CalibError(f"{host} sent an empty reply: it has no such data. Check the address.")
        return bytes(content)


def _check_status(reply: httpx.Response, host: str) -> None:
    status = (
        f"answered {reply.status_code} {httpx.codes.get_reason_phrase(reply.status_code)}".strip()
    )
    if reply.status_code in _PASSING:
        raise _PassingError(status)
    if not reply.is_success:
        remedy = "the key" if reply.status_code in (400, 401, 403) else "the series' name"
        raise CalibError(f"{host} {status}. Check the address and {remedy}.")

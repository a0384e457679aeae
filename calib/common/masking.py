"""Keeping the keys and passwords in web addresses out of messages and records."""

import re
from urllib.parse import unquote

MASK = "***"
VARIABLE = re.compile(r"\$\{(\w+)\}")

# Nobody can list every name that a key goes by, so all but these parameters are masked.
_HARMLESS = re.compile(
    r"id|series_id|format|file_type|cosd|coed|segment|pagesize|offset|lang|frequency|units"
    r"|(start|end)_?(period|date)|observation_(start|end)",
    re.IGNORECASE,
)
_ADDRESS = re.compile(
    r"""(?<=")https?://(?:[^"\\\n]|\\.)*(?=")|(?<=')https?://[^'\n]*(?=')"""
    r"""|https?://[^\s"'\\]+(?:\\\s*\n\s*[^\s"'\\]+)*""",
    re.IGNORECASE,
)
_CREDENTIALS = re.compile(r"(?<=://)[^/]*(?=@)")
_PARAMETER = re.compile(r"(?<=[?&#])([^=&#]*=)?([^&#]+)")
_TOKEN = re.compile(r"(?<=[^/]/)(?=[\w-]*\d)(?=[\w-]*[A-Za-z\d]{12})[\w-]{16,}(?=/|$)")


def without_secrets(study_text: str) -> str:
    """The text with every password, key and token in its URLs masked. TOML stays valid."""
    return _ADDRESS.sub(lambda match: _masked(match[0], []), study_text)


def secrets_in(url: str) -> list[str]:
    """What ``without_secrets`` hides in one URL, both as sent and as a server might echo it."""
    hidden: list[str] = []
    _masked(url, hidden)
    parts = {part for secret in hidden for part in (secret, *secret.split(":"))}
    return [form for part in parts for form in (part, unquote(part))]


def scrubbed(message: str, secrets: list[str]) -> str:
    """A message without these secrets. One of under five characters would match by chance."""
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= 5:
            message = message.replace(secret, MASK)
    return without_secrets(message)


def _masked(url: str, hidden: list[str]) -> str:
    def hide(text: str) -> str:
        if all(VARIABLE.fullmatch(part) for part in text.split(":")):
            return text
        hidden.append(text)
        return MASK

    def parameter(match: re.Match[str]) -> str:
        name = match[1] or ""
        return match[0] if _HARMLESS.fullmatch(name[:-1]) else name + hide(match[2])

    base, mark, query = _CREDENTIALS.sub(lambda match: hide(match[0]), url, count=1).partition("?")
    return _TOKEN.sub(lambda match: hide(match[0]), base) + _PARAMETER.sub(parameter, mark + query)

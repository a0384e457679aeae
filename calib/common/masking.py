"""Keeping the keys and passwords in web addresses out of messages and records."""

import re
from itertools import groupby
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
    """A message without these secrets, even where it quotes one cut short or in another case.

    A secret of under five characters would match by chance, and so would a shorter piece.
    """
    hidden = [False] * len(message)
    for secret in (secret for secret in secrets if len(secret) >= 5):
        pieces = {secret[start : start + 6] for start in range(max(len(secret) - 5, 1))}
        # The first few characters alone are masked only where the text stops after them.
        opening = "|".join(re.escape(secret[:size]) for size in (5, 4, 3))
        pattern = rf"(?=({'|'.join(map(re.escape, pieces))}|(?:{opening})(?=['\")…]|\.\.\.|$)))"
        for match in re.finditer(pattern, message, re.IGNORECASE):
            hidden[match.start(1) : match.end(1)] = [True] * len(match[1])
    runs = groupby(zip(message, hidden, strict=True), key=lambda pair: pair[1])
    parts = (MASK if secret else "".join(char for char, _ in run) for secret, run in runs)
    return without_secrets("".join(parts))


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

"""Names for files: safe ones from users' text, and hashes of their content."""

import hashlib
import re


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def slug(text: str) -> str:
    """A user's text as part of a file name that is safe on every system."""
    safe = re.sub(r"[^\w.]+", "-", re.sub(r"\.{2,}", ".", text))
    return safe.encode()[-120:].decode(errors="ignore").strip("-.") or "unnamed"

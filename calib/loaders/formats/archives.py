"""A compressed file, or a ZIP archive that holds one table."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from calib.errors import CalibError, listing
from calib.loaders.formats import size_limits

_COMPRESSED: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_OFFICE_PART = re.compile(r"\[content_types\]\.xml|content\.xml|.*workbook\.(xml|bin)|.*\.iwa")
_BESIDE_THE_TABLE = re.compile(
    r"/$|(^|/)(\.|__macosx)|read_?me|meta_?data|licen[cs]e|\.(pdf|docx?|html?|md|rtf)$"
)


def is_compressed(head: bytes) -> bool:
    return any(re.match(start, head) for start, _ in _COMPRESSED.values())


def unpacked(name: str, content: bytes) -> tuple[str, bytes] | None:
    """Give the kind of archive and the file in it, or None if it is no such archive."""
    try:
        for kind, (start, opened) in _COMPRESSED.items():
            if re.match(start, content):
                return kind, _within_limit(name, opened(io.BytesIO(content)))
        if member := _only_table(name, content):
            return "ZIP", _within_limit(name, zipfile.ZipFile(io.BytesIO(content)).open(member))
    except NotImplementedError:
        raise CalibError(f"{name} is packed by an unusual method. Unpack it first.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise CalibError(
            f"{name} is a damaged archive ({error}). It may be cut short. Get it again."
        ) from None
    return None


def _only_table(name: str, content: bytes) -> zipfile.ZipInfo | None:
    if not (content.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(content))):
        return None
    members = {m.filename: m for m in zipfile.ZipFile(io.BytesIO(content)).infolist()}
    if any(_OFFICE_PART.fullmatch(path.lower()) for path in members):
        return None
    tables = [
        member for path, member in members.items() if not _BESIDE_THE_TABLE.search(path.lower())
    ]
    if len(tables) != 1:
        raise CalibError(
            f"{name} is a ZIP archive of {listing(members) or 'nothing'}, not of one table. "
            "Unpack it, and name the file that holds the data."
        )
    if tables[0].flag_bits & 1:
        raise CalibError(f"{name} has a password. Unpack it first.")
    return tables[0]


def _within_limit(name: str, file: Any) -> bytes:
    """An archive can understate its size, so the bytes are counted as they come."""
    content = io.BytesIO()
    with file:
        while block := file.read(1 << 20):
            content.write(block)
            size_limits.check_size(name, content.tell(), state="unpacks to at least")
    return content.getvalue()

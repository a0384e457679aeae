"""Sizes past which a file is refused before it can exhaust the machine."""

from pathlib import Path

from calib.common.masking import without_secrets
from calib.errors import CalibError

MEGABYTE = 1_000_000
FILE_BYTES = 200 * MEGABYTE
STREAMED_BYTES = 4_000 * MEGABYTE
UNPACKED_BYTES = 1_000 * MEGABYTE
TEXT_BYTES = 400 * MEGABYTE
CELLS = 20_000_000
LONE_LINES = 2_000_000
JSON_ITEMS = 12_000_000
JSON_FIELDS = 100_000


def check_size(name: str, size: int, limit: int | None = None, state: str = "is") -> None:
    """Refuse a file of more than ``limit`` bytes."""
    limit = limit or FILE_BYTES
    if size > limit:
        raise CalibError(
            f"{name} {state} {size / MEGABYTE:,.0f} MB, over the limit of "
            f"{limit / MEGABYTE:,.0f} MB. Save the part that you need as a smaller file."
        )


def check_cells(name: str, count: int) -> None:
    """Refuse a table whose rows times columns pass the limit."""
    if count > CELLS:
        raise CalibError(
            f"{name} spans {count:,} cells or more, over the limit of {CELLS:,}. Save the part "
            "that you need as a smaller file, and delete any stray cell far from the table."
        )


def check_text(name: str, size: int) -> None:
    """Refuse a table whose cells hold too many bytes of text, counting every repeat."""
    if size > TEXT_BYTES:
        raise CalibError(
            f"{name} expands to over {TEXT_BYTES / MEGABYTE:,.0f} MB of text, which is the limit, "
            "when each cell is written out. Save it without its columns of long text."
        )


def check_lines(name: str, content: bytes, separator: str) -> None:
    """Refuse delimited text of too many cells, or of too many lines that are not a table's."""
    lines = max(content.count(b"\n"), content.count(b"\r"))
    separators = content.count(separator.encode())
    if lines - separators > LONE_LINES:
        raise CalibError(
            f"{name} has at least {lines - separators:,} lines that are blank or hold a single "
            f"cell, over the limit of {LONE_LINES:,}. Save the table alone, without those lines."
        )
    # A run of spaces is one separator, so their count says nothing of the cells.
    check_cells(name, lines if separator == " " else lines + separators)


def check_json(name: str, text: str) -> None:
    """Refuse JSON of too many names, values and lists. Each takes about 100 bytes once parsed."""
    count, fields = sum(map(text.count, ",:[{")), text.count(":") // max(text.count("{"), 1)
    if fields > JSON_FIELDS:
        raise CalibError(
            f"{name} is JSON with about {fields:,} names in one object, over the limit of "
            f"{JSON_FIELDS:,}. Save it as CSV, or as a list of records."
        )
    if count > JSON_ITEMS:
        raise CalibError(
            f"{name} is JSON of about {count:,} names and values, over the limit of "
            f"{JSON_ITEMS:,}. Save it as CSV, or save the part that you need."
        )


def read_bytes(path: str | Path, count: int | None = None) -> bytes:
    """Read a file within the size limit, or only its first ``count`` bytes."""
    if "://" in str(path):
        raise CalibError(
            f"{without_secrets(str(path))} is a web address, not a file. Download it first, or "
            "give it as fetch in a study and run calib fetch."
        )
    try:
        with Path(path).open("rb") as file:
            if count is not None:
                return file.read(count)
            check_size(str(path), size := Path(path).stat().st_size)
            content = file.read(size or FILE_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        raise CalibError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise CalibError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    check_size(str(path), len(content))
    return content

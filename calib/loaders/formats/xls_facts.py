"""The facts of an xls workbook: BIFF records inside an OLE compound file."""

import struct
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate

from calib.errors import CalibError
from calib.loaders.formats import size_limits
from calib.loaders.formats.sheet_facts import (
    GENERAL,
    NumberFormat,
    SheetFacts,
    WorkbookFacts,
    check_together,
)

_END, _PASSWORD, _SHEET, _FORMAT, _STYLE = 0x0A, 0x2F, 0x85, 0x41E, 0xE0
_BEGIN, _DIMENSIONS, _DATE_SYSTEM, _CALCULATED_BY, _MERGES = 0x809, 0x200, 0x22, 0x1C1, 0xE5
_FORMULA, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FLAG_OR_ERROR = 0x06, 0x203, 0x27E, 0xBD, 0x205
_STRINGS, _CONTINUE, _SHARED_TEXT, _TEXT = 0xFC, 0x3C, 0xFD, 0x204
_NUMBERS = (_FORMULA, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS)
_CELLS = (*_NUMBERS, _FLAG_OR_ERROR, _SHARED_TEXT, _TEXT)
_ERRORS = {0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x2A: "#N/A"}
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_SECTOR, _SMALL_STREAM = 64, 4096


def xls_facts(name: str, content: bytes) -> WorkbookFacts:
    """Walk every sheet now, because calamine lays them all out when it opens the file."""
    stream = _workbook_stream(name, content)
    unicode = stream[4:6] == b"\x00\x06"
    codes: dict[int, NumberFormat] = {}
    styles, starts, strings = [], [], []
    from_1904, calculated, continued = False, not unicode, 0
    for kind, body in _records(stream, 0):
        continued = continued if kind == _CONTINUE else kind
        if kind == _PASSWORD:
            raise CalibError(f"{name} has a password. Save a copy without one.")
        if kind == _SHEET:
            starts.append(struct.unpack_from("<I", body)[0])
        elif continued == _STRINGS:
            strings.append(body)
        elif kind == _DATE_SYSTEM:
            from_1904 = body[0] == 1
        elif kind == _CALCULATED_BY:
            calculated = True
        elif kind == _STYLE:
            styles.append(struct.unpack_from("<H", body, 2)[0])
        elif kind == _FORMAT:
            wide = unicode and body[4] & 1
            code = body[5 if unicode else 3 :].decode("utf-16-le" if wide else "latin-1", "replace")
            codes[struct.unpack_from("<H", body)[0]] = code
    formats = {place: codes.get(number, number) for place, number in enumerate(styles)}
    sizes = dict(enumerate(_string_sizes(strings)))
    sheets = [_sheet(SheetFacts(name), _records(stream, start), formats, sizes) for start in starts]
    check_together(name, sheets)
    for sheet in sheets if calculated else ():
        sheet.unproven.clear()
    return sheets.__getitem__, from_1904


def _sheet(
    facts: SheetFacts,
    records: Iterator[tuple[int, bytes]],
    formats: dict[int, NumberFormat],
    string_sizes: dict[int, int],
) -> SheetFacts:
    for kind, body in records:
        if kind == _DIMENSIONS and len(body) == 14:
            _, rows, _, columns = struct.unpack_from("<IIHH", body)
            size_limits.check_cells(facts.name, rows * columns)
        if kind == _MERGES:
            for top, bottom, left, _ in struct.iter_unpack("<4H", body[2:]):
                facts.merge(left, top, bottom)
        if kind not in _CELLS:
            continue
        row, first = struct.unpack_from("<HH", body)
        offsets = range(4, len(body) - 2, 6) if kind == _SHORT_NUMBERS else [4]
        for column, offset in enumerate(offsets, first):
            facts.reach(row, column)
            if kind in _NUMBERS:
                style = struct.unpack_from("<H", body, offset)[0]
                facts.number(row, column, formats.get(style, GENERAL))
        if kind == _FORMULA:
            facts.unproven[first].append(row)
        if kind == _SHARED_TEXT:
            facts.text(string_sizes.get(struct.unpack_from("<I", body, 6)[0], 0))
        elif kind == _FLAG_OR_ERROR and body[7]:
            facts.error(row, first, _ERRORS.get(body[6], "#NUM!"))
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            facts.error(row, first, _ERRORS.get(body[8], "#NUM!"))
    return facts


def _string_sizes(records: list[bytes]) -> Iterator[int]:
    """Give the characters in each of the strings that cells refer to by number.

    A string can run on into the next record, which then opens with a byte that says anew whether
    its characters take one byte or two.
    """
    data, ends = b"".join(records), list(accumulate(map(len, records)))
    offset = 8
    while offset + 3 <= len(data):
        size, flags = struct.unpack_from("<HB", data, offset)
        yield size
        offset += 3
        after = 0
        if flags & 8:  # runs of formatting follow the characters
            after += 4 * int.from_bytes(data[offset : offset + 2], "little")
            offset += 2
        if flags & 4:  # and so does a phonetic guide
            after += int.from_bytes(data[offset : offset + 4], "little")
            offset += 4
        width = 1 + (flags & 1)
        for place in range(bisect_left(ends, offset), len(ends) - 1):
            if offset + size * width <= ends[place]:
                break
            size -= (ends[place] - offset) // width
            width, offset = 1 + (data[ends[place]] & 1), ends[place] + 1
        offset += size * width + after


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Give the records of one part of the stream, and of any chart within it."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, offset)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[offset + 4 : offset + 4 + size]
        offset += 4 + size


def _integers(block: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(block) // 4}I", block)


def _chained(store: bytes, size: int, table: Sequence[int], sector: int) -> bytes:
    """Give the sectors of one stream, each of which names the next in the table."""
    blocks: list[bytes] = []
    while sector < _LAST_SECTOR:
        if len(blocks) > len(store) // size:
            raise ValueError("its sectors are missing or form a loop")
        blocks.append(store[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(blocks)


def _workbook_stream(name: str, content: bytes) -> bytes:
    size = {9: 512, 12: 4096}[content[30]]
    header, store = _integers(content[:512]), content[size:]
    directory, small_table, extension = header[12], header[15], header[17]
    listed = list(header[19:])
    for _ in range(min(header[18], len(store) // size)):
        *more, extension = _integers(store[extension * size : (extension + 1) * size])
        listed += more
    sectors = [sector for sector in listed[: len(store) // size + 1] if sector < _LAST_SECTOR]
    table = _integers(b"".join(store[sector * size : (sector + 1) * size] for sector in sectors))
    entries = list(struct.iter_unpack("<64s52xII4x", _chained(store, size, table, directory)))
    streams = {
        title.decode("utf-16-le", "replace").partition("\0")[0].lower(): (start, length)
        for title, start, length in entries
    }
    if "encryptedpackage" in streams:
        raise CalibError(f"{name} has a password. Save a copy without one.")
    if not (found := streams.get("workbook") or streams.get("book")):
        raise CalibError(f"{name} is an Office file, but not a workbook. Save the data as xlsx.")
    start, length = found
    if length >= _SMALL_STREAM:
        return _chained(store, size, table, start)[:length]
    small_store = _chained(store, size, table, entries[0][1])
    links = _integers(_chained(store, size, table, small_table))
    return _chained(small_store, _SMALL_SECTOR, links, start)[:length]

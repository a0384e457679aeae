"""A SAS transport file gives all its rows, or is refused."""

import struct

import pytest

from calib.errors import CalibError
from tests.loaders.writers import assert_same, known

DATE = "01JAN20:00:00:00"


def cards(content):
    return content + b" " * (-len(content) % 80)


def header(kind, rest="0" * 30):
    return cards(f"HEADER RECORD*******{kind:<8}HEADER RECORD!!!!!!!{rest}".encode())


def ibm_float(value):
    """For values from 1 up to 16."""
    return b"\x41" + int(value / 16 * 2**56).to_bytes(7, "big")


def data_set(series, note_width):
    """The columns month, rate and a note that is blank."""
    fields = [(2, 8, b"month"), (1, 8, b"rate"), (2, note_width, b"note")]
    names = b"".join(
        struct.pack(">hhhh8s48s76x", kind, 0, width, place, name.ljust(8), b" " * 48)
        for place, (kind, width, name) in enumerate(fields, 1)
    )
    rows = b"".join(f"{p} ".encode() + ibm_float(v) + b" " * note_width for p, v in series.items())
    return b"".join(
        [
            header("MEMBER", "000000000000000001600000000140"),
            header("DSCRPTR"),
            f"{'SAS     RATES   SASDATA':<64}{DATE}{DATE:<80}".encode(),
            header("NAMESTR", "0000000003" + "0" * 20),
            cards(names),
            header("OBS"),
            cards(rows),
        ]
    )


def transport(*data_sets):
    opening = f"{'SAS     SAS     SASLIB':<64}{DATE}{DATE:<80}".encode()
    return b"".join([header("LIBRARY"), opening, *data_sets])


@pytest.mark.parametrize("note_width", [1, 8, 24, 37, 64, 200])
def test_last_rows_with_blank_text_are_read(read, note_width):
    for series in map(known, range(20, 25)):
        assert_same(read(transport(data_set(series, note_width)), column="rate"), series)


@pytest.mark.parametrize("lost", [1, 53, 80, 160])
def test_a_file_that_is_cut_short_is_refused(read, lost):
    with pytest.raises(CalibError, match=r"cut short: it breaks off after \d+ whole rows"):
        read(transport(data_set(known(), 1))[:-lost], column="rate")


def test_a_second_data_set_is_not_read_as_more_rows(read):
    with pytest.raises(CalibError, match="several SAS data sets"):
        read(transport(data_set(known(), 8), data_set(known(), 8)), column="rate")

"""One random table, written in each format and with each quirk, is read back as it was.

Each row is both a loan and a month of a series, so both readers get the same bytes.
"""

import datetime
import decimal
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from calib import CalibError
from calib.loaders.formats.files import open_file
from calib.loaders.quirks import Quirk, QuirkError
from calib.pricing.credit_loss.inputs import INPUTS
from calib.tapes.layout import TapeLayout
from calib.tapes.reading import read_tape
from calib.tapes.records import open_tape
from calib.tapes.tables.cells import texts
from tests.loaders.formats.test_formats import rezipped
from tests.loaders.writers import (
    WORKBOOKS,
    Merged,
    assert_same,
    delimited,
    parquet,
    statistical,
    xlsxwriter_xlsx,
)

SEEDS = pytest.mark.parametrize("seed", range(2))
SAMPLES = Path(__file__).parents[4] / "shared" / "samples"
NAMES = {"loan_id": "id", "valuation_date": "month"}


def table(seed, count=24):
    rng = np.random.default_rng(seed)
    months = pd.period_range(f"{rng.integers(1990, 2020)}-01", periods=count, freq="M")
    return pd.DataFrame(
        {
            "id": [f"L{number:03}" for number in range(count)],
            "month": months.to_timestamp().date,
            "area": "Zürich",
            "balance": rng.integers(5_000_000, 9_000_000, count) / 100,
            "note": rng.choice(["ok", "", "see file"], count),
        }
    )


def rows_of(frame):
    return [list(frame), *frame.to_numpy().tolist()]


def loans(content, **layout):
    stated = TapeLayout(**{"columns": NAMES} | layout)
    return read_tape(open_tape(content, stated), stated, optional=INPUTS)


def assert_loans(content, frame, **layout):
    tape = loans(content, where={"area": "Zürich"}, **layout)
    assert tape.loans["loan_id"].tolist() == frame["id"].tolist()
    assert tape.loans["balance"].tolist() == frame["balance"].tolist()
    assert tape.loans["valuation_date"].tolist() == [
        pd.Period(d, "M").ordinal for d in frame["month"]
    ]
    assert {one.severity for one in tape.findings} <= {"info"}


@pytest.fixture
def check(read):
    def both_readers(content, frame, **options):
        assert_loans(content, frame, **options)
        found = read(content, column="balance", where={"area": "Zürich"}, **options)
        assert_same(found, frame["balance"].set_axis(pd.PeriodIndex(frame["month"], freq="M")))

    return both_readers


@pytest.mark.parametrize("seed", range(8))
def test_stray_quotes_lose_no_row(check, seed):
    rng, frame = np.random.default_rng(seed), table(seed)
    frame = frame[rng.permutation(list(frame))]
    frame.loc[rng.choice(24, rng.integers(1, 6), replace=False), "note"] = "MARK"
    separator, end = rng.choice([",", ";", "\t"]), rng.choice(["\n", "\r\n"])
    text = delimited(rows_of(frame), separator, end)
    content = text.replace("MARK", rng.choice(['"', '"The Elms', '"'])).encode()
    check(content, frame)
    assert open_file("a", content).quirks("") == {Quirk.STRAY_QUOTES}


@pytest.mark.parametrize("place", range(5))
def test_a_note_of_several_lines_stays_in_its_cell(check, place):
    frame = table(place)
    notes = ["12 High St\nFlat 2, Leeds, 4", 'said "no"\n\n1, 2, 3, 4, 5, 6', "paid\n2020-01-01"]
    notes += ["log:\n```\nsep=;\n```", 'a 12" crack']
    frame.insert(place, "note", frame.pop("note").mask(frame.index % 4 == 0, np.resize(notes, 24)))
    content = delimited(rows_of(frame)).encode()
    check(content, frame)
    assert texts(open_tape(content).sample[place]).to_pylist() == frame["note"].tolist()


def test_quoted_cells_of_several_lines_are_never_taken_for_rows():
    rng = np.random.default_rng(0)
    notes = ["Called 3/4/24, no answer\nPaid 200, 5/4/24\nOK", "Flat 2,\n14 Elm Rd,\nYork, UK", ""]
    for width in rng.integers(2, 9, 100):
        cells = rng.choice(["", "0.04", "31250", "Leeds"], (8, width)).tolist()
        rows = [[f"A{number}", "100", *row] for number, row in enumerate(cells)]
        place = rng.integers(width + 3)
        for row in rows:
            row.insert(place, str(rng.choice(notes)))
        rows.insert(0, ["name"] * (width + 3))
        assert list(open_file("a", delimited(rows).encode()).rows("")) == rows


def test_a_note_that_could_be_a_row_is_doubted():
    tape = loans(b'id,balance,note\nA1,1,\nA2,2,"was:\nA9,9,sold"\nA3,3,\n', columns={})
    assert [(one.code, one.severity) for one in tape.findings] == [
        ("loan-cells-doubtful", "warning")
    ]
    assert "line 3" in tape.findings[0].headline


def test_stray_quotes_round_rows_and_other_lines_are_refused():
    lines = delimited(rows_of(table(0).assign(note=""))).splitlines()
    lines[3:8] = [lines[3] + '"', lines[4], "continued", lines[6], lines[7] + '"']
    with pytest.raises(QuirkError, match=r"line 4: .* line 8"):
        loans("\n".join([*lines, ""]).encode())


@SEEDS
@pytest.mark.parametrize("workbook", WORKBOOKS)
def test_a_merged_label_holds_for_all_its_rows(check, workbook, seed):
    frame = table(seed)
    rows, cut = rows_of(frame), 3 + 4 * seed
    for row in rows[cut + 1 :]:
        row[2] = ""
    rows[cut][2] = Merged("Zürich", 25 - cut)
    check(workbook({"Data": rows}), frame)


@pytest.mark.parametrize("workbook", WORKBOOKS)
def test_a_merged_amount_counts_once_or_is_refused(workbook):
    header = ["id", "property_id", "balance", "collateral", "pd"]
    rows = [["A1", Merged("P", 2), 70, Merged(200, 2), Merged(0.5, 2)], ["A2", "", 50, "", ""]]
    content = workbook({"Data": [header, *rows]})
    assert loans(content, columns={}).loans.iloc[1].tolist() == [50, 200, 0.5, "P"]
    with pytest.raises(CalibError, match="row 3: collateral is merged"):
        loans(content, columns={"property_id": ""})


@pytest.mark.parametrize("workbook", WORKBOOKS)
def test_a_loan_that_is_merged_over_its_borrowers_rows_is_one_loan(workbook):
    rows = [[Merged("A1", 2), "Ann", Merged(70, 2), Merged(0.5, 2)], ["", "Bo"], ["A2", "Cy", 9, 0]]
    tape = loans(workbook({"Data": [["id", "name", "balance", "pd"], *rows]}), columns={})
    assert (tape.loans["balance"].tolist(), tape.findings) == ([70, 9], ())


@pytest.mark.parametrize("workbook", WORKBOOKS)
@pytest.mark.parametrize(
    "header",
    [
        [[Merged("loan_id", 2), "Amounts"], ["", "Balance (£000)", "collateral", "pd"]],
        [[Merged("loan_id", 2), "balance", "collateral", "pd"], ["", "£000", "£", "fraction"]],
    ],
)
def test_a_heading_may_be_merged_over_two_rows(workbook, header):
    tape = loans(workbook({"Data": [*header, ["A1", 7, 9000, 0.5]]}), columns={})
    assert tape.loans.iloc[0].tolist() == [7000, 9000, 0.5, "A1"]


@pytest.mark.parametrize("workbook", WORKBOOKS)
@pytest.mark.parametrize("first", [1, 24])
def test_a_formula_that_was_never_calculated_is_refused(read, workbook, first):
    rows = rows_of(table(0))
    for row in rows[first:]:
        row[3] = "=1+2"
    content = workbook({"Data": rows})
    for reader in (loans, lambda content: read(content, column="balance")):
        with pytest.raises(CalibError, match="never calculated"):
            reader(content)
    assert open_file("a", content).quirks("Data") == {Quirk.UNCALCULATED_FORMULAS}


@pytest.mark.parametrize("column", [0, 1, 2])
def test_nor_is_such_a_formula_an_id_a_date_or_a_label(column):
    rows = rows_of(table(0))
    rows[5][column] = "=A1"
    with pytest.raises(CalibError, match=r"row 6: .*never calculated"):
        loans(xlsxwriter_xlsx({"Data": rows}), where={"area": "Zürich"})


def test_nor_are_the_cells_that_an_array_formula_fills():
    rows = rows_of(table(0))
    rows[3][3], rows[4][3] = "{=A1:A2}", 0
    content = rezipped(xlsxwriter_xlsx({"Data": rows}), b'ref="D4"', b'ref="D4:D5"')
    with pytest.raises(CalibError, match="2 rows cannot be priced"):
        loans(content)


@pytest.mark.parametrize("workbook", WORKBOOKS)
def test_such_formulas_do_no_harm_where_they_are_not_used(check, workbook):
    frame = table(1)
    rows = rows_of(frame.assign(note="=1+2"))
    check(workbook({"Data": rows}), frame)
    tape = loans(workbook({"Data": [*rows, ["Total", "", "", "=SUM(D2:D25)"]]}))
    assert (len(tape), [one.code for one in tape.findings]) == (24, ["loan-note-row"])


def test_a_calculated_zero_is_a_zero():
    def balances(content):
        tape = loans(content, columns={})
        return tape.loans["balance"].tolist(), [one.code for one in tape.findings]

    rows = [["id", "balance"], ["A1", ("=1-1", 0)], ["A2", 7]]
    saved = rezipped(xlsxwriter_xlsx({"Data": rows}), b' fullCalcOnLoad="1"', b"")
    assert balances(saved) == ([0, 7], [])
    manual = rezipped(saved, b"<calcPr ", b'<calcPr calcMode="manual" calcOnSave="0" ')
    with pytest.raises(CalibError, match="never calculated"):
        balances(manual)
    with zipfile.ZipFile(by_excel := io.BytesIO(manual), "a") as archive:
        archive.writestr("xl/calcChain.xml", '<calcChain><c r="B2" i="1"/></calcChain>')
    assert balances(by_excel.getvalue()) == ([0, 7], [])
    in_part = xlsxwriter_xlsx({"Data": [*rows, ["A3", ("=1+1", 2)]]})
    assert balances(in_part) == ([0, 7, 2], ["loan-cells-doubtful"])


def as_type(frame, name, kind):
    values = pa.array(frame[name])
    if pa.types.is_decimal(kind):
        values = pa.array([decimal.Decimal(str(value)) for value in frame[name]])
    return pa.table(frame).set_column(list(frame).index(name), name, values.cast(kind))


@pytest.mark.parametrize(
    ("name", "kind", "options"),
    [
        ("balance", pa.decimal128(38, 10), {}),
        ("balance", pa.decimal128(9, 2), {}),
        ("balance", pa.decimal256(50, 20), {}),
        ("area", pa.binary(), {}),
        ("area", pa.large_binary(), {}),
        ("id", pa.binary(4), {}),
        ("month", pa.timestamp("ms"), {"use_deprecated_int96_timestamps": True}),
        ("month", pa.timestamp("ns", "Asia/Tokyo"), {}),
        ("month", pa.date64(), {}),
    ],
    ids=str,
)
def test_each_type_of_parquet_keeps_its_values(check, name, kind, options):
    frame = table(2)
    check(parquet(as_type(frame, name, kind), row_group_size=7, **options), frame)
    assert_loans(as_type(frame, name, kind), frame)
    assert_loans(as_type(frame, name, kind).to_pandas(), frame)


def test_binary_text_in_a_named_encoding_and_views_of_text(check):
    frame = table(0)
    check(parquet(frame.assign(area="Zürich".encode("cp850"))), frame, encoding="cp850")
    views = pa.chunked_array([["Zürich"] * 12] * 2, pa.string_view())
    assert_loans(pa.table(frame).set_column(2, "area", views), frame)


def test_months_as_periods_or_as_epoch_milliseconds(check):
    frame = table(1)
    periods = frame.assign(month=pd.PeriodIndex(frame["month"], freq="M"))
    check(periods.to_parquet(), frame)
    for source in (periods, periods.astype(object), pa.table(periods)):
        assert_loans(source, frame)
    dated = frame.assign(month=pd.to_datetime(frame["month"]).astype("datetime64[ms]").astype(int))
    check(dated.to_json(orient="records").encode(), frame)


@pytest.mark.parametrize(
    ("period", "frequency", "shown"),
    [
        ("1992Q4", "Q-MAR", "1992Q1"),
        ("1992Q1", "Q-SEP", "1991Q4"),
        ("1992Q1", "Q-DEC", "1992Q1"),
        ("1992Q4", "Q-JAN", "1992-01-31"),
        ("1992", "Y-DEC", "1992"),
        ("1992", "Y-MAR", "FY1992"),
    ],
)
def test_a_fiscal_period_is_dated_by_the_calendar(period, frequency, shown):
    frame = pd.DataFrame({"when": pd.PeriodIndex([period, None], freq=frequency), "n": 1})
    assert list(open_file("a", frame.to_parquet()).rows(""))[1:] == [[shown, 1], ["", 1]]
    assert texts(open_tape(frame).sample[0]).to_pylist() == [shown, ""]


def test_fiscal_years_are_not_taken_for_calendar_ones(read):
    years = pd.period_range("1992", periods=24, freq="Y-MAR")
    with pytest.raises(CalibError, match="fiscal"):
        read(pd.DataFrame({"year": years, "rate": 1.5}).to_parquet())


FAR = 253_402_300_799  # the last second of 9999
AWKWARD = [
    pa.array([FAR], pa.timestamp("s", "Pacific/Auckland")),
    pa.array([40 * FAR], pa.timestamp("s")),
    pa.array([0], pa.timestamp("ms", "Mars/Olympus")),
    pa.array([2**31 - 1], pa.date32()),
    pa.array([2**62], pa.duration("s")),
    pa.array([86_399_999_999_999], pa.time64("ns")),
    pa.array([[40 * FAR]], pa.list_(pa.timestamp("s"))),
    pa.array([{"a": b"\xff", "b": [1.5]}]),
    pa.array([b"\xff\xfe"]),
    pa.array([b"\xff\xfe"]).view(pa.string()),
    pa.array([2**64 - 1], pa.uint64()),
    pa.array([decimal.Decimal("1e-30")]),
    pa.array([None]),
    pa.array([True]),
]


def test_no_column_that_is_not_used_stops_a_run(check):
    frame = table(0)
    wide = pa.table(frame)
    for place, column in enumerate(AWKWARD):
        wide = wide.add_column(place % 2, "other", pa.concat_arrays([column] * 24))
    assert_loans(wide, frame)
    assert_loans(parquet(wide), frame)
    for column in AWKWARD:
        assert len(list(open_file("a", parquet({"other": column})).rows(""))) == 2
    objects = [1j, [1], {"a": 1}, 10**400, "\ud800", b"\xff", pd.Interval(0, 1), np.longdouble(1)]
    objects += [datetime.timedelta(1), decimal.Decimal("sNaN"), np.ones(2), pd.NaT, range(2)]
    for value in objects:
        others = pd.Series([value] * 24, dtype=object)
        assert_loans(
            pd.concat(
                [
                    others,
                    others.infer_objects()
                    if np.isscalar(value) and not isinstance(value, int | str)
                    else others,
                    frame,
                ],
                axis=1,
            ),
            frame,
        )


@pytest.mark.parametrize("note", [b"a\0b", b"ok" + bytes(8), b"\x01\x02\x03\x04"])
def test_nor_does_a_control_character(check, note):
    frame = table(0)
    check(delimited(rows_of(frame.assign(note="MARK"))).encode().replace(b"MARK", note), frame)


def test_null_bytes_are_refused_in_a_figure_or_in_place_of_rows():
    with pytest.raises(CalibError, match="row 3: balance cannot be read"):
        loans(b"id,balance\nA1,100\nA2,2\0\0\nA3,300\n", columns={})
    with pytest.raises(CalibError, match="null bytes"):
        loans(b"id,balance,note\n" + b"A1,1,ok\n" * 30 + b"A2,2,o" + bytes(64) + b"k\n")


@pytest.mark.parametrize(("mark", "encoding"), [(b"\xef\xbb\xbf", None), (b"", "utf8")])
def test_a_broken_character_in_utf8_is_a_warning(mark, encoding):
    frame = table(0)
    content = mark + delimited(rows_of(frame)).encode().replace(b"see file", b"caf\xc3")
    tape = loans(content, where={"area": "Zürich"}, encoding=encoding)
    assert tape.loans["balance"].tolist() == frame["balance"].tolist()
    assert [(one.code, one.severity) for one in tape.findings] == [("encoding-doubtful", "warning")]


def test_half_an_emoji_in_json_stops_nothing():
    content = rb'[{"balance": 1, "note": "\ud83d"}, {"balance": 2, "note": ""}]'
    assert loans(content, columns={}).loans["balance"].tolist() == [1, 2]


def test_nor_does_a_long_cell_or_a_column_of_polars():
    frame = table(0)
    assert_loans(delimited(rows_of(frame.assign(note="x" * 140_000))).encode(), frame)
    pl = pytest.importorskip("polars")
    others = [pl.Series("a", [object()] * 24), pl.Series("b", ["x"] * 24, pl.Categorical)]
    assert_loans(pl.from_arrow(pa.table(frame)).with_columns(others), frame)


def since_1960(frame, unit):
    return (frame["month"].to_numpy(f"datetime64[{unit}]") - np.datetime64("1960", unit)).astype(
        float
    )


@pytest.mark.parametrize(
    ("kind", "form", "unit"),
    [
        *(("xport", form, "D") for form in ("", "DATE9.", "WORDDATE18.", "JULIAN7.", "YYQ6.")),
        *(("xport", form, "D") for form in ("E8601DA10.", "NLDATE20.", "EURDFDD8.", "OWNFORM8.")),
        *(("xport", form, "s") for form in ("DATETIME20.", "DTDATE9.", "E8601DT19.", "DATEAMPM")),
        *(("dta", form, "D") for form in ("", "%td", "%tdDD/NN/CCYY", "%d")),
        ("dta", "%tm", "M"),
        ("dta", "%tc", "ms"),
    ],
)
def test_sas_and_stata_dates_follow_their_format(check, kind, form, unit):
    frame = table(len(form))
    formats = {"month": form} if form else {}
    stored = frame.assign(month=since_1960(frame, unit))
    check(statistical(stored, kind, variable_format=formats), frame)


@pytest.mark.parametrize(
    ("form", "count", "shown"),
    [
        ("%tq", 241, "2020Q2"),
        ("%th", 121, "2020-07"),
        ("%tw", 3121, "2020-01-08"),
        ("%ty", 2020, 2020),
    ],
)
def test_stata_s_other_periods(form, count, shown):
    frame = pd.DataFrame({"t": [count, np.nan], "n": 1})
    content = statistical(frame, "dta", variable_format={"t": form})
    assert list(open_file("a", content).rows(""))[1:] == [[shown, 1], ["", 1]]


@pytest.mark.parametrize(("kind", "options"), [("xport", {"file_format_version": 5}), ("dta", {})])
def test_the_encoding_of_sas_and_stata_is_guessed_or_named(check, kind, options):
    frame = table(0)
    content = statistical(
        frame.assign(month=since_1960(frame, "D"), area="Z#rich"), kind, **options
    )
    check(content.replace(b"Z#rich", "Zürich".encode("cp1252")), frame)
    check(content.replace(b"Z#rich", "Zürich".encode("mac_roman")), frame, encoding="mac_roman")


@pytest.mark.parametrize(
    ("kind", "options"),
    [("xport", {"file_format_version": 5}), ("xport", {}), ("dta", {}), ("dta", {"version": 10})],
)
def test_a_sas_or_stata_file_that_is_cut_short_is_refused(kind, options):
    content = statistical(table(0).astype({"month": str}), kind, **options)
    for size in np.random.default_rng(0).integers(100, len(content) - 1, 25):
        with pytest.raises(QuirkError):
            loans(content[: size + (size % 80 == 0)])


def test_stata_s_value_labels_stand_for_their_codes(check):
    frame = table(0)
    stored = frame.assign(month=since_1960(frame, "D"), area=np.resize([1, 2], 24))
    labels = {"area": {1: "Zürich", 2: "Zürich"}}
    check(statistical(stored, "dta", variable_value_labels=labels), frame)


@pytest.mark.parametrize(("name", "count"), [("all_rand_normal_with", 36), ("comp", 3)])
def test_rows_that_sas_has_deleted_are_not_read(name, count):
    path = SAMPLES / f"parso_{name}_deleted.sas7bdat"
    if not path.exists():
        pytest.skip("SAS's own files, in ../shared/samples, are not here.")
    content = path.read_bytes()
    assert (
        len(loans(content, columns={"interest_rate": "2"}, scale={"interest_rate": 1e-3})) == count
    )
    with pytest.raises(QuirkError):
        loans(content[: len(content) // 2])


@pytest.mark.parametrize(
    "text",
    [
        'id,balance,pd,"note\nA1,1,0.1,x\nA2,2,0.1,y"\nA3,3,0.1,z\n',
        'id,balance,pd,"note\nA1,1,0.1,x"\nA2,2,0.1,y\nA3,3,0.1,z\n',
        'id,town,street,balance\nA1,a,b,1\nA2,",",2\nA3,",",3\n',
        'id,balance,note\nA1,EUR 1,"\nA2,EUR 2,y\nA3,EUR 3,"\n',
        'id,balance,a,b,c,note\nA1,1,1,1,1,x\nA2,2,,,,"\nA3,3,,,,"\n',
    ],
)
def test_stray_quotes_in_the_header_and_in_rows_with_few_numbers(text):
    assert loans(text.encode(), columns={}).loans["balance"].tolist() == [1, 2, 3]


def test_a_ditto_mark_is_no_label():
    with pytest.raises(CalibError, match="row 3: area cannot be read: it is a ditto mark"):
        loans(b'area,balance\nN,1\n",2\n",3\n', columns={}, where={"area": "N"})


@pytest.mark.parametrize(
    "layout", [{"columns": {"property_id": "home"}}, {"columns": {}, "where": {"home": "P1"}}]
)
def test_merged_labels_that_were_saved_as_csv_are_doubted(layout):
    content = b"home,balance,collateral\nP1,1,9\n,2,9\nP2,4,8\n,5,8\n"
    assert [one.code for one in loans(content, **layout).findings] == ["loan-cells-doubtful"]

import pytest
import typer
from typer.testing import CliRunner

from calib.cli.read import read
from calib.errors import CalibError
from tests.loaders.writers import known, lines, xlsx


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(read)

    def invoke(content, *options):
        path = tmp_path / "figures"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return CliRunner().invoke(app, [str(path), *options])

    return invoke


def test_shows_what_was_understood(run):
    rows = [
        ["Arrears"],
        [],
        ["Month", "Late", "All"],
        *([str(p), v, 9] for p, v in known().items()),
    ]
    result = run(xlsx({"Notes": [["Hello"]], "Data": [*rows, ["Total", 1, 2]]}), "--column", "late")
    facts = {line[:10].strip(): line[11:] for line in result.stdout.splitlines()}
    assert facts.pop("File").endswith("an xlsx workbook")
    assert facts == {
        "Sheet": "'Data' (not 'Notes')",
        "Header": "row 3",
        "Dates": "down the rows, in 'Month', such as '2001-01'",
        "Columns": "'Late', 'All'",
        "Left out": "row 28 (Total)",
        "Read": "'Late', as written",
        "Frequency": "monthly",
        "Span": "2001-01 to 2002-12, 24 values",
        "First": "2001-01 = 1, 2001-02 = 1.1, 2001-03 = 1.2",
        "Last": "2002-10 = 3.1, 2002-11 = 3.2, 2002-12 = 3.3",
    }


def test_csv_prints_only_rows_and_findings_go_to_stderr(run):
    text = lines("A=1,{p},{v}", "k,date,rate") + lines("B,{p},9", "")
    options = ["--where", "k=A=1", "--end", "2001-02", "--csv", "--role", "rate", "--unit"]
    assert run(text, *options, "percent").stdout == "period,value\n2001-01,0.01\n2001-02,0.011\n"
    wrong = run(text, *options, "fraction")
    assert wrong.stdout == "period,value\n2001-01,1.0\n2001-02,1.1\n"
    assert "likely-wrong-unit" in wrong.stderr


def test_a_refusal_still_shows_the_layout(run):
    result = run(lines("{p},{v},2", "date,a,b"))
    assert "Columns    'a', 'b'" in result.stdout
    assert isinstance(result.exception, CalibError)
    assert run(lines("{p},{v},2", "date,a,b"), "--csv").stdout == ""


@pytest.mark.parametrize("options", [["--where", "k"], ["--unit", "pct"], ["--start", "May"]])
def test_bad_options(run, options):
    assert isinstance(run(lines(), *options).exception, CalibError)

import csv
import io
from xml.etree import ElementTree

import pandas as pd
import pytest

from calib import Finding
from calib.common import formats
from calib.common.text_tables import markdown_text
from calib.report import charts
from calib.report.blocks import Card, Cards, FindingList, Listing, Page, Section, Table
from calib.report.csv_text import csv_text, inert, original_text
from calib.report.html import render
from calib.report.text_tables import latex_text

NASTY = '<script>"&\\$x^$'


def test_users_text_stays_text_in_html():
    blocks = [
        NASTY,
        Table(NASTY, [NASTY], [[NASTY]], note=NASTY),
        Cards([Card(NASTY, NASTY, NASTY, NASTY)]),
        FindingList([Finding("code", "info", f"{NASTY}. {NASTY}")]),
        Listing(NASTY),
    ]
    html = render(Page(NASTY, NASTY, ["κ_D"], [Section(NASTY, blocks)]))
    assert "<script>" not in html
    assert html.count("&lt;script&gt;") == 16
    assert "<p>κ<sub>D</sub></p>" in html


def test_users_text_stays_text_in_a_chart():
    @charts.styled
    def draw():
        figure, (axes,) = charts.canvas()
        axes.set_title(NASTY + "西 κ_D")
        return charts.finish(figure, "")

    assert NASTY + "西 κD" in "".join(ElementTree.fromstring(draw().svg).itertext())


def test_users_text_stays_text_in_latex_and_markdown():
    assert (
        latex_text(r"5% a_b \input{x} κ_D -1")
        == r"5\% a\_b \textbackslash{}input\{x\} $\kappa_D$ $-$1"
    )
    assert markdown_text("a|b *c* _d_ κ_D <i>") == r"a\|b \*c\* \_d\_ κ_D \<i\>"


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@x", " =1", "\tx", "'=1"])
def test_a_formula_stays_text_in_csv(text):
    rows = list(csv.reader(io.StringIO(csv_text(pd.DataFrame({text: [text], "n": [-1.5]})))))
    assert rows == [["'" + text, "n"], ["'" + text, "-1.5"]]
    assert original_text(inert(text)) == text


@pytest.mark.parametrize("text", ["-1.5", "007", "'tis", "a=b"])
def test_other_text_is_untouched_in_csv(text):
    assert inert(text) == original_text(text) == text


@pytest.mark.parametrize(
    ("value", "shown"),
    [(1.79765, "1.798"), (0.99996, "1.000"), (12345.6, "12,346"), (1e-9, "1.000e-09"), (None, "–")],
)
def test_numbers(value, shown):
    assert formats.number(value) == shown

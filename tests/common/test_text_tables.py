import numpy as np
import pandas as pd

from calib.common.text_tables import frame_table, markdown_table, text_table

ROWS = [["name", "loss"], ["north\neast", "1.5"], ["a|b", "120.0"]]


def test_text_is_aligned_left_and_figures_right():
    assert text_table(ROWS, indent=2).splitlines() == [
        "  name         loss",
        "  north east    1.5",
        "  a|b         120.0",
    ]


def test_markdown_keeps_a_cell_in_its_column():
    assert markdown_table(ROWS).splitlines()[1::2] == [
        "| ---------- | ----: |",
        r"| a\|b       | 120.0 |",
    ]


def test_a_frame_is_aligned_by_its_types():
    frame = pd.DataFrame({"term": ["a", "beta"], "n": [1, 20], "t": [np.nan, 1.23456]})
    assert frame_table(frame).splitlines() == [
        "term   n      t",
        "a      1      –",
        "beta  20  1.235",
    ]

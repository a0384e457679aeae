import numpy as np
import pytest

from calib.replication import further_solutions, hui_figures, lgd_figures
from calib.report.blocks import Chart, Table


def point(table, case, x):
    return table[(table["case"] == case) & (table.iloc[:, 1] == x)].iloc[0, 2]


def statements(section):
    (table,) = (block for block in section.blocks if isinstance(block, Table))
    return " ".join(cell for row in table.rows for cell in row)


def test_hui_s_figures_pass_through_the_reference_values():
    one, two, three, four = hui_figures.tables().values()
    assert point(one, "σ_V = 0.3", 1) == pytest.approx(0.009508806111841)
    rise = point(one, "σ_V = 0.3", 1.02) - point(one, "σ_V = 0.3", 0.98)
    assert point(two, "σ_V = 0.3", 1) == pytest.approx(rise / 0.04 / 0.05, rel=1e-3)
    effect = 0.014335417331992 / 0.013649441919028 - 1
    assert point(three, "κ_D = 0.5, σ_D = 0.11", -0.5) == pytest.approx(effect)
    assert point(four, "ρ = 0, κ_D = 0.5", 3) == pytest.approx(0.013649441919028 / 0.05)


def test_hui_s_text_is_set_against_the_formula():
    text = statements(hui_figures.section())
    assert "It is 0.95%" in text
    assert "92.8%" in text
    assert "from 2.78% to 3.08%" in text


def test_the_lgd_figures_pass_through_the_reference_values():
    one, two, three, four, five = lgd_figures.tables().values()
    assert point(one, "N = 50", 100) == pytest.approx(0.379660703579)
    assert point(two, "Falling, sold in year 2.5", 150) == pytest.approx(0.285382972862)
    surface = three.pivot(index="cost", columns="collateral", values="expected_lgd")
    assert (np.diff(surface[100]) > 0).all()
    assert -0.01 < four["delta"].min() < -0.0099
    assert point(five, "Rising", 100) < 0 < point(five, "Falling", 100)


def test_the_lgd_text_is_set_against_the_formula():
    section = lgd_figures.section()
    assert "-0.994%" in statements(section)
    drawings = "".join(block.svg for block in section.blocks if isinstance(block, Chart))
    assert all(f"Figure {number}." in drawings for number in range(1, 6))


def test_the_further_solutions_solve_the_equation_only_without_reversion():
    table = further_solutions.tables()["further_solutions"]
    solves = table["formula"].str.startswith("Hui") | (table["kappa_d"] == 0)
    assert table.loc[solves, "relative_residual"].abs().max() < 1e-8
    last = table.tail(2)
    assert last["provision"].tolist() == pytest.approx([0.0104404, 0.0097731], abs=5e-8)
    # Theorem 2.1 leaves out exactly the reversion term.
    expected = [-0.5 * np.log(0.08 / 0.05), -0.265]
    assert last["relative_residual"].tolist() == pytest.approx(expected, abs=5e-4)
    assert "-0.235002" in statements(further_solutions.section())

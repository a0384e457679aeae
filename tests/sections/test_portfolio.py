import json

import pytest

from calib.errors import CalibError
from calib.report.blocks import Page
from calib.report.html import render
from calib.sections.context import Context
from calib.sections.portfolio import run as section
from calib.sections.portfolio.keys import PortfolioSpec
from calib.sections.portfolio.run import study_findings
from calib.stored.portfolio import load_portfolio
from tests.portfolio.pools import ALL_JUMPS, history, us_delinquency

pytestmark = pytest.mark.usefixtures("undrawn")


def run(series, seed=7, **keys):
    spec = PortfolioSpec.parse({"paths": 1000, "steps": 4} | keys, "study.toml")
    return section.run(spec, Context(seed=seed, default_rate=series))


def codes(part):
    return [finding.code for finding in part.findings]


def write(folder, record):
    header = {"schema": 1, "study": "s", "as_of": "2026Q2", "periods_per_year": 4}
    empty = {"parameters": None, "state": {}, "tests": {}, "findings": [], "provenance": {}}
    content = header | {"mapping": "euler"} | empty | record
    (folder / "parameters.json").write_text(json.dumps(content, allow_nan=False))
    return folder


@pytest.fixture(scope="module")
def delinquency(data):
    return us_delinquency(data)


@pytest.fixture(scope="module")
def part(delinquency):
    return run(delinquency, steps=None)


def test_us_delinquency_runs_with_its_doubts(part):
    assert codes(part) == ["portfolio-factors-dependent", "portfolio-stock-proxy"]
    assert part.record["portfolio"]["simulation"]["periods"][-1] == "2029Q2"
    assert part.findings[0].message.endswith("set persistent = true under [portfolio].")
    assert len(part.tables["portfolio_factors"]) == part.record["portfolio"]["nobs"]
    assert "2026Q3" in part.summary[0]
    assert "cumulative_loss" not in part.tables["portfolio_paths"]


def test_the_report_shows_the_section(part):
    html = render(Page("t", "s", [], part.sections()))
    assert html.count("data:image/svg+xml") == 3
    for words in ("Multi-period portfolio", "not identified", "Ljung-Box", "newcomer_mean = 0.25"):
        assert words in html
    assert "The asset correlation is not the ρ" in html


def test_the_section_leads_with_the_answer_and_says_how_it_reads_the_ratio(part):
    answer, doubts, reading, *rest = part.sections()[0].blocks
    assert "problem-loan ratio of 2.19% in 2026Q3" in answer
    assert "at worst from" in answer
    assert len(doubts.findings) == 1
    assert "in one quarter. The ratio is really a stock" in reading
    assert [type(block).__name__ for block in rest] == ["Chart", "Table", *["Folded"] * 3]


@pytest.mark.parametrize(
    ("level", "steps", "settings"),
    [(0.9999, 4, {"paths": 100_000}), (0.9999, 600, {"levels": None}), (1e-7, 1, {"levels": None})],
)
def test_only_paths_that_are_allowed_are_suggested(part, level, steps, settings):
    spec, table = PortfolioSpec(levels=(level,)), part.tables["portfolio_sensitivity"]
    assert next(study_findings(spec, steps, table)).remedies[0].settings == settings


def test_enough_paths_and_a_flow_end_their_findings(part):
    spec, table = PortfolioSpec(levels=(0.9999,)), part.tables["portfolio_sensitivity"]
    few, stock = (finding.remedies[0].settings for finding in study_findings(spec, 4, table))
    assert not list(study_findings(PortfolioSpec(levels=(0.9999,), **few, **stock), 4, table))


def test_the_loaded_model_repeats_the_run_without_the_data(part, tmp_path):
    record, portfolio = part.record["portfolio"], load_portfolio(write(tmp_path, part.record))
    next_period, simulation = record["next_period"], record["simulation"]
    loss = portfolio.loss_distribution()
    assert (str(loss.period), loss.mean) == (next_period["period"], next_period["mean"])
    assert loss.quantile(next_period["levels"]).tolist() == next_period["quantiles"]
    paths = portfolio.simulate(12, paths=1000, seed=7, levels=simulation["levels"])
    assert paths.quantiles.to_numpy().T.tolist() == simulation["quantiles"]


def test_the_record_depends_on_the_seed_alone(delinquency):
    first, again, other = (
        run(delinquency, seed, start="2020Q1", warm_up=1, paths=100).record["portfolio"]
        for seed in (1, 1, 2)
    )
    assert first == again
    assert first["start"] == "2020Q2"
    assert [key for key in first if first[key] != other[key]] == ["simulation"]


def test_a_flow_with_jumps_is_fitted_stored_and_shown(tmp_path, monkeypatch):
    monkeypatch.setattr("calib.portfolio.likelihood._JUMP_STARTS", [(0.25, -1.5)])  # for speed
    jumps = {"jump_rate": 0.5, "jump_mean": -0.25, "jump_sigma": 0.15}
    keys = {f"individual_{name}": value for name, value in jumps.items()}
    losses, _ = history(ALL_JUMPS, 40, seed=2)
    keys |= {"grid_resolution": 3, "warm_up": 0, "paths": 100, "steps": 2}
    part = run(losses, measure="flow", common="jumps", **keys)
    assert "portfolio-stock-proxy" not in codes(part)
    assert "portfolio-few-paths" in codes(part)
    portfolio = load_portfolio(write(tmp_path, part.record))
    assert portfolio.individual == ALL_JUMPS.individual
    assert portfolio.common.jump_rate == part.record["portfolio"]["estimates"]["common_jump_rate"]
    html = render(Page("t", "s", [], part.sections()))
    assert "Common jumps a year" in html
    assert "Cumulative" in html
    assert "reads the series as a flow" in html
    assert "cumulative_loss" in part.tables["portfolio_paths"]


def test_a_result_that_rests_on_the_newcomers_is_flagged(delinquency):
    # With losses this low, a wider spread has the newcomers' own defaults explain them all.
    assert "portfolio-newcomers-matter" in codes(run(delinquency[60:100] / 100, warm_up=2))


def test_a_refusal_names_the_section(delinquency):
    with pytest.raises(CalibError, match=r"\[portfolio\].*loses mass"):
        run(delinquency, grid_upper=1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"newcomers_share": 0.1}, "Did you mean 'newcomer_share'"),
        ({"newcomer_share": 20}, "newcomer_share is 20"),
        ({"paths": 10**6, "steps": 600}, "set paths to 33,333 or fewer"),
        ({"levels": [99]}, "levels.0 is 99"),
        ({"individual_jump_mean": -0.1}, "Give both or neither"),
    ],
)
def test_a_bad_key_is_named(keys, words):
    with pytest.raises(CalibError, match=words):
        PortfolioSpec.parse(keys, "study.toml")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mu": "high"}, "mu is 'high'"),
        ({"newcomer_share": 2}, "newcomer_share must"),
        ({"period": "soon"}, "'soon' is not understood"),
        ({"common": {"sigma": -1}}, "in common: .*sigma"),
        ({"state": {"spacing": 0.02, "masses": [0.5]}}, "sums to 1"),
    ],
)
def test_a_damaged_model_is_refused(part, tmp_path, change, words):
    write(tmp_path, {"portfolio": {"model": part.record["portfolio"]["model"] | change}})
    with pytest.raises(CalibError, match=f"portfolio.model.*{words}"):
        load_portfolio(tmp_path)


def test_a_run_without_the_section_is_refused(tmp_path):
    with pytest.raises(CalibError, match=r"Add \[portfolio\]"):
        load_portfolio(write(tmp_path, {}))


def test_a_persistent_factor_is_stored_backtested_and_shown(delinquency, tmp_path):
    quick = {"warm_up": 1, "grid_resolution": 3, "paths": 100}
    part = run(delinquency["1998Q1":"2014Q4"], persistent=True, **quick)
    assert all(finding.severity != "serious" for finding in part.findings)
    assert "portfolio-bands-too-narrow" in codes(part)
    record = part.record["portfolio"]
    assert {x["method"] for x in record["backtest"]} == {"persistent", "independent", "random walk"}
    portfolio = load_portfolio(write(tmp_path, part.record))
    assert portfolio.persistence[0] == record["estimates"]["persistence_1"]
    assert portfolio.loss_distribution().mean == record["next_period"]["mean"]
    html = render(Page("t", "s", [], part.sections()))
    assert "How past forecasts did" in html
    assert "Autoregression of the common factor, lag 1" in html


def test_a_history_too_short_for_a_backtest_says_so(delinquency):
    part = run(delinquency, start="2020Q1", warm_up=1, persistent=True)
    assert "portfolio-no-backtest" in codes(part)
    assert "portfolio_backtest" not in part.tables

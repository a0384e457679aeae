"""The report's section on how the factor model was fitted, and how it stands up to tests."""

from calib.common.formats import number, p_value, percent
from calib.factors.backtest import VARIABLE_WORDS, FactorBacktest
from calib.factors.drivers import TRANSFORM_WORDS
from calib.factors.fit import FactorFit
from calib.factors.model import FORM_WORDS
from calib.factors.process import FACTORS
from calib.factors.sigma_rule import SigmaRule
from calib.periods import PERIOD_NAMES, periods_per_year
from calib.report.blocks import Block, Folded, Heading, Section, Table
from calib.sections.factor_model.charts import backtest_chart, factor_chart, response_chart, titles
from calib.sections.factor_model.pages import milestones
from calib.sections.factor_model.results import Outlook


def fit_section(outlook: Outlook) -> Section:
    fit, backtest = outlook.fit, outlook.backtest
    blocks: list[Block] = [_inputs(outlook), factor_chart(fit)]
    if backtest:
        blocks += [
            Heading("Backtest"),
            _verdict(backtest),
            backtest_chart(fit, backtest),
            _scores(fit, backtest),
        ]
    blocks += [Heading("Equations and tests"), _coefficients(fit), _tests(fit), _johansen(fit)]
    if fit.criteria is not None:
        blocks.append(Folded("The choice of lags", [_criteria(fit)]))
    blocks.append(Folded("Impulse responses", [response_chart(outlook)]))
    return Section("Factor model fit and backtest", blocks)


def _inputs(outlook: Outlook) -> str:
    fit, rule = outlook.fit, outlook.fit.options.sigma
    sentences = [_lgd_origin(outlook)]
    if count := int(fit.sample.limited.to_numpy().sum()):
        sentences.append(
            f"Values moved to a stated floor or cap, and marked with a cross: {count}."
        )
    origin = "as the study states"
    if isinstance(rule, SigmaRule):
        origin = (
            f"from a property's own volatility of {percent(rule.volatility)} a year, a term of "
            f"{rule.term:g} years and the mean default rate"
        )
    sentences.append(f"σ is {number(fit.sigma, 3)}, {origin}.")
    for x in fit.process.drivers:
        taken = f", taking the {x.aggregate} value of each period" if x.aggregate else ""
        sentences.append(
            f"The driver {x.name} enters as its {TRANSFORM_WORDS[x.transform]}, at "
            f"lag{'s' * (len(x.lags) > 1)} {', '.join(map(str, x.lags))}{taken}."
        )
    return " ".join(sentences)


def _lgd_origin(outlook: Outlook) -> str:
    lgd_from, annualised = outlook.fit.sample.lgd_from, outlook.fit.process.annualised
    if lgd_from != "loss_rate":
        return "LGD is as supplied." if lgd_from == "lgd" else "LGD is 1 less the recovery rate."
    text = "LGD is a proxy: the loss rate over the default rate."
    per_year = periods_per_year(outlook.forecast.index)
    if per_year == 1:
        return text
    basis = "annual rates" if annualised else f"flows of one {PERIOD_NAMES[per_year]}"
    if outlook.loss_rate_annualised == annualised:
        return f"{text} Both are read as {basis}, so neither is rescaled."
    verb = "multiplied" if annualised else "divided"
    return f"{text} The loss rate is first {verb} by {per_year}, so that both are {basis}."


def _verdict(backtest: FactorBacktest) -> str:
    origins, scores = backtest.origins, backtest.scores
    wins = (scores["rmse"] < scores["rmse_random_walk"]).groupby(scores["variable"])
    results = [f"{won.sum()} of {len(won)} horizons for {VARIABLE_WORDS[x]}" for x, won in wins]
    skipped = len(backtest.skipped)
    return (
        f"The model is fitted again at each of {len(origins)} origins, {origins[0]} to "
        f"{origins[-1]}, on the data up to then. Any drivers are forecast too. "
        + (f"Origins skipped because it could not be fitted: {skipped}. " if skipped else "")
        + "The rival is a random walk, which predicts no change. The model beats it at "
        f"{results[0]}, {results[1]} and {results[2]}."
    )


def _scores(fit: FactorFit, backtest: FactorBacktest) -> Table:
    per_year, scores = periods_per_year(fit.factors.index), backtest.scores
    shown = scores[scores["step"].isin(milestones(scores["step"].max(), per_year))]
    rows = [
        [
            titles(fit)[row.variable],
            str(row.step),
            str(row.forecasts),
            percent(row.rmse),
            percent(row.rmse_random_walk),
            number(row.ratio, 3),
            "model" if row.rmse < row.rmse_random_walk else "random walk",
            f"{row.coverage:.0%}",
        ]
        for row in shown.itertuples()
    ]
    header = ["Variable", f"{PERIOD_NAMES[per_year].title()}s ahead", "Forecasts", "Model"]
    return Table(
        "Root mean squared errors out of sample",
        [*header, "Random walk", "Ratio", "Better", f"In the {100 * backtest.level:g}% band"],
        rows,
        text_columns=(0, 6),
        note="The data are today's, so later revisions to them are not undone.",
    )


def _coefficients(fit: FactorFit) -> Table:
    cells = fit.tidy().set_index(["equation", "term"])
    rows = [
        [
            term,
            *(
                text
                for f in FACTORS
                for text in (
                    number(cells.at[(f, term), "estimate"]),
                    f"{cells.at[(f, term), 't']:.2f}",
                )
            ),
        ]
        for term in fit.params.index
    ]
    y, i = (fit.covariance.at[f, f] ** 0.5 for f in FACTORS)
    note = (
        f"{fit.nobs} observations. The shocks have standard deviations {number(y, 3)} and "
        f"{number(i, 3)}, and correlation {fit.covariance.at['Y', 'I'] / y / i:.2f}. The largest "
        f"estimated root is {fit.diagnostics.roots[0]:.3f}, so the model is "
        f"{'stable' if fit.diagnostics.stable else 'explosive'}."
    )
    if fit.beta is not None:
        note += f" The error correction is last period's Y {fit.beta['I']:+.4g} I."
    change = "" if fit.options.form == "levels" else "Δ"
    header = ["Term", f"{change}Y equation", "t", f"{change}I equation", "t"]
    return Table(fit.description, header, rows, note=note)


def _tests(fit: FactorFit) -> Table:
    tests = fit.diagnostics
    named = [("Portmanteau", tests.whiteness), ("Jarque–Bera", tests.normality)]
    rows = [
        [
            name,
            test.null,
            number(test.statistic, 3),
            test.distribution,
            p_value(test.p_value),
            "rejected" if test.rejected else "not rejected",
        ]
        for name, test in [*named, *(("Granger", test) for test in tests.granger)]
    ]
    return Table(
        "Residuals and causality",
        ["Test", "Null", "Statistic", "Against", "p-value", "At 5%"],
        rows,
        text_columns=(0, 1, 3, 5),
        note="The Granger tests are only approximate when a root is near 1. A driver's test "
        "covers all its terms, that of the same period included.",
    )


def _johansen(fit: FactorFit) -> Block:
    test = fit.diagnostics.johansen
    if test is None:
        return "The factors vary too little for Johansen's test."
    nulls = ("No combination of Y and I is stationary", "At most one is")
    rows = [
        [null, f"{trace:.2f}", f"{point:.2f}", "rejected" if trace > point else "not rejected"]
        for null, trace, point in zip(nulls, test.trace, test.critical_values, strict=True)
    ]
    return Table(
        "Johansen's test of the form",
        ["Null", "Trace", "5% point", "At 5%"],
        rows,
        text_columns=(0, 3),
        note=f"The rank is {test.rank}, which points to a {FORM_WORDS[test.suggested_form]}. The "
        "test leaves out any drivers, and is a guide only.",
    )


def _criteria(fit: FactorFit) -> Table:
    assert fit.criteria is not None
    rows = [
        [f"{lags}{' (chosen)' * (lags == fit.lags)}", *(f"{x:#.5g}" for x in row)]
        for lags, row in fit.criteria.iterrows()
    ]
    return Table(
        f"The lowest {fit.options.criterion.upper()} decides",
        ["Lags", *(name.upper() for name in fit.criteria)],
        rows,
        note="All are fitted to the same periods. The search stops where an equation would have "
        "under three observations a coefficient.",
    )

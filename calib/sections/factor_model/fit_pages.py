"""The report's section on how the factor model was fitted, and how it stands up to tests."""

from calib.common.formats import counted, number
from calib.factors.anchored.estimate import KEPT, TRIED
from calib.factors.charts import response_chart
from calib.factors.choices import FORM_WORDS
from calib.factors.drivers import TRANSFORM_WORDS
from calib.factors.fit import FactorFit
from calib.factors.process import FACTORS
from calib.factors.validation.backtest import VARIABLE_WORDS, FactorBacktest
from calib.periods import PERIOD_NAMES, periods_per_year
from calib.report.blocks import Block, Folded, Section, Table
from calib.sections.factor_model.charts import backtest_chart, factor_chart
from calib.sections.factor_model.headlines import coefficient_cells, milestones, share, sigma_words
from calib.sections.factor_model.outputs import Results


def fit_section(results: Results) -> Section:
    """The backtest's verdict, and all else folded."""
    fit, backtest = results.fit, results.backtest
    blocks: list[Block] = []
    if backtest:
        blocks += [
            _verdict(backtest),
            Folded("The backtest", [backtest_chart(fit, backtest), _scores(fit, backtest)]),
        ]
    equations = [_effects(fit) if fit.sample.anchored else _coefficients(fit), _tests(fit)]
    if fit.criteria is not None:
        equations.append(_criteria(fit))
    period = PERIOD_NAMES[periods_per_year(fit.factors.index)]
    blocks += [
        Folded("The inputs and the factors", [_inputs(results), factor_chart(fit)]),
        Folded("Equations and tests", equations),
        Folded("Impulse responses", [response_chart(results.responses, period)]),
    ]
    return Section(f"The {fit.sample.model_name}: its fit and backtest", blocks)


def _inputs(results: Results) -> str:
    fit = results.fit
    sentences = [_lgd_origin(results)]
    if count := int(fit.sample.limited.to_numpy().sum()):
        how = "read as censored" if fit.sample.anchored else "moved to a stated floor or cap"
        sentences.append(f"Values {how}, and marked with a cross: {count}.")
    sentences.append(sigma_words(results))
    for x in fit.process.drivers:
        taken = f", taking the {x.aggregate} value of each period" if x.aggregate else ""
        how = f"at {'lags' if len(x.lags) > 1 else 'lag'} {', '.join(map(str, x.lags))}"
        if fit.sample.anchored:
            role = "favourable" if x.sign > 0 else "adverse"
            how = f"and is {'the collateral' if x.name == fit.sample.inputs.collateral else role}"
        words = TRANSFORM_WORDS[x.transform]
        sentences.append(f"The driver {x.name} enters as its {words}, {how}{taken}.")
    return " ".join(sentences)


def _lgd_origin(results: Results) -> str:
    lgd_from, annualised = results.fit.sample.lgd_from, results.fit.process.annualised
    if lgd_from != "loss_rate":
        return "LGD is as supplied." if lgd_from == "lgd" else "LGD is 1 less the recovery rate."
    text = "LGD is a proxy: the loss rate over the default rate."
    per_year = periods_per_year(results.forecast.index)
    if per_year == 1:
        return text
    basis = "a year" if annualised else f"a {PERIOD_NAMES[per_year]}"
    if results.spec.loss_rate and results.spec.loss_rate.annualised == annualised:
        return f"{text} The loss rate is that of {basis}, and is not rescaled."
    verb = "multiplied" if annualised else "divided"
    return f"{text} The loss rate is first {verb} by {per_year}, to give that of {basis}."


def _verdict(backtest: FactorBacktest) -> str:
    origins, scores = backtest.origins, backtest.scores
    furthest = scores[scores["step"] == scores["step"].max()].set_index("variable")
    ahead = counted(int(furthest["step"].max()), PERIOD_NAMES[periods_per_year(origins)])
    errors, held = [], []
    for row in furthest.itertuples():
        errors.append(f"{number(row.crps_ratio, 2)} for {VARIABLE_WORDS[row.Index]}")
        held.append(f"{row.coverage:.0%} for {VARIABLE_WORDS[row.Index]}")
    text = (
        f"The model was fitted again at {len(origins)} past dates, {origins[0]} to {origins[-1]}, "
        "on the data up to each. Any drivers were forecast too. "
    )
    if backtest.skipped:
        text += f"It could not be fitted at {counted(len(backtest.skipped), 'other date')}. "
    return (
        f"{text}{ahead} ahead, its error over a random walk's was {', '.join(errors)}. Below 1, "
        f"the model is the better. The share of outcomes that its {100 * backtest.level:g}% bands "
        f"held was {', '.join(held)}."
    )


def _scores(fit: FactorFit, backtest: FactorBacktest) -> Table:
    per_year, scores = periods_per_year(fit.factors.index), backtest.scores
    shown = scores[scores["step"].isin(milestones(scores["step"].max(), per_year))]
    rows = []
    for row in shown.itertuples():
        errors = share(row.rmse), share(row.rmse_random_walk)
        ratios = number(row.ratio, 3), number(row.crps_ratio, 3)
        counts = str(row.step), str(row.forecasts)
        rows.append([fit.titles[row.variable], *counts, *errors, *ratios, f"{row.coverage:.0%}"])
    header = ["Variable", f"{PERIOD_NAMES[per_year].title()}s ahead", "Forecasts", "RMSE"]
    header += ["Random walk's", "RMSE ratio", "CRPS ratio"]
    return Table(
        "Errors out of sample",
        [*header, f"In the {100 * backtest.level:g}% band"],
        rows,
        note="RMSE is the root mean squared error of the mean. CRPS, the continuous ranked "
        "probability score, judges the whole distribution. The data are today's, so "
        "later revisions to them are not undone.",
    )


def _effects(fit: FactorFit) -> Table:
    cells = fit.tidy().set_index(["term", "equation"])
    rows = [
        [term, *(number(x, 3) for f in FACTORS for x in cells.loc[(term, f)])]
        for term in fit.params.index
    ]
    return Table(
        "The economy's effect on each factor",
        ["Term", *(name for f in FACTORS for name in (f"On {f}", "Error", "Prior"))],
        rows,
        note=f"Each is the mean of the best {KEPT} of {TRIED} specifications, with its sign "
        "imposed. A high factor is good news. The gap is the log price less its recent average, "
        "and the fall is its drop from the peak, less repayments. Any other driver enters less its "
        "own recent average. Prior is what the effect would be with no data.",
    )


def _coefficients(fit: FactorFit) -> Table:
    header, *rows = coefficient_cells(fit)
    y, i = (fit.covariance.at[f, f] ** 0.5 for f in FACTORS)
    note = (
        f"{fit.nobs} observations, with a log-likelihood of {fit.llf:.2f}. "
        f"The shocks have standard deviations {number(y, 3)} and "
        f"{number(i, 3)}, and correlation {fit.covariance.at['Y', 'I'] / y / i:.2f}. The largest "
        f"estimated root is {fit.diagnostics.roots[0]:.3f}, so the model is "
        f"{'stable' if fit.diagnostics.stable else 'explosive'}."
    )
    if fit.beta is not None:
        note += f" The error correction is last period's Y {fit.beta['I']:+.4g} I."
    return Table(fit.description, header, rows, note=note)


def _tests(fit: FactorFit) -> Table:
    header, *rows = fit.diagnostics.cells()
    note = (
        "The Granger tests are only approximate when a root is near 1. A driver's test covers all "
        "its terms, that of the same period included."
    )
    if fit.sample.anchored:
        note = (
            "A driver's test asks whether the data alone want the effect that it is given. It is "
            "lenient, as the same data chose the specifications."
        )
    elif test := fit.diagnostics.johansen:
        note += (
            f" Johansen's rank is {test.rank}, which points to a {FORM_WORDS[test.suggested_form]}"
            ". That test leaves out any drivers, and is a guide only."
        )
    else:
        note += " The factors vary too little for Johansen's test."
    return Table("Residuals, causality and form", header, rows, (0, 1, 3, 5), note)


def _criteria(fit: FactorFit) -> Table:
    assert fit.criteria is not None
    rows = [
        [f"{lags} (chosen)" if lags == fit.lags else str(lags), *(f"{x:#.5g}" for x in row)]
        for lags, row in fit.criteria.iterrows()
    ]
    return Table(
        f"The lowest {fit.options.criterion.upper()} decides",
        ["Lags", *(name.upper() for name in fit.criteria)],
        rows,
        note="All are fitted to the same periods. The search stops where an equation would have "
        "under three observations a coefficient.",
    )

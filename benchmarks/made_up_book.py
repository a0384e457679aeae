"""A made-up book of mortgages, and the same book a quarter later. No loan in it is real.

``python -m benchmarks.made_up_book`` writes the two tapes that are bundled in data/.
"""

from pathlib import Path

import numpy as np
import pandas as pd

_REGIONS = {"North": 0.2, "East": 0.25, "South": 0.35, "West": 0.2}
_OLDEST = 15 * 12
"""Months since the oldest loan was made."""
_TYPICAL_PD = {1: 0.002, 2: 0.04}
_TO_STAGE_2, _BACK_TO_STAGE_1, _CURED, _SOLD, _REPAID, _LENT = 0.012, 0.12, 0.08, 0.1, 0.02, 0.025
"""What happens in a quarter, as shares of the loans to which it can."""


def made_up_book(count: int, prices: pd.Series, seed: int = 0, home: float = 3e5) -> pd.DataFrame:
    """Loans of up to 15 years' age, at the end of ``prices``. ``home`` is a typical value today.

    About nine in ten are in stage 1, and one in a hundred is in stage 3.
    """
    rng = np.random.default_rng(seed)
    ages = np.minimum(rng.exponential(55, count), _OLDEST * rng.uniform(0.6, 1, count))
    book = _lent(rng, ages.astype(int), prices, home, first_id=1)
    stage = rng.choice([1, 2, 3], count, p=[0.89, 0.10, 0.01])
    return book.assign(stage=stage, pd=_pds(rng, stage))


def a_quarter_later(
    book: pd.DataFrame, prices: pd.Series, seed: int = 1, home: float = 3e5
) -> pd.DataFrame:
    """The book at the end of ``prices``: loans have been repaid, restaged, rescored and lent."""
    rng, count = np.random.default_rng(seed), len(book)
    before, draw = book["stage"].to_numpy(), rng.random(count)
    defaulted = (before != 3) & (rng.random(count) < 1 - (1 - book["pd"].to_numpy()) ** 0.25)
    stage = np.select(
        [
            defaulted,
            (before == 1) & (draw < _TO_STAGE_2),
            (before == 2) & (draw < _BACK_TO_STAGE_1),
            (before == 3) & (draw < _CURED),
        ],
        [3, 2, 1, 2],
        before,
    )
    rescored = np.minimum(book["pd"] * rng.lognormal(0, 0.1, count), 0.6).round(5)
    months = book["remaining_months"].to_numpy()
    paying = (book["repayment"] == "annuity").to_numpy() & (stage != 3)
    left = _still_owed(book["interest_rate"].to_numpy(), months, 3)
    later = book.assign(
        balance=(book["balance"] * np.where(paying, left, 1)).round(),
        remaining_months=months - 3,
        stage=stage,
        pd=np.select([stage == 3, stage == before], [1, rescored], _pds(rng, stage)),
    )
    gone = (rng.random(count) < np.where(before == 3, _SOLD, _REPAID)) | (months <= 3)
    ages = rng.integers(0, 3, round(_LENT * count))
    new = _lent(rng, ages, prices, home, first_id=int(book["loan_id"].iloc[-1][1:]) + 1)
    new = new.assign(stage=1, pd=_pds(rng, np.ones(len(new), int)))
    return pd.concat([later[~gone], new], ignore_index=True)


def _lent(
    rng: np.random.Generator, ages: np.ndarray, prices: pd.Series, home: float, first_id: int
) -> pd.DataFrame:
    """Loans made so many months ago, each with the valuation that it was made on."""
    count, today = len(ages), prices.index[-1].asfreq("M", "end")
    made = pd.period_range(end=today, periods=_OLDEST + 1)[::-1]
    then = prices.reindex(made.asfreq(prices.index.freq)).to_numpy()[ages] / prices.iloc[-1]
    value = np.round(home * then * rng.lognormal(0, 0.45, count), -3)
    let = rng.random(count) < 0.14
    interest_only = rng.random(count) < np.where(let, 0.75, 0.06)
    share = np.minimum(0.2 + 0.77 * rng.beta(4, 1.9, count), np.where(interest_only, 0.75, 0.95))
    term = 12 * rng.choice([20, 25, 30, 35], count, p=[0.15, 0.35, 0.4, 0.1])
    rate = np.round(rng.normal(0.046, 0.009, count).clip(0.015, 0.09) + 0.005 * let, 4)
    left = np.where(interest_only, 1, _still_owed(rate, term, ages))
    return pd.DataFrame(
        {
            "loan_id": [f"M{number:07d}" for number in range(first_id, first_id + count)],
            "region": rng.choice(list(_REGIONS), count, p=list(_REGIONS.values())),
            "purpose": np.where(let, "Let", "Home"),
            "balance": np.round(value * share * left),
            "collateral": value,
            "valuation_date": made.astype(str).to_numpy()[ages],
            "interest_rate": rate,
            "remaining_months": term - ages,
            "repayment": np.where(interest_only, "interest-only", "annuity"),
        }
    )


def _still_owed(rate: np.ndarray, term: np.ndarray, paid: np.ndarray | int) -> np.ndarray:
    """The share of an annuity that is left after ``paid`` of its ``term`` months."""
    monthly = np.log1p(rate / 12)
    return np.expm1(monthly * (paid - term)) / np.expm1(-monthly * term)


def _pds(rng: np.random.Generator, stage: np.ndarray) -> np.ndarray:
    typical = np.where(stage == 1, _TYPICAL_PD[1], _TYPICAL_PD[2])
    drawn = np.minimum(typical * rng.lognormal(-0.3, 0.8, len(stage)), 0.6).round(5)
    return np.where(stage == 3, 1, drawn)


def us_prices() -> pd.Series:
    """The bundled index, to its last value."""
    table = pd.read_csv(Path(__file__).parents[1] / "data" / "us_mortgages.csv", index_col=0)
    prices = table["house_price_index"].dropna()
    return prices.set_axis(pd.PeriodIndex(prices.index, freq="Q"))


def bundled_books() -> dict[str, pd.DataFrame]:
    """The bundled tapes, by their files' names."""
    prices = us_prices()
    first = made_up_book(2000, prices[:"2025Q1"])
    second = a_quarter_later(first, prices[:"2025Q2"])
    return {"example_book_2025Q1.csv": first, "example_book_2025Q2.csv": second}


if __name__ == "__main__":
    for name, tape in bundled_books().items():
        tape.to_csv(Path("data") / name, index=False, float_format="%.10g", lineterminator="\n")

import pandas as pd
import pytest

import calib


@pytest.fixture(scope="session")
def us(data):
    table = pd.read_csv(data / "us_mortgages.csv", index_col=0)
    table.index = pd.PeriodIndex(table.index, freq="Q")
    return table.delinquency_rate / 100, table.house_price_index.dropna()


@pytest.fixture(scope="session")
def outlook(us):
    """Both series end at 2019Q4."""
    return calib.fit_outlook(*us, as_of="2019Q4")


@pytest.fixture(scope="session")
def drivers(data):
    table = pd.read_csv(data / "us_economy.csv", index_col=0)
    table.index = pd.PeriodIndex(table.index, freq="Q")
    return {"consumer_prices": table.consumer_prices, "unemployment": table.unemployment_rate / 100}

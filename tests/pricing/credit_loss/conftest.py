from tests.valuation.tables import shared_tables  # noqa: F401

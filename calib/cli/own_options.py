"""The options with which calib init and calib fit describe a user's own files."""

from typing import Annotated, Any, NamedTuple

import typer


class File(NamedTuple):
    """How the commands speak of the file behind one table of a study."""

    argument: str
    prefix: str
    """Of its other options, as "rate" is in --rate-column."""
    holds: str


FILES = {
    "default_rate": File("rates", "rate", "rates"),
    "house_price": File("prices", "price", "prices"),
    "consumer_prices": File("consumer_prices", "cpi", "consumer prices"),
    "unemployment": File("unemployment", "unemployment", "unemployment rates"),
    "loans": File("loans", "loan", "loans"),
}


def flag(table: str, option: str) -> str:
    """The option that sets a key, such as ``column``, of one table."""
    if (table, option) == ("default_rate", "unit"):
        return "--unit"
    return f"--{FILES[table].prefix}-{option}"


def text_option(metavar: str, meaning: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel=panel)


def _driver(metavar: str, meaning: str) -> Any:
    return text_option(metavar, meaning, "Consumer prices and unemployment (optional)")


def _book(metavar: str, meaning: str) -> Any:
    return text_option(metavar, meaning, "Your book of loans (optional)")


Text = str | None
Texts = list[str] | None
Unit = Annotated[Text, text_option("UNIT", "Of the rates: percent, fraction or basis-points.")]
RateColumn = Annotated[Texts, text_option("NAME", "The column of rates. Repeat it to sum columns.")]
PriceColumn = Annotated[Text, text_option("NAME", "The column of prices.")]
BlankAsZero = Annotated[Texts, text_option("NAME", "A summed column whose blanks count as zero.")]
RateWhere = Annotated[Texts, text_option("K=V", "Keep rows whose K is V. Repeat it for a list.")]
PriceWhere = Annotated[Texts, text_option("K=V", "The same, for prices. It follows the rates'.")]
RateSheet = Annotated[Text, text_option("NAME", "The sheet of rates.")]
PriceSheet = Annotated[Text, text_option("NAME", "The sheet of prices.")]
RateSet = Annotated[Texts, text_option("KEY=V", "Another key of the study, as fill=linear.")]
PriceSet = Annotated[Texts, text_option("KEY=V", "The same, for prices.")]
DateFormat = Annotated[Text, text_option("FORMAT", "For every series, as in %d/%m/%Y.")]
Decimal = Annotated[Text, text_option("MARK", "For every series: . or ,")]
Encoding = Annotated[Text, text_option("NAME", "For every series, as in cp1251.")]
Missing = Annotated[Texts, text_option("MARK", "For every series: it means no value, as -999.")]
Zero = Annotated[Texts, text_option("MARK", "For every series: it means zero, as a dash may.")]
Start = Annotated[Text, text_option("PERIOD", "Use nothing earlier.")]
MappingName = Annotated[str, text_option("NAME", "euler or exact.")]
Drift = Annotated[str, text_option("NAME", "Of log prices: test, free or zero.")]
Rounding = Annotated[
    Text, text_option("STEP", "The rates' rounding, as a fraction such as 0.0001, or auto.")
]

ConsumerPrices = Annotated[Text, _driver("FILE", "A consumer price index (CPI), on any base.")]
Unemployment = Annotated[Text, _driver("FILE", "The unemployment rate.")]
DriverColumn = Annotated[Text, _driver("NAME", "Its column.")]
DriverWhere = Annotated[Texts, _driver("K=V", "Keep its rows whose K is V.")]
DriverSheet = Annotated[Text, _driver("NAME", "Its sheet.")]
DriverUnit = Annotated[Text, _driver("UNIT", "percent or fraction.")]
DriverSet = Annotated[Texts, _driver("KEY=V", "Another key of its table, as fill=linear.")]

Loans = Annotated[Text, _book("FILE", "A tape with a row for each loan, for the allowance.")]
Currency = Annotated[Text, _book("CODE", "Of the tape's amounts, such as GBP.")]
LoanColumn = Annotated[Texts, _book("INPUT=HEADER", "An input's column, as balance=UPB.")]
LoanUnit = Annotated[Texts, _book("INPUT=UNIT", "A column's unit, as interest_rate=percent.")]
LoanWhere = Annotated[Texts, _book("K=V", "Keep the loans whose K is V.")]
LoanSheet = Annotated[Text, _book("NAME", "The sheet of loans.")]
LoanSet = Annotated[Texts, _book("KEY=V", "Another key, as cure=0.5 or scale.balance=1000.")]

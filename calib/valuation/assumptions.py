"""What a default costs where the bank has not said, and how much two assumptions matter.

Release 0.2.0 had no floor under the LGD. Its runs, and anything that states all six of its
assumptions, keep their numbers: for them the floor is 0 unless it is stated.
"""

from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from calib.common.formats import amount, percent
from calib.findings import Finding
from calib.pricing.credit_loss.balances import amortising_interest, outstanding
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS
from calib.remedies import Remedy
from calib.valuation.completion import Book

_FIRST_SIX = {"dispersion", "sale_discount", "cost", "cure", "liquidation", "prepayment"}
_COVER_ENDS = 0.78
"""The share of the original value at which US law ends the cover that a borrower pays for."""
_MATERIAL = 0.05
_MOST_TRIED, _SAMPLE = 50_000, 10_000
"""Of more loans than the first, a finding's size is measured on an evenly spaced sample."""

Loss = Callable[[Book], np.ndarray]
"""Gives each loan's expected credit loss."""


def defaults_for(stated: Collection[str], predates_floor: bool) -> dict[str, float]:
    """Give the assumptions that calib makes because they are not stated. Any other one is 0.

    Args:
        stated: The names of the inputs that the tape, the study or the user gives.
        predates_floor: Whether the market comes from a run of 0.2.0 or earlier.
    """
    left = [name for name in ASSUMPTIONS if name not in stated]
    if predates_floor or not _FIRST_SIX.intersection(left):
        left = [name for name in left if name in _FIRST_SIX]
    return {name: value for name in left if (value := INPUTS[name].default)}


def default_findings(defaults: Mapping[str, float]) -> Iterator[Finding]:
    """Warn for as long as any ``defaults`` are in use."""
    if defaults:
        values = ", ".join(f"{name} {value:g}" for name, value in defaults.items())
        yield Finding.of(
            "ecl-default-assumptions",
            "warning",
            f"The loss rests on calib's defaults, not the bank's own figures: {values}.",
            "They come from US evidence. State each in the study's [loans], in a column or as an "
            "option; calib.fit_lgd_curve estimates dispersion, sale_discount and fixed_cost from "
            "workouts.",
        )


def lapsed_floor(
    book: Book, ecl: np.ndarray, loss: Loss, predates_floor: bool
) -> Iterator[Finding]:
    """Say what the default floor would add, to loans that have none though none was declined."""
    floor = INPUTS["lgd_floor"].default
    assert floor
    tried, scale = _sample(book.loans["balance"] > 0)
    if not tried.any():
        return
    added = scale * (loss(book.only(tried).changed(lgd_floor=floor)) - ecl[tried]).sum()
    if added <= 1e-3 * ecl.sum():
        return
    why = "dispersion, sale_discount, cost, cure, liquidation and prepayment are all stated"
    if predates_floor:
        why = "the run was made by calib 0.2.0 or earlier"
    yield Finding.of(
        "ecl-no-lgd-floor",
        "warning",
        f"The LGD has no floor. The usual one, {floor:.0%}, would add {_size(added, scale)} and "
        f"make the loss {_size(ecl.sum() + added, scale)}.",
        f"None applies by default, as {why}. Yet even well-secured defaults lose money.",
        [
            Remedy("To apply it", {"lgd_floor": floor}),
            Remedy("To accept the loss as it is", {"lgd_floor": 0}),
        ],
    )


def insurance_findings(book: Book, ecl: np.ndarray, loss: Loss) -> Iterator[Finding]:
    """Say how the loss would change if the cover had the terms of US mortgage insurance."""
    insured = (book.loans["insurance"] > 0) | (book.loans["insurance_share"] > 0)
    if not (insured.any() and ecl.sum() > 0):
        return
    tried, scale = _sample(insured)
    some = book.only(tried)
    loans = some.loans
    interest, wait = loans["interest_rate"], loans["liquidation"]
    discount = (1 + interest / 12) ** (-12 * wait)
    of_the_claim = {
        "insurance": discount * loans["insurance"],
        "insurance_share": discount
        * loans["insurance_share"]
        * (1 + loans["cost"] + interest * wait),
    }
    for_life = loss(some.changed(**of_the_claim))
    uninsured = {"insurance": 0.0, "insurance_share": 0.0}
    covered, while_covered = _while_covered(some)
    paid = loss(while_covered.changed(**uninsured)) - loss(while_covered.changed(**of_the_claim))
    until_it_ends = loss(some.changed(**uninsured)) - covered * paid

    by_terms = scale * (for_life - ecl[tried]).sum()
    by_ending = scale * (until_it_ends - for_life).sum()
    change = by_terms + by_ending
    yield Finding.of(
        "ecl-insurance-simplified",
        "warning" if abs(change) > _MATERIAL * ecl.sum() else "info",
        f"On the terms of US mortgage insurance, the loss would be {_size(abs(change), scale)} "
        f"({percent(abs(change) / ecl.sum(), 2)}) {'higher' if change > 0 else 'lower'}.",
        f"calib counts the cover on {insured.sum():,} of the loans undiscounted and for life, and "
        "a share as one of the balance. US cover is a share of the claim, with its interest and "
        f"costs, and is paid at the sale: that would {'add' if by_terms > 0 else 'take off'} "
        f"{_size(abs(by_terms), scale)}. It ends at {_COVER_ENDS:.0%} of the original value, for "
        f"which the tape's stands in: that would add {_size(max(by_ending, 0), scale)}.",
    )


def _while_covered(book: Book) -> tuple[np.ndarray, Book]:
    """Say which loans have US cover today, and cut each one's term to the months that have it.

    What is then still owed becomes a balloon, so the balance runs down just as before.
    """
    loans = book.loans
    term, balloon, interest = (
        loans["remaining_months"],
        loans["balloon"],
        amortising_interest(loans),
    )

    def owed(month: np.ndarray) -> np.ndarray:
        return balloon + outstanding(loans["balance"] - balloon, interest, term, month)

    months = np.zeros(len(term))
    for step in 2 ** np.arange(10, -1, -1):  # a binary search for the last month with cover
        later = months + step
        has_cover = (later <= term) & (owed(later) > _COVER_ENDS * loans["valuation"])
        months = np.where(has_cover, later, months)
    covered = (months > 0) | (loans["stage"] == 3)  # cover does not end during a default
    months = np.maximum(months, 1)
    return covered, book.changed(remaining_months=months, balloon=owed(months + 1))


def _sample(among: np.ndarray) -> tuple[np.ndarray, float]:
    """Choose which of these loans to try, and give the number that each stands for."""
    if among.sum() <= _MOST_TRIED:
        return among, 1.0
    tried = among & (np.cumsum(among) % (among.sum() // _SAMPLE) == 0)
    return tried, among.sum() / tried.sum()


def _size(value: float, scale: float) -> str:
    return amount(value, 3) if scale == 1 else f"about {amount(float(f'{value:.2g}'), 2)}"

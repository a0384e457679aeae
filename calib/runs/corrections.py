"""Stored figures that a release corrected, so that ``verify`` can name them in an earlier run."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from calib.errors import listing
from calib.pricing.overrides import bounds_from
from calib.review.moves import PARTS
from calib.review.snapshot import Snapshot
from calib.review.triage import LIMIT, Breach
from calib.runs.differences import Gap, unrecorded_findings
from calib.runs.releases import Release
from calib.sections.kind import CONSUMER_PRICES, PRICE, Record, at
from calib.sections.registry import FIGURES

_FOLLOWED_SINCE_0_4 = ("published_expected_loss", "recommended_expected_loss")


@dataclass(frozen=True)
class Correction:
    """Figures that earlier releases got wrong. ``verify`` reports them as unchecked.

    Attributes:
        release: The version that corrected them.
        what: What was wrong, as a sentence that follows a colon.
        places: Patterns, each of which is searched for in "FILE: PLACE (LABELS)". PLACE is as
            ``verify`` prints it, such as ``lgd.value`` or ``row 2.lower``. LABELS are the texts
            beside the figure in its row or object, which tell one row from another.
        applies: Whether a run could have had the fault, judged by its study and its recomputed
            record. In any other, the figures must agree.
    """

    release: str
    what: str
    places: tuple[str, ...]
    applies: Callable[[Snapshot], bool] = lambda _: True

    def covers(self, gap: Gap, written_by: Release, run: Snapshot) -> bool:
        """Whether this correction explains why a stored figure is not the recomputed one."""
        if gap.is_missing or not written_by.precedes(self.release):
            return False
        return any(re.search(one, gap.where) for one in self.places) and self.applies(run)

    def __str__(self) -> str:
        return f"Corrected in calib {self.release}: {self.what}"


def restate_for_0_3(stored: Record, fresh: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
    """Take from a recomputed record and its tables what no release up to 0.3.0 gave."""
    if at(fresh, "accepted", LIMIT):  # they signed off no breach
        del fresh["accepted"][LIMIT]
        if not fresh["accepted"]:
            del fresh["accepted"]
    then, now = stored.get("comparison"), fresh.get("comparison")
    if not then or not now:
        return
    now["changes"] = [x for x in now["changes"] if x["quantity"] not in _FOLLOWED_SINCE_0_4]
    # Those releases left some steps of an estimate blank when the overrides changed.
    for was, row in zip(then["changes"], now["changes"], strict=False):
        if FIGURES[row["quantity"]].optional:
            row |= {step: None for step in PARTS if step in was and was[step] is None}
    # They gave a table that was added or removed in one row, as "set".
    whole = [row for row in then["settings"] if "set" in (row["old"], row["new"])]
    rows = (
        next((one for one in whole if f"{row['key']}.".startswith(f"{one['key']}.")), row)
        for row in now["settings"]
    )
    now["settings"] = list({row["key"]: row for row in rows}.values())
    for name in ("changes", "settings"):
        columns = tables[f"comparison_{name}"].columns
        tables[f"comparison_{name}"] = pd.DataFrame(now[name], columns=columns)


def findings_left_open(
    release: Release, stored: Record, fresh: Record, breaches: Iterable[Breach]
) -> tuple[list[str], list[str]]:
    """Set an earlier run's findings and breaches against the recomputed ones.

    This gives what is unchecked, and the codes that the run lacks because they are newer than it.
    """
    raised_then = set(release.findings)
    if release.precedes("0.4.0"):  # they raised it only for loans in default
        raised_then.discard("ecl-no-lgd-floor")
    lacking, unchecked = dict.fromkeys(unrecorded_findings(stored, fresh)), []
    new = [code for code, _ in lacking if code not in raised_then]
    if known := [f"{code} ({level})" for code, level in lacking if code in raised_then]:
        unchecked.append(f"The findings. The run lacks {listing(known, 8)}.")
    then = sum(len(at(stored, "limits", key) or ()) for key in ("breaches", "overridden"))
    if then != (now := sum(one.code not in new for one in breaches)):
        unchecked.append(f"The limits. The run has {then} breached, and not {now}.")
    return unchecked, new


def _reads_a_path(run: Snapshot) -> bool:
    return any(key.startswith("loans.paths.") for key in run.study.readings())


def _schedule_passes_override(run: Snapshot) -> bool:
    pool, overrides = run.study.setting("provision"), run.study.setting("overrides")
    return bool(pool and overrides and pool.within(bounds_from(overrides.model_dump())) != pool)


def _expires_on_a_day(run: Snapshot) -> bool:
    return any(one.expires and one.expires.count("-") == 2 for one in run.study.decisions())


def _allows_for_rounding(run: Snapshot) -> bool:
    return run.study.setting("estimation.rounding") is not None


def _rounds_a_more_frequent_rate(run: Snapshot) -> bool:
    prices = at(run.record, "provenance", "series", PRICE, "periods_per_year")
    return _allows_for_rounding(run) and bool(prices) and run.record["periods_per_year"] > prices


def _changed_settings(run: Snapshot) -> list[str]:
    return [row["key"] for row in at(run.record, "comparison", "settings") or ()]


def _replaces_a_series(run: Snapshot) -> bool:
    split_otherwise = any(key.endswith(".by") for key in _changed_settings(run))
    return split_otherwise or bool(at(run.record, "comparison", "redefined"))


CORRECTIONS: tuple[Correction, ...] = (
    Correction(
        "0.2.0",
        "the expected LGD without reversion, or under another κ, now refits the trend and σ.",
        (r"^parameters\.json: lgd\.(value_without_reversion|value_at_kappa\.\w+) ",),
    ),
    Correction(
        "0.2.0",
        "the intervals of μ_V and σ_V, and so the provision's band, were too narrow where house "
        "prices have momentum.",
        (
            r"^parameters\.json: uncertainty\.intervals\.(mu_v|sigma_v)\.(lower|upper|method) ",
            r"^parameters\.json: uncertainty\.sigma_v_by_horizon\[\d+\]\.(lower|upper) ",
            r"^parameters\.json: provision\.(lower|median|upper) ",
            r"^parameters\.csv: row \d+\.(lower|upper|method) \((mu_v|sigma_v)\b",
            r"^sigma_v_by_horizon\.csv: row \d+\.(lower|upper) ",
            r"^provision_term_structure\.csv: row \d+\.(lower|median|upper) ",
        ),
    ),
    Correction(
        "0.2.0",
        "Johansen's test took the critical values of drifting factors, and so often advised the "
        "wrong form.",
        (r"^parameters\.json: factor_model\.tests\.johansen\.(critical_values|rank|suggested)",),
    ),
    Correction(
        "0.3.0",
        "a path from a file ignored its base, and dropped its periods up to the run's date, even "
        "an unfinished one. The run still prices with the path that it recorded.",
        (r"^parameters\.json: loans\.paths\..+\.changes\b",),
        _reads_a_path,
    ),
    Correction(
        "0.3.0",
        "a schedule could take its parameter beyond an override, and is now held within it.",
        (
            r"^parameters\.json: (segments\..+\.)?(outlook\.)?provision\.(?!pool|level)",
            r"^parameters\.json: (segments\..+\.)?override_effect\.\w+\.(in_force|change) ",
            r"^provision_(term_structure|sensitivities)\.csv: row ",
            r"^overrides\.csv: row \d+\.in_force \((.*, )?provision,",
            r"^(parameters\.json: comparison\.|comparison_changes\.csv).*\(.*(provision|_effect)\b",
            r"^segments\.csv: row \d+\.\w*(provision|override_effect) ",
        ),
        _schedule_passes_override,
    ),
    Correction(
        "0.4.0",
        "a decision that expired on a day within a month held until that month's end.",
        (r"^parameters\.json: book\.overlays\..+\.lapsed ", r"^parameters\.json: accepted\b"),
        _expires_on_a_day,
    ),
    Correction(
        "0.4.0",
        "with rounding, σ_D's interval took the shocks as independent, and the log-likelihood was "
        "on another scale. The other intervals, and the provision's band, are drawn with it.",
        (
            r"^parameters\.json: uncertainty\.intervals\.(?!kappa_d)\w+\.(lower|upper|method) ",
            r"^parameters\.json: estimation\.fits\.x_\w+\.(loglik|r_squared) ",
            r"^parameters\.json: provision\.(lower|median|upper) ",
            r"^parameters\.csv: row \d+\.(lower|upper|method) \((?!kappa_d)",
            r"^fits\.csv: row \d+\.(loglik|r_squared) \(X ",
            r"^provision_term_structure\.csv: row \d+\.(lower|median|upper) ",
        ),
        _allows_for_rounding,
    ),
    Correction(
        "0.4.0",
        "with rounding, and prices less frequent than the rate, the published ρ took the rate's "
        "momentum for rounding error. The run still prices with the ρ that it recorded.",
        (
            r"^parameters\.json: (segments\..+\.)?(parameters|standard_errors)\.rho ",
            r"^parameters\.json: (segments\..+\.)?(?<!outlook\.)provision\.(?!pool|level)",
            r"^parameters\.json: (segments\..+\.)?(overrides\.rho|override_effect)\.published\.",
            r"^parameters\.csv: row \d+\.(estimate|std_error) \(rho\b",
            r"^provision_(term_structure|sensitivities)\.csv: row ",
            r"^overrides\.csv: row .*\((.*, )?(rho|provision), published",
            r"^(parameters\.json: comparison\.|comparison_changes\.csv)"
            r".*\(.*\b((estimated_)?rho|provision|override_effect)\b",
            r"^segments\.csv: row \d+\.((estimated_)?rho|rho_se|provision|override_effect) ",
        ),
        _rounds_a_more_frequent_rate,
    ),
    Correction(
        "0.4.0",
        "a segment's interval of κ_D ignored momentum in its rate.",
        (
            r"^parameters\.json: segments\..+\.uncertainty\.kappa\.",
            r"^segments\.csv: row \d+\.kappa_(lower|upper|median_unbiased) ",
        ),
    ),
    Correction(
        "0.4.0",
        "a change of house-price index was partly booked as a move of the market, and is now a "
        "changed assumption.",
        (
            r"^parameters\.json: book_movement\.allowance\.(market|assumptions) ",
            r"^book_movement\.csv: row \d+\.amount \((market|assumptions)\)",
            r"^book_movers\.csv: row \d+\.cause ",
        ),
        lambda run: any(key.startswith(PRICE) for key in _changed_settings(run)),
    ),
    Correction(
        "0.4.0",
        "loans whose IDs had changed their spelling, as from 061 to 61, counted as exits and new "
        "loans, and their defaults were missed.",
        (
            r"^parameters\.json: book_movement\.(allowance|balance)\.(?!opening|closing|overlays)",
            r"^parameters\.json: book_movement\.defaults\.(actual|exited) ",
            r"^book_(movement|balances|movers|transfers|defaults)\.csv: ",
        ),
        lambda run: any(one["code"] == "book-ids-respelt" for one in run.record["findings"]),
    ),
    Correction(
        "0.4.0",
        "the stress model's forecast of its collateral ignored the breaks in consumer prices.",
        (r"^parameters\.json: factor_model\.", r"^factor_\w+\.csv: row "),
        lambda run: CONSUMER_PRICES in run.study.breaks,
    ),
    Correction(
        "0.4.0",
        "a series that the study had replaced by another was counted as revised or new data, and "
        "is now a changed setting.",
        (
            r"^parameters\.json: comparison\.(revisions|observations)\b",
            r"^(parameters\.json: comparison\.changes\[\d+\]|comparison_changes\.csv: row \d+)"
            r"\.(revised_history|new_observations|changed_settings) ",
            r"^comparison_(revisions|observations)\.csv: ",
        ),
        _replaces_a_series,
    ),
)

"""Stored figures that a release corrected, so that ``verify`` can name them in an earlier run."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from calib.pricing.overrides import bounds_from
from calib.runs.differences import Gap
from calib.runs.releases import Release
from calib.study.file import Study


@dataclass(frozen=True)
class Correction:
    """Figures that earlier releases got wrong. ``verify`` reports them as unchecked.

    Attributes:
        release: The version that corrected them.
        what: What was wrong, as a sentence that follows a colon.
        places: Patterns, each of which is searched for in "FILE: PLACE (LABELS)". PLACE is as
            ``verify`` prints it, such as ``lgd.value`` or ``row 2.lower``. LABELS are the texts
            beside the figure in its row or object, which tell one row from another.
        applies: Whether a study could have had the fault. In any other, the figures must agree.
    """

    release: str
    what: str
    places: tuple[str, ...]
    applies: Callable[[Study], bool] = lambda _: True

    def covers(self, gap: Gap, written_by: Release, study: Study) -> bool:
        """Whether this correction explains why a stored figure is not the recomputed one."""
        if gap.is_missing or not written_by.precedes(self.release):
            return False
        return any(re.search(one, gap.where) for one in self.places) and self.applies(study)

    def __str__(self) -> str:
        return f"Corrected in calib {self.release}: {self.what}"


def _reads_a_path(study: Study) -> bool:
    return any(key.startswith("loans.paths.") for key in study.readings())


def _schedule_passes_override(study: Study) -> bool:
    pool, overrides = study.setting("provision"), study.setting("overrides")
    return bool(pool and overrides and pool.within(bounds_from(overrides.model_dump())) != pool)


def _expires_on_a_day(study: Study) -> bool:
    return any(one.expires and one.expires.count("-") == 2 for one in study.decisions())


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
)

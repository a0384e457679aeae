"""Records a study's [loans] for ``calib price ecl``, with each path as a list of changes."""

from collections.abc import Iterator

import pandas as pd

from calib.errors import CalibError
from calib.findings import Finding
from calib.periods import periods_per_year, span
from calib.pricing.credit_loss.floors import floor_findings
from calib.pricing.credit_loss.market import require_unemployment
from calib.sections.context import Context
from calib.sections.kind import UNEMPLOYMENT
from calib.sections.loans.keys import LoansSpec, PathSource, PathSpec
from calib.sections.loans.scenarios import Scenario
from calib.sections.outlook import recommended
from calib.sections.overrides.in_force import bounds
from calib.sections.part import Part
from calib.sections.pricing.keys import PricingKeys


def run(spec: LoansSpec, context: Context) -> Part:
    paths: dict[str, PathSpec] = {}
    findings = list(_unused_keys(spec, context))
    for name, path in spec.paths.items():
        if isinstance(path, PathSource):
            path, doubts = _read(f"loans.paths.{name}", path, context)
            findings += doubts
        paths[name] = path
    written_out = spec.model_copy(update={"paths": paths})
    drivers = list(context.segment_drivers.values()) or [context.drivers]
    modelled = not _is_published(spec, context) and any(UNEMPLOYMENT in one for one in drivers)
    require_unemployment(written_out.price_paths(), modelled)
    if bounds(context) and not context.pairs:  # a panel's floors are tried when loans are priced
        findings += floor_findings(context.shared(recommended.in_force), written_out.price_paths())
    return Part(record={"loans": written_out.model_dump(exclude_defaults=True)}, findings=findings)


def _unused_keys(spec: LoansSpec, context: Context) -> Iterator[Finding]:
    """Report the keys that this study gives nothing to act on. The reader reports its own."""
    lacking: dict[str, str] = {}
    if not spec.tape:
        lacking |= dict.fromkeys(("currency", "allowance"), "a tape under [loans]")
    if not context.pairs:
        lacking["segment_column"] = "series that are split into segments"
    for key, what in lacking.items():
        if key in spec.model_fields_set and getattr(spec, key) is not None:
            yield Finding.of(
                "loan-setting-unused",
                "warning",
                f"The key {key} under [loans] was not used, as it needs {what}.",
                "Add that to the study, or remove the key.",
            )


def _is_published(spec: LoansSpec, context: Context) -> bool:
    """Say whether loans are priced with the published set, unless two keys disagree on that."""
    pricing = context.keys(PricingKeys)
    published = pricing.parameters == "published" if pricing else spec.published
    if "published" in spec.model_fields_set and spec.published != published:
        raise CalibError(
            "published, under [loans], contradicts the set in force under [pricing]. Remove it."
        )
    return published


def _read(key: str, source: PathSource, context: Context) -> tuple[PathSpec, tuple[Finding, ...]]:
    levels = context.load(key, source, "price", future=True)
    scenario = Scenario(key, levels, context.loaded[key].history_end)
    replay = scenario.replay(source.base, context.dated, context.house_price)
    path = {
        "changes": replay.changes(),
        "weight": source.weight,
        "periods_per_year": periods_per_year(levels.index),
        UNEMPLOYMENT: _unemployment(key, source, replay.levels, context),
    }
    return PathSpec.parse(path, f"[{key}]"), replay.findings


def _unemployment(
    key: str, source: PathSource, prices: pd.Series, context: Context
) -> list[float] | None:
    """The rate in each period of the path's ``prices``."""
    if source.unemployment is None:
        return None
    key = f"{key}.{UNEMPLOYMENT}"
    rates = context.load(key, source.unemployment, "unemployment", future=True)
    ends = prices.index.asfreq(rates.index.freq, "end")
    if ends.has_duplicates or not ends.isin(rates.index).all():
        raise CalibError(
            f"[{key}] runs from {span(rates)}, but the path needs a rate for each period from "
            f"{span(prices)}. Give those rates, or shorten the path with end."
        )
    return list(map(float, rates[ends]))

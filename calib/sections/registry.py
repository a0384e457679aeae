"""The list of sections, in the order in which they run and appear."""

from collections.abc import Iterable, Mapping

from calib.sections import (
    book,
    calibration,
    factor_model,
    lgd,
    loans,
    outlook,
    overrides,
    portfolio,
    pricing,
    provision,
)
from calib.sections.kind import Quantity, Record, SectionKeys
from calib.sections.section import SectionKind

SECTIONS: tuple[SectionKind, ...] = (
    pricing.SECTION,
    calibration.SECTION,
    provision.SECTION,
    lgd.SECTION,
    outlook.SECTION,
    overrides.SECTION,
    factor_model.SECTION,
    portfolio.SECTION,
    loans.SECTION,
    book.SECTION,
)
FIGURES: dict[str, Quantity] = {one.name: one for kind in SECTIONS for one in kind.figures}
SECTION_OF = {one.name: kind for kind in SECTIONS for one in kind.figures}
WITH_COMPANION = {one.beside for one in FIGURES.values() if one.beside}
"""The figures that have another beside them."""


def asked_for(tables: Mapping[str, SectionKeys], has_prices: bool) -> list[SectionKind]:
    """The sections that a single study with these tables runs."""
    return [k for k in SECTIONS if k.is_asked_for(tables, has_prices)]


def grouped(names: Iterable[str]) -> dict[str, list[str]]:
    """Figures under their sections' titles, starting with the group of the main one."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(SECTION_OF[name].title, []).append(name)
    return dict(sorted(groups.items(), key=lambda g: -max(FIGURES[x].headline for x in g[1])))


def unidentified(record: Record) -> list[str]:
    """Name the figures that a run's data leave open, though it may record a value for them."""
    return [name for name, one in FIGURES.items() if one.exists_with and not one.identified(record)]

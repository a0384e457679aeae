"""The list of sections, in the order in which they run and appear."""

from collections.abc import Iterable, Mapping
from importlib import import_module

from calib.sections.kind import Quantity, SectionKeys, SectionKind

_FOLDERS = (
    "calibration",
    "panel",
    "provision",
    "lgd",
    "outlook",
    "overrides",
    "factor_model",
    "portfolio",
    "loans",
    "book",
)

SECTIONS: tuple[SectionKind, ...] = tuple(
    import_module(f"calib.sections.{name}").SECTION for name in _FOLDERS
)
FIGURES: dict[str, Quantity] = {one.name: one for kind in SECTIONS for one in kind.figures}
SECTION_OF = {one.name: kind for kind in SECTIONS for one in kind.figures}
RIVALLED = {one.beside for one in FIGURES.values() if one.beside}
"""The figures that have another beside them."""


def asked_for(tables: Mapping[str, SectionKeys], has_prices: bool) -> list[SectionKind]:
    """The sections that a single study with these tables runs."""
    return [k for k in SECTIONS if k.serves != "panel" and k.is_asked_for(tables, has_prices)]


def grouped(names: Iterable[str]) -> dict[str, list[str]]:
    """Figures under their sections' titles, starting with the group of the main one."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(SECTION_OF[name].title, []).append(name)
    return dict(sorted(groups.items(), key=lambda g: -max(FIGURES[x].headline for x in g[1])))

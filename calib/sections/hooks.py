"""The functions of a section's ``run.py``, and the calls to them.

The module is imported only when the section runs. Its ``SectionKind`` declares which of the
protocols below it follows. ``keys`` is the section's table in the study, or None.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, Protocol

from calib.sections.context import Carried, Context, Finished
from calib.sections.kind import SectionKeys, SectionKind
from calib.sections.part import Part


class RunHooks(Protocol):
    """Every section has this."""

    def run(self, keys: Any, context: Context, /) -> Part:
        """Everything that the section adds to a run."""


class RefitHooks(Protocol):
    """A section has this if it has figures, whose moves a comparison splits by refitting."""

    def brief(self, keys: Any, context: Context, /) -> Part:
        """The record of its figures, with none of the work that they do not need."""


class ReconcileHooks(Protocol):
    """A section has this, in place of ``brief``, if it declares ``reconciles``."""

    def reconcile(self, old: Finished, new: Finished, carried: Carried, /) -> Part:
        """Why its figures moved between two runs that both have them."""


class PanelHooks(Protocol):
    """A section has these if it declares ``pools``."""

    def segment(self, keys: Any, context: Context, /) -> Part:
        """What it adds to one segment of a panel."""

    def across(self, keys: Any, segments: Mapping[str, Part], /) -> Part:
        """What it adds to the panel as a whole, given its part of each segment."""


def protocols(kind: SectionKind) -> list[type]:
    """Those that the section's ``run.py`` must follow."""
    declared = {
        RunHooks: True,
        RefitHooks: bool(kind.figures) and not kind.reconciles,
        ReconcileHooks: kind.reconciles,
        PanelHooks: kind.pools,
    }
    return [protocol for protocol, follows in declared.items() if follows]


def run(kind: SectionKind, context: Context) -> Part:
    hooks: RunHooks = _module(kind)
    return hooks.run(_keys(kind, context), context)


def brief(kind: SectionKind, context: Context) -> Part:
    hooks: RefitHooks = _module(kind)
    return hooks.brief(_keys(kind, context), context)


def reconcile(kind: SectionKind, old: Finished, new: Finished, carried: Carried) -> Part:
    hooks: ReconcileHooks = _module(kind)
    return hooks.reconcile(old, new, carried)


def segment(kind: SectionKind, context: Context) -> Part:
    if not kind.pools:
        return brief(kind, context)
    hooks: PanelHooks = _module(kind)
    return hooks.segment(_keys(kind, context), context)


def across(kind: SectionKind, context: Context, segments: Mapping[str, Part]) -> Part:
    hooks: PanelHooks = _module(kind)
    return hooks.across(_keys(kind, context), segments)


def _module(kind: SectionKind) -> Any:
    return import_module(f"calib.sections.{kind.name}.run")


def _keys(kind: SectionKind, context: Context) -> SectionKeys | None:
    return context.tables.get(kind.table or "")

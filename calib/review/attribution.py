"""Why the figures moved: each is refitted at every stage of the chain between two runs.

Each part of a move is the difference between neighbouring links, so the parts add up to the whole.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calib.errors import CalibError
from calib.review.chain import Chain, Link
from calib.review.snapshot import Snapshot
from calib.sections.kind import Record, at
from calib.sections.registry import SECTIONS
from calib.sections.section import SectionKind

Values = dict[str, float | None]


@dataclass(frozen=True)
class Attribution:
    values: dict[str, list[Values]]
    """For each segment that both runs fitted, its figures at each link."""
    notes: list[str]


def attribute(chain: Chain) -> Attribution:
    old, new, links = chain.old, chain.new, chain.links
    values: dict[str, list[Values]] = {}
    failures: dict[str, None] = {}
    for segment, kind in _in_both(old, new):
        staged, errors = _staged(links, kind, segment, old.segments[segment], new.segments[segment])
        so_far = values.get(segment, [{}] * len(links))
        values[segment] = [known | more for known, more in zip(so_far, staged, strict=True)]
        if errors:
            failures[f"{segment}: {errors[0]}" if segment else errors[0]] = None
    if not failures:
        return Attribution(values, [])
    opening = (
        "One step between the two runs could not be fitted, so its effect is counted under the "
        "next cause"
    )
    if new.study.is_panel:
        return Attribution(
            values, [f"{opening} ({len(failures)} segments). {next(iter(failures))}"]
        )
    return Attribution(values, [f"{opening}. {' '.join(failures)}"])


def _in_both(old: Snapshot, new: Snapshot) -> Iterator[tuple[str, SectionKind]]:
    """Each segment, with each section for which both runs have results there."""
    for segment, after in new.segments.items():
        for kind in (one for one in SECTIONS if not one.reconciles):
            before = old.segments.get(segment, {})
            either = (
                all(one.optional for one in kind.figures)
                and before.get("parameters")
                and after.get("parameters")
            )
            if (any if either else all)(map(kind.has_results, (before, after))):
                yield segment, kind


def _staged(
    links: Sequence[Link], kind: SectionKind, segment: str, old: Record, new: Record
) -> tuple[list[Values], list[str]]:
    """A step that changes nothing reuses the recorded values, so that its part is exactly 0."""
    figures = [
        one
        for one in kind.figures
        if not one.optional or any(at(run, *one.place) is not None for run in (old, new))
    ]

    def values(record: Record) -> Values:
        return {one.name: one.counted(record) for one in figures}

    first, last = values(old), values(new)
    prints = [link.fingerprint(kind, segment) for link in links]
    known = {prints[-1]: last, prints[0]: first}
    chain, errors = [first], []
    for link, key in zip(links[1:-1], prints[1:-1], strict=True):
        try:
            known[key] = known.get(key) or values(link.refitted(kind, segment))
            chain.append(known[key])
        except CalibError as error:
            chain.append(chain[-1])
            errors.append(str(error))
    return [*chain, last], errors

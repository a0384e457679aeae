"""What a page is made of. All text is plain text: the renderers escape it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from calib.findings import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUBSCRIPTED = re.compile(r"\b([αβκθσμ]|dz)_([DVXY])\b")
"""The papers' symbols, such as κ_D, which pages and charts set with true subscripts."""


@dataclass(frozen=True)
class Table:
    """Cells already formatted. The columns in ``text_columns`` align left, the others right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)
    note: str = ""
    strong_column: int | None = None
    strong_rows: Collection[int] = ()
    form: bool = False
    """Its rows have room to be filled in by hand."""


@dataclass(frozen=True)
class Chart:
    """An SVG drawing. The caption says what to see in it, and is its alternative text."""

    svg: str
    caption: str
    figure: "Figure" = field(compare=False, repr=False)


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


@dataclass(frozen=True)
class Conclusion:
    """The sentences that open a page, as short paragraphs by their labels."""

    paragraphs: Mapping[str, str]


@dataclass(frozen=True)
class Listing:
    """Text whose lines and spacing matter."""

    text: str


@dataclass(frozen=True)
class FindingList:
    """Findings in full, or with ``brief`` as headlines that link to the full list."""

    findings: Sequence[Finding]
    brief: bool = False


@dataclass(frozen=True)
class Card:
    """A headline figure, with what it is and how sure it is."""

    label: str
    value: str
    meaning: str
    spread: str = ""


@dataclass(frozen=True)
class Cards:
    cards: Sequence[Card]


@dataclass(frozen=True)
class Folded:
    """Detail that is closed on screen until asked for, and open in print."""

    summary: str
    blocks: Sequence["Block"]


Block = str | Table | Chart | Heading | Conclusion | Listing | FindingList | Cards | Folded
"""A ``str`` is a paragraph."""


@dataclass(frozen=True)
class Section:
    """A run's report gives the committee's sections, then the sign-off, then the validator's."""

    title: str
    blocks: Sequence[Block]
    reader: Literal["committee", "validator"] = "validator"


@dataclass(frozen=True)
class Page:
    """``lead`` is the first screen; the sections follow a list of contents."""

    title: str
    subtitle: str
    lead: Sequence[Block]
    sections: Sequence[Section]
    annex: Sequence[Section] = ()
    """The validator's part, which follows the sections and starts a new page in print."""
    footer: str = ""
    """What each printed page says of the document, if not its title."""

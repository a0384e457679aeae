"""A study with ``by``: the figures of each of many segments."""

from calib.sections.kind import SectionKind

SECTION = SectionKind(
    name="panel",
    optional=False,
    serves="panel",
)

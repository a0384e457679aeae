"""What the ``fetch`` key of a study can say."""

import re
from dataclasses import dataclass, field

from calib.errors import CalibError

_FORMS = '"hkma", "hkma:old", "hkma:new", "rvd", "fred:SERIES_ID" or an http(s) URL'


@dataclass(frozen=True)
class Address:
    """A publisher's table, or any URL."""

    publisher: str = ""
    part: str = ""
    """HKMA's segment, or FRED's series."""
    column: str = ""
    """The publisher's name for the column, where it differs from the study's."""
    url: str = field(default="", repr=False)


def parse_address(text: object) -> Address:
    """An address as a study writes it. The message never quotes it, as it may hold a key."""
    if isinstance(text, str):
        if re.fullmatch(r"(?i)https?://[^\s/?#]+\S*", text):
            return Address(url=text)
        if match := re.fullmatch(r"(?i)hkma(?::(old|new|both))?(?::(\w+_\w+))?", text):
            return Address("hkma", (match[1] or "both").lower(), match[2] or "")
        if match := re.fullmatch(r"(?i)rvd(?::(.+))?", text):
            return Address("rvd", "", match[1] or "")
        if match := re.fullmatch(r"(?i)fred:(\w+)", text):
            return Address("fred", match[1].upper())
    raise CalibError(f"this is not an address. Write {_FORMS}.")

"""How results show themselves at a prompt and in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """A result that has a summary in words and a tidy table.

    Declare a subclass as ``@dataclass(frozen=True, repr=False)`` to show the summary at a prompt.
    """

    @abstractmethod
    def summary(self) -> str:
        """The result in plain text. The first line is a heading."""

    @abstractmethod
    def tidy(self) -> "pd.DataFrame":
        """The result as a table."""

    def _table(self) -> "pd.DataFrame":
        """Give the table that a notebook shows."""
        return self.tidy()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        heading = escape(self.summary().partition("\n")[0])
        shown = self._table()
        table = shown.to_html(index=False, na_rep="–", float_format="{:.4g}".format, border=0)
        findings = "".join(f"<li>{escape(str(f))}</li>" for f in getattr(self, "findings", ()))
        return f"<div><p><b>{heading}</b></p>{table}<ul>{findings}</ul></div>"

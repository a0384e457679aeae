"""Help that puts a command's main options first, and the rest under headings."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand


class GroupedCommand(TyperCommand):
    """A command whose options stand under their ``rich_help_panel``, in plain text.

    The epilog, which holds an example, follows the options that have no panel. Options of one
    group that have the same help share an entry.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                usual = "Arguments" if param.param_type_name == "argument" else "Options"
                groups[getattr(param, "rich_help_panel", None) or usual][record[1]].append(
                    record[0]
                )
        for heading in dict.fromkeys(["Arguments", "Options", *groups]):
            if entries := [(_joined(names), text) for text, names in groups[heading].items()]:
                with formatter.section(heading):
                    formatter.write_dl(entries)
            if heading == "Options" and self.epilog:
                with formatter.section("Example"):
                    for line in self.epilog.splitlines():
                        formatter.write(f"  {line}\n")

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """Write nothing, as the epilog stands among the options."""


def _joined(names: list[str]) -> str:
    """List options that take the same kind of value, and name that value once."""
    return ", ".join([*(name.split()[0] for name in names[:-1]), names[-1]])

"""The choices that a user's files leave open: as questions, as options, and as a message."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from calib.cli.own_options import FILES, flag
from calib.cli.terminal import say
from calib.errors import CalibError, listing
from calib.loaders.names import matches
from calib.study.choices import Choice, Settling, among

_MOST_SHOWN = 60
_SETS = {
    "recommended": "match calib's forecast of defaults and prices, at every horizon",
    "published": "the six estimates of Hui's model, by the paper's method",
}


def flags_of(made: Iterable[tuple[Choice, str]]) -> list[str]:
    """The options that make these choices."""
    pairs = ((_flag(one), f"{one.key}={value}" if one.key else value) for one, value in made)
    return [word for pair in pairs for word in pair]


def open_choices(found: Settling) -> list[str]:
    """For each file, the lines that say what it leaves open."""
    lines = []
    for table, keys in found.tables.items():
        needs = [
            f"{_question(choice)}. Set {_flag(choice)} to one of: {_offered(choice)}"
            for choice, _ in found.made
            if choice.table == table
        ]
        needs += [
            f"{_question(choice)}. The choice for the other file settles it."
            for choice, _ in found.carried
            if choice.table == table
        ]
        if needs:
            lines += ["", f"The {FILES[table].holds}, {keys.get('path') or keys['tape']}, have"]
            lines += [_wrapped(need, "  - ") for need in needs]
    return lines


def can_ask() -> bool:
    """Whether a user is at a terminal."""
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def ask_pricing() -> str | None:
    """Ask which set of parameters is in force. If the input ends, none is."""
    say("\nWhich parameters will you price with? The report and calib price follow them.", err=True)
    for place, (name, meaning) in enumerate(_SETS.items(), 1):
        say(f"  {place}) {name:<12} {meaning}", err=True)
    while (answer := _typed("recommended")) is not None:
        for place, name in enumerate(_SETS, 1):
            if answer == str(place) or name.startswith(answer.lower()):
                return name
        say("Type 1 or 2.", err=True)
    return None


def _typed(default: str) -> str | None:
    """Prompt for a line, and give None if the input has ended."""
    print(f"Which? {f'[{default}] ' if default else ''}", end="", file=sys.stderr, flush=True)
    line = sys.stdin.readline()
    return (line.strip() or default) if line else None


def ask(choice: Choice) -> str:
    """Take a number, a name or a part of one. A segment has no default."""
    values, default = choice.values, "" if choice.option == "where" else choice.likely
    shown: Sequence[int] = range(choice.suggested or len(values))
    say(f"\nThe {FILES[choice.table].holds} have {_question(choice)}:", err=True)
    while True:
        entries = [f"{place + 1}) {values[place]}" for place in shown[:_MOST_SHOWN]]
        entries = [entry.replace(" ", "\xa0") for entry in entries]
        if len(entries) < len(values):
            entries.append(f"and {len(values) - len(entries)} more: type a part of the name")
        say(_wrapped("   ".join(entries), "  ").replace("\xa0", " "), err=True)
        if (answer := _typed(default)) is None:
            raise CalibError(f"No choice was made. Give it as {_flag(choice)}.")
        if answer not in values and answer.isdecimal() and 0 < int(answer) <= len(values):
            return values[int(answer) - 1]
        found = [values.index(value) for value in among([answer], values)]
        names = [[value, value.partition("=")[2] or value] for value in values]
        found = found or (matches(answer, names) if answer else [])
        if len(found) == 1:
            return values[found[0]]
        say("Several match:" if found else "Type a number or a name from these:", err=True)
        shown = found or range(len(values))


def _flag(choice: Choice) -> str:
    return flag(choice.table, choice.option)


def _offered(choice: Choice) -> str:
    lead = f"{choice.key}=" if choice.key and choice.option == "unit" else ""
    return listing((repr(lead + one) for one in choice.values[: choice.suggested]), _MOST_SHOWN)


def _question(choice: Choice) -> str:
    if choice.option == "where":
        label = f"column {choice.key}" if choice.key.isdigit() else repr(choice.key)
        return f"several series, told apart by {label}"
    if choice.option == "sheet":
        return "a table on several sheets"
    if choice.option == "unit":
        unit = f"no unit for {choice.key}" if choice.key else "no unit"
        return f"{unit} ({choice.note})" if choice.note else unit
    if not choice.note:
        return "several columns of values"
    if f"{choice.note}=" in choice.values:
        return f"no column named {choice.note}, which is optional ({choice.note}= reads none)"
    return f"no column named {choice.note}"


def _wrapped(text: str, lead: str) -> str:
    width = max(min(shutil.get_terminal_size((100, 24)).columns, 100), 40)
    return textwrap.fill(
        text, width, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
    )

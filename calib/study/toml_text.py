"""Settings as the text of a study file."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from calib.remedies import toml_key
from calib.stored.json_values import json_value


def toml_text(settings: Mapping[str, Any]) -> str:
    """A key whose value is None or an empty list is left out."""
    return "\n".join(_lines(settings, "")) + "\n"


def _lines(table: Mapping[str, Any], prefix: str) -> Iterator[str]:
    yield from toml_pairs({k: v for k, v in table.items() if not isinstance(v, Mapping)})
    for key, inner in table.items():
        if isinstance(inner, Mapping):  # Even an empty table may ask for something.
            yield from ("", f"[{prefix}{toml_key(key)}]")
            yield from _lines(inner, f"{prefix}{toml_key(key)}.")


def toml_pairs(table: Mapping[str, Any]) -> list[str]:
    """A line for each key, with any table inline."""
    written = {key: _value(value) for key, value in table.items() if value is not None}
    return [f"{toml_key(key)} = {text}" for key, text in written.items() if text != "[]"]


def _value(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value))  # so that nan reaches the study's own check
    value = json_value(value)
    if isinstance(value, dict):
        return f"{{ {', '.join(toml_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

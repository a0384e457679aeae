"""No released name, argument or flag is lost."""

import json
from pathlib import Path

import pytest

from tests.released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def breaks(then, now):
    for name, old in then.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        for key, was in old.items():
            found = now[name].get(key)
            if found is None:
                yield f"{name} lost {key}"
            elif was["place"] not in (None, found["place"]):
                yield f"{name} moved {key}"
            elif was["default"] not in ("required", found["default"]):
                yield f"{name} changed the default of {key}"
        added = (key for key, one in now[name].items() if one["default"] == "required")
        yield from (f"{name} now requires {key}" for key in added if key not in old)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_what_was_released_still_works(release):
    assert list(breaks(json.loads(release.read_text()), surface())) == []


def test_each_kind_of_break_is_seen():
    def argument(place, default="required"):
        return {"place": place, "default": default}

    then = {"f": {"a": argument(0), "b": argument(1), "c": argument(None, "1")}, "g": {}}
    now = {"f": {"b": argument(0), "c": argument(None, "2"), "d": argument(1)}}
    assert list(breaks(then, now)) == [
        "f lost a", "f moved b", "f changed the default of c", "f now requires d", "g is gone",
    ]  # fmt: skip

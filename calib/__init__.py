"""Credit-pricing parameters from problem-loan ratios and house-price indices.

The public names are listed in ``__init__.pyi``, where editors and type checkers see them. Each is
imported on first use, so that pricing code never loads the estimation libraries.
"""

import re as _re
from importlib import import_module as _import_module
from pathlib import Path as _Path

__version__ = "0.4.0"

_STUB = _Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_MODULES = {name: home for home, name in _re.findall(r"(?m)^from (\S+) import (\w+) as", _STUB)}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'calib' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(_MODULES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

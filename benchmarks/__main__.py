"""``python -m benchmarks [TOPIC ...]`` prints a Markdown table for each topic, or for all."""

import pkgutil
import sys
from importlib import import_module

import benchmarks

_SUPPORT = ("__main__", "borrowers", "harness", "simulated")


def main() -> int:
    found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    topics = sys.argv[1:] or [name for name in found if name not in _SUPPORT]
    missed = False
    for topic in topics:
        print(f"\n### {topic}\n\n| measure | result | target |\n|---|---|---|")
        for measure in import_module(f"benchmarks.{topic}").measure():
            print(measure.row(), flush=True)
            missed |= not measure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

"""``python -m benchmarks [TOPIC ...]`` prints a Markdown table for each topic, or for all."""

import pkgutil
import sys
from importlib import import_module

import benchmarks
from calib.common.text_tables import markdown_table

_SUPPORT = ("__main__", "borrowers", "harness", "made_up_book", "simulated")


def main() -> int:
    found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    topics = sys.argv[1:] or [name for name in found if name not in _SUPPORT]
    missed = False
    for topic in topics:
        print(f"\n### {topic}\n", flush=True)
        measures = list(import_module(f"benchmarks.{topic}").measure())
        rows = [["measure", "result", "target"], *(measure.cells() for measure in measures)]
        print(markdown_table(rows, text_columns=(0, 2), escape=str), flush=True)
        missed |= not all(measure.met for measure in measures)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

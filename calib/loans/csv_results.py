"""Results as two CSV files: the loans, and their totals."""

import csv
import re
from pathlib import Path
from typing import Any

from calib.common.files import write_file
from calib.loans.outcome import PricedFile, own_names
from calib.loans.pricing_job import PricedChunk, PricingJob
from calib.loans.stored_run import EDITED
from calib.report.csv_text import csv_text, inert

_RISKY = re.compile(r"\0['\s=+\-@]")


class CsvResults:
    """Writes the user's cells as they were, and then the results, in the file's decimal mark."""

    def __init__(self, path: Path, job: PricingJob) -> None:
        self.mark, self.edited = job.records.written_mark, bool(job.model.run.altered)
        self.file = path.open("w", encoding="utf-8", newline="")
        self.writer = csv.writer(self.file, delimiter=";" if self.mark == "," else ",")
        self.started = False

    def add(self, priced: PricedChunk) -> None:
        chunk = priced.chunk
        results: dict[str, Any] = {name: v.tolist() for name, v in priced.results.items()}
        if self.mark == ",":
            results = {name: [repr(x).replace(".", ",") for x in v] for name, v in results.items()}
        if self.edited:
            results["run_status"] = [EDITED] * len(chunk)
        if not self.started:
            self.writer.writerow(map(inert, [*chunk.header, *own_names(results, chunk.header)]))
            self.started = True
        cells = [_inert_column(column) for column in chunk.columns]
        self.writer.writerows(zip(*cells, *results.values(), strict=True))

    def finish(self, priced: PricedFile) -> None:
        self.file.close()
        write_file(priced.totals_file, csv_text(priced.tidy(), decimal=self.mark))

    def close(self) -> None:
        self.file.close()


def _inert_column(cells: list[str]) -> list[Any]:
    """Most columns have no cell that starts as a formula can."""
    return list(map(inert, cells)) if _RISKY.search("\0" + "\0".join(cells)) else cells

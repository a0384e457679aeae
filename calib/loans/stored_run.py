"""The run that loans are priced with: its parameters, its prices, and whether it is as approved."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from calib.common.naming import sha256
from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.periods import parse_period
from calib.report.csv_text import original_text
from calib.sections.overrides.keys import Override
from calib.stored.edits import edited_finding, edits, listing_folder
from calib.stored.parameter_file import FILE_NAME, Segment, read_parameter_file
from calib.stored.run_folder import run_name

VERIFIED = "verified against its manifest"
UNVERIFIED = "unverified: a parameter file with no manifest"
EDITED = "EDITED: this is not the approved run"


@dataclass(frozen=True)
class RunLabel:
    """How every output names its run. The hash is the SHA-256 of its parameter file."""

    run: str
    run_hash: str
    run_status: str
    run_folder: str
    run_id: str


class StoredRun:
    """A run folder, or a parameter file on its own."""

    def __init__(self, path: Path) -> None:
        self.source, self.file = str(path), read_parameter_file(path)
        self.folder = listing_folder(path)
        self.altered = edits(self.folder, self.file) if self.folder else {}
        json = path / FILE_NAME if path.is_dir() else path
        status = EDITED if self.altered else VERIFIED if self.folder else UNVERIFIED
        name = f"{self.file.study} as of {self.file.as_of}"
        named = run_name(path)
        self.label = RunLabel(name, sha256(json.read_bytes()), status, named.folder, named.id)
        self.is_panel = self.file.segments is not None
        segments = (self.file.segments or {}).values()
        self.has_outlook = bool(self.file.outlook or any(one.outlook for one in segments))
        self.used: dict[str, Segment] = {}
        self.record = self.file.model_dump()

    def segment(self, name: str) -> Segment:
        """Give a segment that has parameters. "" is the whole of a single run."""
        if name not in self.used:
            self.used[name] = self.file.segment(name if self.is_panel else None, self.source)
        return self.used[name]

    def house_price(self, name: str) -> pd.Series:
        """Give the index that a segment was fitted to."""
        return self._prices[name]

    @cached_property
    def _prices(self) -> dict[str, pd.Series]:
        from calib.review.snapshot import SERIES_FILE
        from calib.sections.kind import PRICE, RATE
        from calib.study.file import load_study
        from calib.study.series import pair_up, segments_of, series_from

        if self.folder is None or SERIES_FILE in self.altered:
            raise CalibError(
                f"Valuations are indexed by the run's own prices, but {self.source} has no "
                f"{SERIES_FILE} as it was written. Name the whole run folder."
            )
        table = pd.read_csv(self.folder / SERIES_FILE, dtype=object, na_filter=False)
        series = {(key, original_text(s)): one for (key, s), one in series_from(table).items()}
        study = load_study(self.folder).study
        pairs = pair_up(study, segments_of(series, RATE), segments_of(series, PRICE))
        return {name: pair[1] for name, pair in pairs.items() if not isinstance(pair, str)}

    @cached_property
    def _overrides(self) -> dict[str, Override]:
        """A panel's segments all have the same."""
        each = (one.overrides for one in (self.file.segments or {}).values() if one.overrides)
        return {
            name: Override.parse({k: record.get(k) for k in Override.model_fields}, self.source)
            for name, record in (self.file.overrides or next(each, {})).items()
        }

    def overrides(self) -> dict[str, str]:
        """Describe each override in force."""
        said = {}
        for name, one in self._overrides.items():
            terms = ", ".join(f"{term} {value:g}" for term, value in one.terms().items())
            said[f"override {name}"] = f"{terms}: {one}"
        return said

    def lapsed_by(self, today: pd.Period) -> Iterator[Finding]:
        """Report the overrides that held at the run's date, but not at the reporting date."""
        for name, one in self._overrides.items():
            if one.expired(today) and not one.expired(parse_period(self.file.as_of)):
                yield Finding.of(
                    "override-expired",
                    "serious",
                    f"The override of {name} lapsed after {one.expires}, but is still in these "
                    f"losses as of {today}.",
                    "Have it renewed or removed, and run the study again.",
                )

    def findings(self) -> Iterator[Finding]:
        """Say why the run may not be fit to price with, whatever is priced."""
        if self.altered:
            yield edited_finding(self.altered)
        found = [*self.file.findings, *(f for one in self.used.values() for f in one.findings)]
        yield from [one for one in found if one.code == "override-expired"]
        breaches = (self.file.limits or {}).get("breaches")
        if breaches and "limit" not in (self.file.accepted or ()):
            yield Finding.of(
                "run-limits-breached",
                "warning",
                "The run breached its study's limits, and that has not been signed off.",
                listing(breaches, 3, " "),
            )

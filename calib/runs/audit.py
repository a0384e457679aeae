"""A stored run set against the same run recomputed, with each difference put in its class."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from calib.errors import listing
from calib.report.csv_text import csv_text
from calib.runs.corrections import CORRECTIONS, Correction, findings_left_open, restate_for_0_3
from calib.runs.differences import Cause, Gap, find_gaps, table_gaps
from calib.runs.documents import REPORT_FILE, documents, same_document
from calib.runs.misreads import Misread
from calib.runs.pipeline import Outcome
from calib.runs.releases import Release
from calib.stored.json_values import versions
from calib.stored.parameter_file import FILE_NAME, read_json
from calib.stored.run_folder import (
    LINE_ENDINGS,
    MANIFEST,
    RunName,
    how_to_restore,
    manifest_hashes,
    read_kept,
    run_id,
)
from calib.study.file import STUDY_FILE


@dataclass
class Audit:
    """``examine`` fills the last six fields, which a ``Verification`` reports."""

    folder: Path
    stored: dict[str, Any]
    """The folder's parameters.json."""
    outcome: Outcome
    altered: Mapping[str, str]
    """What has happened to each file that does not match its hash."""
    release: Release | None
    """The earlier release that the run names. With None, nothing is excused."""
    misreads: Mapping[str, Misread]

    faults: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    noise: float = 0.0
    exact: bool = True

    def examine(self) -> None:
        """Compare the two runs."""
        then, now = self.stored["provenance"]["versions"], versions()
        upgraded = [name for name in then if then[name] != now.get(name)]
        self.notes += [f"The run used {n} {then[n]}; this is {now.get(n)}." for n in upgraded]
        if self.release:
            self._restate_as(self.release)
        self._adopt_what_is_no_result(upgraded)
        self._check_files()
        self._check_results(upgraded)
        if self.release:
            self._check_release(self.release)
        elif not self.faults:
            self._check_documents(excused=bool(upgraded) or not self.exact)

    def _restate_as(self, release: Release) -> None:
        """Give the recomputed run the figures that the run's own release wrote in their place."""
        fresh = self.outcome.record
        for part in self.outcome.parts:
            for version, earlier in part.before.items():
                if release.precedes(version):
                    then = earlier()
                    fresh.update(then.record)
                    self.outcome.tables.update(then.tables)
        if release.precedes("0.4.0"):
            restate_for_0_3(self.stored, fresh, self.outcome.tables)

    def _adopt_what_is_no_result(self, upgraded: list[str]) -> None:
        """Give the recomputed run the stored one's account of the libraries and files it used."""
        fresh, provenance = self.outcome.record, self.stored["provenance"]
        fresh["provenance"]["versions"] |= provenance["versions"]
        if upgraded and self.stored.get("comparison") and "comparison" in fresh:
            fresh["comparison"]["notes"] = self.stored["comparison"].get("notes")
        if self.misreads:  # no file was read
            fresh["provenance"]["inputs"] = provenance["inputs"]
            for key, sample in fresh["provenance"]["series"].items():
                sample["read"] = provenance["series"][key]["read"]

    def _check_files(self) -> None:
        """The manifest must list each file that the run wrote, and no other table."""
        listed = manifest_hashes(self.folder)
        tables = {f"{stem}.csv" for stem in self.outcome.tables}
        due = tables & self.release.tables.keys() if self.release else tables
        self.faults += map(_unlisted, sorted({*due, REPORT_FILE, STUDY_FILE} - listed.keys()))
        for name in listed:
            if name.endswith(".csv") and "/" not in name and name not in tables:
                self.faults.append(f"{name} is in the manifest, but this study does not write it.")

    def _check_results(self, upgraded: list[str]) -> None:
        optimised = self.outcome.snapshot.study.setting("estimation.rounding") is not None
        by_cause: dict[Cause, list[Gap]] = defaultdict(list)
        corrected: dict[Correction, list[Gap]] = defaultdict(list)
        changed = dict(self.altered)
        for name, gaps in self._gaps_by_file():
            altered, count = name in self.altered, len(by_cause["change"])
            for gap in gaps:
                cause = gap.cause(
                    altered=altered,
                    upgraded=upgraded,
                    optimised=optimised,
                    reworded=self.release is not None,
                )
                correction = self._correction(gap) if cause == "change" and not altered else None
                (corrected[correction] if correction else by_cause[cause]).append(gap)
            if altered and len(by_cause["change"]) == count:
                what = LINE_ENDINGS if changed.pop(name) == LINE_ENDINGS else "was saved again"
                self.notes.append(f"{name} {what} since the run, but its results are the same.")

        self.faults = [*altered_faults(changed), *self.faults, *map(str, by_cause["change"])]
        self.noise = max((gap.size for gap in by_cause["noise"]), default=0.0)
        self.exact = not (by_cause["noise"] or by_cause["tables"])
        for correction, gaps in corrected.items():
            self.unchecked += _places(gaps)
            self.corrections.append(f"{correction} For example, {gaps[0]}")
        if count := len(by_cause["tables"]):
            self.notes.append(
                f"{count} p-values and critical values differ slightly, as arch's tables do."
            )
        if by_cause["change"] and upgraded and not changed:
            self.notes.append(
                "Every file matches its hash. If the run is as it was written, it reproduces "
                "with the versions that it used."
            )

    def _gaps_by_file(self) -> Iterator[tuple[str, list[Gap]]]:
        written = self.release.record if self.release else None
        yield FILE_NAME, list(find_gaps(FILE_NAME, self.stored, self.outcome.record, written))
        listed = manifest_hashes(self.folder)
        for stem, table in self.outcome.tables.items():
            name = f"{stem}.csv"
            if name in listed and (self.folder / name).is_file():
                kept = read_kept(self.folder, name).decode("utf-8-sig", errors="replace")
                columns = self.release.tables.get(name) if self.release else None
                yield name, table_gaps(name, kept, csv_text(table), columns)

    def _correction(self, gap: Gap) -> Correction | None:
        if self.release is None:
            return None
        run = self.outcome.snapshot
        return next((one for one in CORRECTIONS if one.covers(gap, self.release, run)), None)

    def _check_release(self, release: Release) -> None:
        """Hold the run to the earlier release that it names, and say what that leaves open."""
        files, text = manifest_hashes(self.folder), self.outcome.snapshot.text
        if foreign := release.anachronisms(self.stored, text, files):
            self.faults.insert(
                0,
                f"The run names calib {release.version}, which cannot have made it: that release "
                f"had no {listing(foreign, 5)}.",
            )
        for key, misread in self.misreads.items():
            self.unchecked.append(
                f"The input of [{key}]. The results follow from series.csv, which is not what "
                "the file holds."
            )
            self.corrections.append(f"{misread} So [{key}] is no longer read as this run read it.")

        # An override's move was once a breach like any other.
        beyond = [*self.outcome.triage.breaches, *self.outcome.triage.overridden]
        unchecked, new = findings_left_open(release, self.stored, self.outcome.record, beyond)
        self.unchecked += unchecked
        if new:
            self.notes.append(f"This release would also raise {listing(new, 8)}.")
        self.notes.append(
            "Releases word things differently, so the report was checked only against its hash, "
            "and the findings only by code and severity."
        )

    def _check_documents(self, *, excused: bool) -> None:
        """Make the report and any workbook again. Other libraries may round a digit otherwise."""
        listed = manifest_hashes(self.folder)
        written_as = str(read_json(self.folder / MANIFEST).get("folder", self.folder.name))
        called = RunName(written_as, run_id(self.stored))
        for name, fresh in documents(self.outcome, called).items():
            if name not in listed:
                self.faults.append(_unlisted(name))
            elif same_document(name, read_kept(self.folder, name), fresh):
                continue
            elif excused:
                self.unchecked.append(f"{name}, which comes out otherwise with these versions.")
            else:
                self.faults.append(f"{name} does not say what the run's results give.")


def _unlisted(name: str) -> str:
    return f"{name} is missing from the manifest, though the run wrote it."


def altered_faults(altered: Mapping[str, str]) -> tuple[str, ...]:
    """The files that do not match their hashes. A checkout converts them all, as one fault."""
    faults = [f"{name} {what}." for name, what in altered.items() if what != LINE_ENDINGS]
    if converted := [name for name, what in altered.items() if what == LINE_ENDINGS]:
        faults.append(
            f"The line endings of {listing(converted, 3)} were changed, and nothing else in them. "
            + how_to_restore(altered)
        )
    return tuple(faults)


def _places(gaps: list[Gap]) -> list[str]:
    """The figures of each file, with a table's rows and a list's entries taken together."""
    by_file: dict[str, list[str]] = defaultdict(list)
    for gap in gaps:
        by_file[gap.file].append(re.sub(r"^row \d+\.|\[\d+\]", "", gap.place))
    return [f"In {file}, {', '.join(dict.fromkeys(places))}." for file, places in by_file.items()]

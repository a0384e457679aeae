"""Where HKMA, RVD and FRED serve their tables, and which column a study means."""

import json
import os
from typing import Any

from calib.errors import CalibError
from calib.fetch.download import Downloader
from calib.loaders.formats.structured import json_records
from calib.loaders.options import Address

URLS = {
    "hkma": "https://api.hkma.gov.hk/public/market-data-and-statistics/"
    "monthly-statistical-bulletin/banking/residential-mortgage-survey",
    "rvd": "https://www.rvd.gov.hk/datagovhk/1.4M.csv",
    "fred": "https://fred.stlouisfed.org/graph/fredgraph.csv",
}
PAGE_SIZE = 100
MOST_PAGES = 50
_HKMA_PERCENT = ("delinquency_ratio", "delinquency_ratio_6mth", "resch_loan_ratio")


def download(address: Address, downloader: Downloader) -> bytes:
    """The table at an address. CALIB_HKMA_URL, CALIB_RVD_URL or CALIB_FRED_URL names a mirror."""
    if address.url:
        return downloader.get(address.url)
    url = os.environ.get(f"CALIB_{address.publisher.upper()}_URL") or URLS[address.publisher]
    if address.publisher == "rvd":
        return downloader.get(url)
    if address.publisher == "fred":
        return downloader.get(url, f"id={address.part}&cosd=1900-01-01")
    segments = ("new", "old") if address.part == "both" else (address.part,)
    records = [record for segment in segments for record in _hkma(url, segment, downloader)]
    return json.dumps({"result": {"records": records}}, indent=1).encode()


def their_column(address: Address, ours: str | None) -> str | None:
    """The publisher's name for the column that a study calls ``ours``."""
    if address.url:
        return ours
    if address.column or address.publisher == "fred":
        return address.column or None
    if address.publisher == "rvd":
        return ours if ours and "class" in ours.lower() else "All Classes"
    return ours or "delinquency_ratio"


def gives_percent(address: Address, column: str) -> bool:
    """Whether a column is known to be in percent. FRED's files do not state their unit."""
    return address.publisher == "hkma" and column in _HKMA_PERCENT


def _hkma(url: str, segment: str, downloader: Downloader) -> list[dict[str, Any]]:
    """Page until a page is short. The reply's datasize is not the total."""
    name = f"HKMA's reply for the {segment} segment"
    records: list[dict[str, Any]] = []
    for _ in range(MOST_PAGES):
        reply = downloader.get(url, f"segment={segment}&pagesize={PAGE_SIZE}&offset={len(records)}")
        page = json_records(name, reply.decode("utf-8-sig", "replace"))
        if page and page[0] in records:
            break
        records += page
        if not records:
            raise CalibError(f"{name} holds no records. Try later.")
        if len(page) < PAGE_SIZE:
            return records
    raise CalibError(f"{name} repeats its pages or never ends. Try later.")

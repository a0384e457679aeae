"""The report as a browser lays it out."""

import json
import os
import re
import shutil
import subprocess

import pytest

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")

PROBE = """<script>addEventListener("load", () => { document.title = JSON.stringify({
  overflow: document.documentElement.scrollWidth - innerWidth,
  first_screen: document.querySelector("header table").getBoundingClientRect().bottom,
  header: document.querySelector("header").innerText.replace(/[<>&]/g, ""),
  images: [...document.images].map(image => image.naturalWidth),
  dead_links: [...document.links].filter(a => !document.getElementById(a.hash.slice(1))).length,
  fetched: performance.getEntriesByType("resource").length,
})})</script>"""


def browse(page, tmp_path, *flags):
    quiet = ["--disable-background-networking", "--disable-component-update", "--no-first-run"]
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    as_root = ["--no-sandbox"] if os.name == "posix" and os.geteuid() == 0 else []
    command = [BROWSER, "--headless", "--disable-gpu", *quiet, offline, *as_root, *flags]
    command += [f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


@pytest.mark.parametrize("width", [1280, 500])
def test_the_page_is_whole_and_its_first_screen_answers(paper_run, tmp_path, width):
    html = (paper_run.folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|<link|(src|href)=\"(?!data:|#)", html)
    page = tmp_path / "report.html"
    page.write_text(html + PROBE, encoding="utf-8")
    dom = browse(page, tmp_path, f"--window-size={width},800", "--dump-dom")
    seen = json.loads(re.search("<title>(.*?)</title>", dom, re.DOTALL)[1])
    assert seen["overflow"] <= 0
    assert (seen["dead_links"], seen["fetched"]) == (0, 0)
    assert len(seen["images"]) >= 6
    assert all(seen["images"])
    assert f"{paper_run.record['outlook']['recommended']['kappa_d']:.4f}" in seen["header"]
    assert paper_run.name.id in seen["header"]
    assert width < 1000 or seen["first_screen"] < 700


def test_the_page_prints(paper_run, tmp_path):
    printing = f"--print-to-pdf={tmp_path / 'report.pdf'}", "--no-pdf-header-footer"
    browse(paper_run.folder / "report.html", tmp_path, *printing)
    if shutil.which("pdftotext"):
        command = ["pdftotext", tmp_path / "report.pdf", "-"]
        pages = subprocess.run(command, capture_output=True, check=True).stdout.split(b"\f")
        signed = next(at for at, page in enumerate(pages) if b"Validated by" in page)
        assert signed < 2
        assert pages[signed + 1].startswith(b"For the validator")
    assert 4 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 16

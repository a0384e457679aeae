"""Writes findings.md from the files in calib/catalogue:  python docs/findings.py"""

from pathlib import Path

from calib.findings import catalogue

PAGE = Path(__file__).with_suffix(".md")
TOPICS = {
    "files": "Files and series",
    "runs": "Runs, limits and overrides",
    "outlook": "The outlook",
    "tapes": "Loan files",
    "credit-loss": "The credit loss",
    "book": "The allowance",
    "provisions": "Provisions and the expected LGD",
    "estimation": "The published fit",
    "factors": "The factor model",
    "portfolio": "The portfolio",
}
_OPENING = """# Findings

A finding is a doubt that does not stop a run. Look up its code here to see what it means and what
to do. Its own message gives the figures of your case.

| severity | how to take it |
|---|---|
| serious | A result is probably wrong, or must not be signed as it stands |
| warning | A result may mislead. Someone should judge whether it matters |
| info | Something that a validator should know. It needs no decision |

A finding that has been judged and is to be lived with can be accepted in the
[study](study-file.md), under its code. It then stays in the report, and breaches no limit.

```toml
[accept.smoothed-index]
reason = "We price with the recommended set, which allows for the smoothing."
approved_by = "Model risk committee"
expires = "2027Q4"
```
"""


def page() -> str:
    """A table for each topic, in the order of its codes."""
    lines = [_OPENING]
    for topic, title in TOPICS.items():
        entries = {code: one for code, one in catalogue().items() if one["topic"] == topic}
        lines += [
            f"## {title}\n",
            "| code | severity | meaning | what to do |",
            "|---|---|---|---|",
        ]
        for code, entry in sorted(entries.items()):
            severity = " or ".join(entry["severity"])
            lines.append(f"| `{code}` | {severity} | {entry['meaning']} | {entry['action']} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

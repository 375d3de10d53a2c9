"""Runs benchmark topics, and puts their tables between their markers in docs/."""

from __future__ import annotations

import importlib
import re
import sys
import tempfile
from pathlib import Path

from harness import ROOT

PAGES = {
    topic: page
    for page in sorted((ROOT / "docs").glob("*.md"))
    for topic in re.findall(r"^<!-- (?!end )(\w+) -->$", page.read_text(encoding="utf-8"), re.MULTILINE)
}


def main(topics: list[str]) -> None:
    for topic in topics:
        if topic not in PAGES:
            raise SystemExit(f"There is no topic '{topic}'. Choose from: {', '.join(PAGES)}.")
        with tempfile.TemporaryDirectory() as folder:
            tables = "\n".join(table.markdown() for table in importlib.import_module(topic).run(Path(folder)))
        print(tables, flush=True)
        before, marker, rest = PAGES[topic].read_text(encoding="utf-8").partition(f"<!-- {topic} -->\n")
        PAGES[topic].write_text(f"{before}{marker}\n{tables}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:] or list(PAGES))

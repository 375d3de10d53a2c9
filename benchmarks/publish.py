"""Runs benchmark topics, and puts their tables between their markers in docs/benchmarks.md."""

from __future__ import annotations

import importlib
import sys
import tempfile
from pathlib import Path

from harness import ROOT

TOPICS = ("coherence", "time_series", "dems", "limits")
PAGE = ROOT / "docs" / "benchmarks.md"


def main(topics: list[str]) -> None:
    for topic in topics:
        if topic not in TOPICS:
            raise SystemExit(f"There is no topic '{topic}'. Choose from: {', '.join(TOPICS)}.")
        with tempfile.TemporaryDirectory() as folder:
            tables = "\n".join(table.markdown() for table in importlib.import_module(topic).run(Path(folder)))
        print(tables, flush=True)
        before, marker, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {topic} -->\n")
        PAGE.write_text(f"{before}{marker}\n{tables}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:] or list(TOPICS))

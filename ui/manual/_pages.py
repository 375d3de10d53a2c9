"""The manual's web pages, made from README.md and docs/*.md.

Each tool also gets a page of its own, since desktops drop the "#section" of a file's address.
"""

from __future__ import annotations

import re
from html import escape
from pathlib import Path, PurePosixPath

from ._markdown import to_html

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
# The page that explains a tool's method: by its id, else by its group in the reference.
_SUBJECTS = {
    "import": "formats",
    "sampledata": "desktop",
    "biascorrection": "corrections",
    "decompose": "corrections",
    "stackcoherence": "stacks",
    "Data": "inputs",
    "Time series": "time_series",
}
_NAVIGATION = {"index": "InSAR Toolbox", "tutorial": "Tutorial", "desktop": "The desktop", "algorithms": "All tools"}
_CSS = """
body { font: 16px/1.55 sans-serif; color: #222; background: #fff; max-width: 58em; margin: 0 auto 4em; padding: 0 1em }
nav { border-bottom: 3px solid #22a884; padding: .8em 0 } nav a { margin-right: 1.5em; text-decoration: none }
a { color: #0b5c9e } h2 { margin-top: 1.8em } img { max-width: 100%; border: 1px solid #ddd } li p { margin: .3em 0 }
table { border-collapse: collapse; margin: 1em 0; font-size: .92em }
th, td { padding: .35em .7em; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top }
pre, code { background: #f3f3f0; font-size: .92em } pre { padding: .7em 1em; overflow-x: auto }
"""


def sources() -> list[Path]:
    return [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def images() -> list[Path]:
    return sorted(DOCS.glob("images/*.png"))


def tool_page(identifier: str) -> str:
    """The file name of the page of the algorithm or model of that id, without "insar:"."""
    return f"tool_{re.sub(r'[^a-z0-9]+', '_', identifier.lower())}.html"


def pages() -> dict[str, str]:
    """HTML by file name. The pages expect images/ beside them."""
    texts = {_stem(path.name): path.read_text(encoding="utf-8") for path in sources() if path.is_file()}
    made = {f"{stem}.html": _page(text, texts) for stem, text in texts.items()}
    reference = texts.get("algorithms", "")
    groups = {tool: group for group, tool in re.findall(r"^\| (.+?) \|.*`insar:(\w+)` \|$", reference, re.MULTILINE)}
    for section in re.split(r"^## ", reference, flags=re.MULTILINE):
        if tool := re.match(r".*\n\n`insar:(\w+)`", section):
            group = groups.get(tool[1], "")
            subject = _SUBJECTS.get(tool[1]) or _SUBJECTS.get(group, group.lower())
            more = (
                f"\nMethod, accuracy and limits: [{_title(texts[subject])}]({subject}.md).\n"
                if subject in texts
                else ""
            )
            made[tool_page(tool[1])] = _page(f"# {section}{more}", texts)
    for name, description in re.findall(r"^- `insar:([^`]+)`: (.*)$", reference, re.MULTILINE):
        more = "Its steps are among [all tools](algorithms.md). You can [edit a copy of it](desktop.md#models)."
        made[tool_page(name)] = _page(f"# {name}\n\n`insar:{name}`\n\n{description}\n\n{more}", texts)
    return made


def _stem(name: str) -> str:
    return "index" if name == "README.md" else PurePosixPath(name).stem


def _title(text: str) -> str:
    return text.partition("\n")[0].lstrip("# ")


def _page(text: str, texts: dict[str, str]) -> str:
    def link(target: str) -> str:
        """Empty for a file of the repository that does not ship."""
        path, mark, section = target.partition("#")
        if not path or re.match(r"\w+:", path):
            return target
        if path.endswith(".md") and _stem(PurePosixPath(path).name) in texts:
            return f"{_stem(PurePosixPath(path).name)}.html{mark}{section}"
        return path.removeprefix("docs/") if path.endswith(".png") else ""

    navigation = "".join(f'<a href="{stem}.html">{title}</a>' for stem, title in _NAVIGATION.items())
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(_title(text))}</title>'
        f"<style>{_CSS}</style></head>\n<body><nav>{navigation}</nav>\n{to_html(text, link)}\n</body></html>\n"
    )

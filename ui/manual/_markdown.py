"""HTML from the Markdown that the manual uses: headings, paragraphs, lists, tables, quotes, code, links and images."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from itertools import takewhile
from typing import Callable

Linker = Callable[[str], str]  # from a link's target as written to the one to use

_ITEM = r"(?:[-*]|\d+\.) "
_SPANS = re.compile(
    r"`(?P<code>[^`]+)`"
    r"|(?P<image>!?)\[(?P<label>[^\]]*)\]\((?P<target>[^)\s]+)\)"
    r"|<(?P<address>https?://[^>\s]+)>"
    r"|\*\*(?P<strong>.+?)\*\*"
    r"|(?<![\w*])\*(?P<emphasis>[^*\s](?:[^*]*[^*\s])?)\*(?![\w*])"
    r"|\\(?P<literal>[^\w\s])"
)


def anchor(title: str) -> str:
    """As code hosts make it, so that the same links work there."""
    return re.sub(r"[^\w\- ]", "", title.strip().lower()).replace(" ", "-")


def to_html(text: str, link: Linker) -> str:
    return "\n".join(_blocks(re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL).splitlines(), link))


def _blocks(lines: list[str], link: Linker) -> Iterator[str]:
    start = 0
    while start < len(lines):
        length, html = _block(lines[start:], link)
        start += length
        if html:
            yield html


def _block(lines: list[str], link: Linker) -> tuple[int, str]:
    """(the number of lines that the first block takes, its HTML)"""

    def run(pattern: str, skip: int = 0) -> list[str]:
        return list(takewhile(re.compile(pattern).match, lines[skip:]))

    first = lines[0]
    if not first.strip():
        return 1, ""
    if first.startswith("```"):
        code = run(r"(?!```)", 1)
        return len(code) + 2, _code(code)
    if first.startswith("    "):
        code = run(r"    |\s*$")
        return len(code), _code([line[4:] for line in code])
    if heading := re.match(r"(#{1,6}) (.*)", first):
        level = len(heading[1])
        return 1, f'<h{level} id="{anchor(heading[2])}">{_spans(heading[2], link)}</h{level}>'
    if first.startswith("|"):
        rows = run(r"\|")
        body = "\n".join(_row("td", row, link) for row in rows[2:])
        return len(rows), f"<table><thead>{_row('th', first, link)}</thead><tbody>{body}</tbody></table>"
    if first.startswith(">"):
        quoted = run(">")
        return len(quoted), f"<blockquote>{''.join(_blocks([line[2:] for line in quoted], link))}</blockquote>"
    if re.match(_ITEM, first):
        listed, tag = run(rf"{_ITEM}| +\S"), "ol" if first[0].isdigit() else "ul"
        items = re.split(rf"^{_ITEM}", "\n".join(listed), flags=re.MULTILINE)[1:]
        inner = ("".join(_blocks([line.strip() for line in item.splitlines()], link)) for item in items)
        return len(listed), f"<{tag}>{''.join(f'<li>{item}</li>' for item in inner)}</{tag}>"
    words = [first, *run(r"(?!#+ |\||```|[-*] |1\. )\s*\S", 1)]
    return len(words), f"<p>{_spans(' '.join(words), link)}</p>"


def _code(lines: list[str]) -> str:
    return "<pre>" + escape("\n".join(lines).rstrip()) + "</pre>"


def _row(tag: str, line: str, link: Linker) -> str:
    cells = re.split(r"(?<!\\)\|", line.strip())[1:-1]
    return "<tr>" + "".join(f"<{tag}>{_spans(cell.strip(), link)}</{tag}>" for cell in cells) + "</tr>"


def _spans(text: str, link: Linker) -> str:
    parts, end = [], 0
    for found in _SPANS.finditer(text):
        parts += [escape(text[end : found.start()]), _span(found, link)]
        end = found.end()
    return "".join(parts) + escape(text[end:])


def _span(found: re.Match[str], link: Linker) -> str:
    if found["code"]:
        return "<code>" + escape(found["code"].replace("\\|", "|")) + "</code>"
    if found["image"]:
        return f'<img alt="{escape(found["label"])}" src="{escape(link(found["target"]))}">'
    if found["target"]:
        target, label = link(found["target"]), _spans(found["label"], link)
        return f'<a href="{escape(target)}">{label}</a>' if target else label
    if found["address"]:
        return f'<a href="{escape(found["address"])}">{escape(found["address"])}</a>'
    if found["literal"]:
        return escape(found["literal"])
    tag, inner = ("strong", found["strong"]) if found["strong"] else ("em", found["emphasis"])
    return f"<{tag}>{_spans(inner, link)}</{tag}>"

import re
import zipfile
from html import unescape
from pathlib import Path

from build_zip import build_zip
from insar_toolbox.ui.manual._markdown import to_html
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QUrl


def test_markdown_becomes_html_and_text_stays_text():
    text = (
        "## A <b> & c\n\n<!-- topic -->\n| x | y |\n| --- | --- |\n| `a\\|b` | 2 * 3 * 4 |\n<!-- end -->\n\n"
        "1. **One** *two*\n   more\n2. [link](page.md#part)\n\n    if a < b:\n\n        pass\n"
    )
    assert to_html(text, str.upper).splitlines() == [
        '<h2 id="a-b--c">A &lt;b&gt; &amp; c</h2>',
        "<table><thead><tr><th>x</th><th>y</th></tr></thead>"
        "<tbody><tr><td><code>a|b</code></td><td>2 * 3 * 4</td></tr></tbody></table>",
        "<ol><li><p><strong>One</strong> <em>two</em> more</p></li>"
        '<li><p><a href="PAGE.MD#PART">link</a></p></li></ol>',
        "<pre>if a &lt; b:",
        "",
        "    pass</pre>",
    ]


def test_every_link_and_picture_of_the_manual_is_in_the_zip(tmp_path):
    with zipfile.ZipFile(build_zip(tmp_path)) as archive:
        files = {name.removeprefix("insar_toolbox/docs/"): archive.read(name) for name in archive.namelist()}
    pages = {name: content.decode() for name, content in files.items() if name.endswith(".html")}
    assert {"index.html", "tutorial.html", "tutorial.md", "tool_coherence.html"} <= set(files)
    broken = []
    for name, page in pages.items():
        for kind, target in re.findall(r' (href|src)="([^"]*)"', page):
            file, _, section = unescape(target).partition("#")
            if kind == "src" or not file.startswith("http"):
                is_whole = (file or name) in files and (not section or f'id="{section}"' in pages[file or name])
                broken += [] if is_whole else [f"{name}: {target}"]
    assert not broken


def test_in_a_checkout_every_tool_has_a_page(qgis_app):
    registry = QgsApplication.processingRegistry()
    for algorithm in registry.providerById("insar").algorithms():
        assert Path(QUrl(algorithm.helpUrl()).toLocalFile()).is_file(), algorithm.id()
    page = Path(QUrl(registry.algorithmById("insar:decompose").helpUrl()).toLocalFile()).read_text()
    assert "<title>Extract temporal coherence</title>" in page
    assert 'href="corrections.html"' in page

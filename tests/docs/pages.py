"""The project's Markdown files, parsed."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = sorted(
    path.relative_to(ROOT).as_posix()
    for pattern in ("*.md", "docs/**/*.md", "examples/**/*.md", "bench/**/*.md", "tests/**/*.md")
    for path in ROOT.glob(pattern)
)


@dataclass
class Block:
    language: str
    title: str | None
    text: str


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def _tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(read(page))


def blocks(page):
    fences = ((re.match(r'(\S*)(?: +title="(.+)")?', t.info), t.content) for t in _tokens(page) if t.type == "fence")
    return [Block(*info.groups(), text) for info, text in fences]


def links(page):
    inline = [child for token in _tokens(page) for child in token.children or ()]
    return [target for token in inline if (target := token.attrGet("href") or token.attrGet("src"))]


def anchors(page):
    """As GitHub makes them from the headings."""
    tokens, found = _tokens(page), []
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            words = "".join(child.content for child in heading.children)
            found.append(re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-"))
    return {f"{slug}-{n}" if (n := found[:place].count(slug)) else slug for place, slug in enumerate(found)}

from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.pages import PAGES, ROOT, anchors, links


def resolves(page, link):
    url = urlsplit(link)
    if url.scheme:
        return True
    target = ((ROOT / page).parent / unquote(url.path)).resolve() if url.path else ROOT / page
    if not (target.exists() and target.is_relative_to(ROOT.resolve())):
        return False
    return not url.fragment or unquote(url.fragment) in anchors(target)


@pytest.mark.parametrize("page", PAGES)
def test_relative_links_and_their_anchors_resolve(page):
    assert [link for link in links(page) if not resolves(page, link)] == []


def test_a_broken_link_would_be_noticed():
    assert "../guides/ask-tell.md" in links("docs/reference/jobs.md")
    assert resolves("README.md", "docs/reference/jobs.md#a-jobs-life")
    assert not any(
        resolves("README.md", link) for link in ("absent.md", "#absent", "docs/reference/jobs.md#absent", "..")
    )

import re
import runpy

from tests.docs.pages import PAGES, ROOT


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)}


def links(page):
    found = re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def test_links_lead_to_files_and_headings():
    every = [(page.name, *link) for page in PAGES for link in links(page)]
    assert len(every) > len(PAGES)
    assert [
        link for link in every if not link[1].exists() or (link[2] and link[2] not in anchors(link[1]))
    ] == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) - {path for path, _ in links(PAGES[0])} == set()


def test_the_settings_page_is_what_the_declarations_give():
    page = runpy.run_path(ROOT / "docs" / "make_settings.py")["page"]()
    assert (ROOT / "docs" / "settings.md").read_text(encoding="utf-8") == page, "Run docs/make_settings.py."

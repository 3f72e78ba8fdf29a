import re
import runpy
from pathlib import Path

import pytest

import starlings

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_a_pages_python_runs_and_steps_a_world(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    assert runpy.run_path(tmp_path / "page.py")["world"].time > 0


@pytest.mark.parametrize("scene", [scene for page in PAGES for scene in blocks(page, "toml")], ids=len)
def test_a_pages_scene_flies(scene, tmp_path):
    (tmp_path / "scene.toml").write_text(scene, encoding="utf-8")
    world = starlings.load(tmp_path / "scene.toml")
    world.step(20)
    assert all(flock.velocities.any() for flock in world.flocks.values())


def test_links_lead_to_files():
    links = [
        (p, link) for p in PAGES for link in re.findall(r"\]\(([^):#]+)[)#]", p.read_text(encoding="utf-8"))
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_settings_page_is_what_the_declarations_give():
    page = runpy.run_path(ROOT / "docs" / "make_settings.py")["page"]()
    assert (ROOT / "docs" / "settings.md").read_text(encoding="utf-8") == page, "Run docs/make_settings.py."

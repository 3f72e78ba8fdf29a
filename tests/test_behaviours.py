"""What holds for all the behaviours: they need nothing that a user lacks, and cost nothing when absent."""

import ast
from pathlib import Path

import pytest

import starlings
from starlings import components, events, systems
from starlings.catalogue import presets

FOLDERS = ["obstacles", "perching", "predation", "relations", "targets", "wind"]
BEHAVIOURS = [*FOLDERS, "vectors"]  # with the helpers that they share
ROOT = Path(__file__).parent.parent
FILES = sorted(path for folder in FOLDERS for path in (ROOT / "systems" / folder).glob("*.py"))
PUBLIC = {name for module in (starlings, components, events, systems) for name in module.__all__}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_behaviour_uses_only_the_public_api(path):
    nodes = list(ast.walk(ast.parse(path.read_bytes())))
    own = (*(f"starlings.systems.{name}" for name in BEHAVIOURS), f"starlings.components.{path.parent.name}")
    imported = {
        alias.name
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("starlings")
        if not node.module.startswith(own)
        for alias in node.names
    }
    assert imported - PUBLIC <= {"GRAVITY"}  # which is a number
    # A behaviour may keep columns to itself, and may use nobody else's.
    declared = (ROOT / "components" / f"{path.parent.name}.py").read_text(encoding="utf-8")
    private = {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute) and node.attr.startswith("_")
        if f"{node.attr}:" not in declared and node.attr not in ("_replace", "_fields")
    }
    assert private == set()


@pytest.mark.parametrize("model", sorted(set(presets()) - {"falcon"}))
def test_an_absent_behaviour_is_never_called_and_has_no_columns(model):
    world = starlings.World()
    flock = world.add_flock("birds", model=model, count=20)
    world.schedule.timed = True
    world.step(20)
    theirs = {s.name for s in world.schedule if s.function.__module__.split(".")[2] in FOLDERS}
    assert len(theirs) >= len(FOLDERS)
    assert "integrate" in world.schedule.seconds
    assert theirs.isdisjoint(world.schedule.seconds)
    assert {type(part).__module__.split(".")[2] for part in flock}.isdisjoint([*FOLDERS, "air"])

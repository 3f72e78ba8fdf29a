import runpy
from pathlib import Path

import pytest

problems = runpy.run_path(Path(__file__).parent.parent / ".ci" / "check_imports.py")["problems"]


@pytest.mark.parametrize(
    ("file", "code", "allowed"),
    [
        ("systems/a.py", "from starlings.components import Flight", True),
        ("engine/a.py", "import numpy, starlings.engine.ecs.world", True),
        ("engine/deep/a.py", "def f():\n    from starlings.components import Flight", False),
        ("components/a.py", "from starlings import systems", False),
        ("systems/a.py", "import starlings", False),
        ("systems/a.py", "from starlings import Tick", False),
        ("scenes/a.py", "", False),
        ("systems/a.py", "from starlings.engine.api import system", True),
        ("systems/a.py", "from starlings.systems.flight.airspeed import airspeed", True),
        ("systems/rendering/a.py", "from starlings.engine.ecs.flock import storage_of", True),
        ("systems/a.py", "from starlings.engine.ecs.flock import storage_of", False),
        ("systems/a.py", "from starlings.components.spawn import check_axes", False),
        ("systems/a.py", "from starlings.systems.rendering.view import View", False),
    ],
)
def test_only_imports_that_run_downwards_pass(tmp_path, file, code, allowed):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(code)
    assert (problems(tmp_path) == []) is allowed


OWNER = "class A:\n    _column: int\n    def __init__(self):\n        self._inside = 1"


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"engine/a.py": OWNER + "\ndef inside_of(a):\n    return a._inside"}, None),
        ({"engine/a.py": OWNER, "starlings/b.py": "print(a._inside)"}, "_inside is private to another file"),
        ({"components/a.py": OWNER, "systems/b.py": "print(a._column)"}, None),
        ({"components/a.py": OWNER, "starlings/b.py": "print(a._column)"}, "_column is private"),
        ({"engine/a.py": "_b = 1", "engine/b.py": "from starlings.engine.a import _b"}, "_b is private"),
        (
            {
                "engine/a.py": "from starlings.engine import b",
                "engine/b.py": "if TYPE_CHECKING:\n    from starlings.engine.a import A",
            },
            "in a circle",
        ),
    ],
)
def test_private_names_stay_in_their_file_and_the_engine_has_no_circle(tmp_path, files, fault):
    for name, code in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(code)
    found = problems(tmp_path)
    assert found == [] if fault is None else fault in "".join(found)

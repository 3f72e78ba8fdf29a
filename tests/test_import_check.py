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
    ],
)
def test_only_imports_that_run_downwards_pass(tmp_path, file, code, allowed):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(code)
    assert (problems(tmp_path) == []) is allowed
